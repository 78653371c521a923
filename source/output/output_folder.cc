#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/output_folder.h>
#include <oncoqmc/study/checkpoint.h>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <regex>

namespace oncoqmc {
namespace {
namespace fs = std::filesystem;

constexpr std::string_view parameters_header =
    "# Written by OncoQMC: all parameters, as resolved.\n";

enum class FileKind { foreign, result, checkpoint, parameters, scrap };

FileKind classify(const std::string &name)
{
  static const std::regex result(
      R"(summary\.json|report\.html|solution\.pvd)"
      R"(|(convergence|samples|forecast|quantities|spectrum|comparison|budget|truncation)\.csv)"
      R"(|(fields|modes|solution-\d{4,})(\.pvtu|(\.part\d+)?\.vtu))"
      R"(|(mean|standard_deviation|exceedance_probability)\.nii\.gz)");
  static const std::regex parameters(R"(parameters(-plan\d+)?\.prm)");
  static const std::regex temporary(R"((.*)\.[0-9a-f]{8}\.partial)");
  if (std::smatch parts; std::regex_match(name, parts, temporary))
    return classify(parts[1]) == FileKind::foreign ? FileKind::foreign : FileKind::scrap;
  return std::regex_match(name, result)          ? FileKind::result
         : std::regex_match(name, parameters)    ? FileKind::parameters
         : Checkpoints::is_checkpoint_name(name) ? FileKind::checkpoint
                                                 : FileKind::foreign;
}
} // namespace

OutputFolder::OutputFolder(std::string folder, Mode mode, MPI_Comm world)
    : path(std::move(folder)), mode(mode), world(world)
{
  on_first_rank(world, [&] {
    lock();
    check_contents();
  });
}

OutputFolder::~OutputFolder()
{
  if (lock_descriptor >= 0)
    close(lock_descriptor);
}

void OutputFolder::lock()
{
  std::error_code error;
  fs::create_directories(path, error);
  if (!error && access(path.c_str(), W_OK) == 0)
    lock_descriptor = ::open(file(".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock_descriptor < 0)
    throw InputError(
        path,
        format("cannot write to this folder ({})", error ? error.message() : std::strerror(errno)),
        "Choose another with --output");

  // The system drops the lock when its holder dies; a run that was just killed gets a moment.
  for (unsigned attempt = 0; flock(lock_descriptor, LOCK_EX | LOCK_NB) != 0; ++attempt) {
    if (errno != EWOULDBLOCK) {
      logging::warn(path + " cannot be locked; see that no other run writes to it.");
      return;
    }
    if (attempt == 30)
      throw InputError(path, "another run is using this folder",
                       "Wait for it to end, or choose another folder with --output");
    usleep(50'000);
  }
}

void OutputFolder::check_contents() const
{
  std::string result;
  bool has_checkpoint = false;
  for (const auto &entry : fs::directory_iterator(path)) {
    const FileKind kind = classify(entry.path().filename());
    if (kind == FileKind::parameters &&
        read_head(entry.path(), parameters_header.size()) != parameters_header)
      throw InputError(entry.path(), "this file is yours, and the output would replace it",
                       "Rename it, or choose another folder with --output");
    has_checkpoint = has_checkpoint || kind == FileKind::checkpoint;
    if (kind == FileKind::result || kind == FileKind::checkpoint)
      result = std::max<std::string>(result, entry.path().filename());
  }
  if (!result.empty() && mode != Mode::overwrite && !(mode == Mode::resume && has_checkpoint))
    throw InputError(
        path,
        format("the folder holds results ({}){}", result,
               mode == Mode::resume ? " but no checkpoint" : ""),
        format("{}eplace them with --overwrite, or choose another folder with --output",
               has_checkpoint ? "Continue the run with --resume, r" : "R"));
}

void OutputFolder::open(double needed_bytes) const
{
  on_first_rank(world, [&] {
    std::vector<fs::path> outdated;
    auto room = static_cast<double>(fs::space(path).available);
    for (const auto &entry : fs::directory_iterator(path)) {
      const FileKind kind = classify(entry.path().filename());
      if (kind == FileKind::foreign || !entry.is_regular_file())
        continue;
      room += static_cast<double>(entry.file_size());
      if (kind == FileKind::scrap || mode == Mode::overwrite)
        outdated.push_back(entry.path());
    }
    if (room < needed_bytes)
      throw InputError(
          path,
          format("the results need about {:.1f} MB, but the disk has {:.1f} MB of space free",
                 needed_bytes / 1e6, room / 1e6),
          "Free some space, or choose another folder with --output");
    if (mode == Mode::overwrite)
      outdated.emplace_back(file("oncoqmc.log"));
    for (const auto &old : outdated)
      fs::remove(old);
    logging::attach_file(file("oncoqmc.log"));
  });
}

void OutputFolder::write_parameters(const StudySettings &settings, const std::string &name) const
{
  // A rerun must not aim at this folder.
  std::vector<Parameter> parameters = settings.parameters;
  for (Parameter &parameter : parameters)
    if (parameter.path == "Output directory")
      parameter.value = "";
  write(name, [&] { return std::string(parameters_header) + print_parameters(parameters, false); });
}

void OutputFolder::write(const std::string &name, const std::function<std::string()> &content) const
{
  on_first_rank(world, [&] { write_file(file(name), content()); });
}
} // namespace oncoqmc
