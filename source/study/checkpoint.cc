#include <oncoqmc/base/archive.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/checkpoint.h>

#include <algorithm>
#include <filesystem>
#include <regex>

namespace oncoqmc {
namespace {
constexpr std::string_view kind = "OncoQMC checkpoint";
constexpr std::uint64_t version = 1;
constexpr const char *start_anew =
    "Undo the change, or start anew with --overwrite or another --output";

std::string to_text(const Identity &identity)
{
  std::string text;
  for (const auto &[path, value] : identity)
    text += format("{}={}\n", path, value);
  return text;
}

Identity to_identity(const std::string &text)
{
  Identity identity;
  for (const auto &line : split_lines(text))
    identity[line.substr(0, line.find('='))] = line.substr(line.find('=') + 1);
  return identity;
}
} // namespace

StudyState::StudyState(const Problem &problem)
    : table{problem.settings.model.time.list_forecast_times(), problem.figures->measure, {}},
      statistics(problem.part().mesh.vertices.size(), problem.settings.sampling.shifts,
                 problem.settings.threshold)
{
}

void StudyState::merge(const ProcessGroups &groups)
{
  statistics.merge(groups.peers);
  statistics.smallest = reduce(statistics.smallest, MPI_MIN, groups.world);
  statistics.largest = reduce(statistics.largest, MPI_MAX, groups.world);
}

Checkpoints::Checkpoints(std::string folder, const Problem &problem)
    : folder(std::move(folder)), problem(problem), identity(identify(problem))
{
}

bool Checkpoints::is_checkpoint_name(const std::string &file_name)
{
  static const std::regex pattern(R"(checkpoint-\d{13}\.bin)");
  return std::regex_match(file_name, pattern);
}

std::vector<std::string> Checkpoints::list_newest_first() const
{
  std::vector<std::string> files;
  for (const auto &entry : std::filesystem::directory_iterator(folder))
    if (is_checkpoint_name(entry.path().filename()))
      files.push_back(entry.path().filename());
  std::sort(files.rbegin(), files.rend());
  return files;
}

double Checkpoints::size_for(const StudyState &state, std::uint64_t n_samples) const
{
  return 8.0 *
         static_cast<double>(n_samples * state.table.row_length() +
                             problem.figures->n_vertices * (state.statistics.row_length() + 1));
}

void Checkpoints::read(const std::string &file, StudyState &state)
{
  ArchiveReader archive(folder + "/" + file, kind, version);
  if (const auto changes = differences(to_identity(archive.read<std::string>()), identity);
      !changes.empty())
    throw InputError(folder, "cannot resume, since the study has changed in " + join(changes),
                     start_anew);
  generating_vector = archive.read<std::vector<std::uint32_t>>();
  const auto range = archive.read<std::vector<double>>();
  state.statistics.smallest = range.at(0);
  state.statistics.largest = range.at(1);
  state.table.values = archive.read<std::vector<double>>();
  state.n_samples = state.table.n_samples();
  if (rank_in(problem.groups.world) > 0)
    state.table.values = std::vector<double>();

  // The rows are stored by the vertices' numbers in the whole mesh, so any partition can read them.
  const std::vector<Index> &wanted = problem.part().global_vertex;
  std::vector<std::size_t> place(problem.figures->n_vertices, wanted.size());
  for (std::size_t i = 0; i < wanted.size(); ++i)
    place[wanted[i]] = i;
  const std::size_t length = state.statistics.row_length();
  for (std::size_t n_rows = 0; n_rows < place.size();) {
    const auto vertices = archive.read<std::vector<Index>>();
    const auto rows = archive.read<std::vector<std::int64_t>>();
    for (std::size_t i = 0; i < vertices.size(); ++i)
      if (place.at(vertices[i]) < wanted.size())
        std::copy_n(&rows.at(i * length), length,
                    &state.statistics.rows[place[vertices[i]] * length]);
    n_rows += vertices.size();
  }
}

std::optional<StudyState> Checkpoints::load()
{
  const ProcessGroups &groups = problem.groups;
  std::string names;
  on_first_rank(groups.world, [&] { names = join(list_newest_first(), "\n"); });
  broadcast(names, 0, groups.world);

  for (const auto &file : split_lines(names)) {
    StudyState state(problem);
    try {
      collectively(groups.world, [&] {
        if (groups.index == 0)
          read(file, state);
      });
    } catch (const Failure &damage) {
      logging::warn(format("{}; trying the checkpoint before it.", damage.what()));
      continue;
    }
    broadcast_bytes(&state.n_samples, sizeof state.n_samples, 0, groups.world);
    broadcast(generating_vector, 0, groups.world);
    last_good = file;
    return state;
  }
  if (!names.empty())
    throw InputError(folder, "every checkpoint is damaged", "Start anew with --overwrite");
  return std::nullopt;
}

void Checkpoints::use_points(const PointSet &points)
{
  auto used = points.lattice.components;
  used.resize(std::min(used.size(), points.n_dimensions));
  if (!last_good.empty() && used != generating_vector)
    throw InputError(folder,
                     "cannot resume, since the lattice has changed; a tailored one does so when "
                     "Sampling/Points grows beyond 32768",
                     start_anew);
  generating_vector = used;
}

void Checkpoints::write(const std::string &file, const StudyState &state) const
{
  std::optional<ArchiveWriter> archive;
  if (rank_in(problem.groups.group) == 0) {
    archive.emplace(folder + "/" + file, kind, version);
    archive->write(to_text(identity));
    archive->write(generating_vector);
    archive->write(std::vector{state.statistics.smallest, state.statistics.largest});
    archive->write(state.table.values);
  }
  std::vector<Index> owned = problem.part().global_vertex;
  owned.resize(problem.part().n_owned);
  stream_rows(owned, state.statistics.rows.data(), state.statistics.row_length(),
              problem.groups.group, [&](const auto &vertices, const auto &rows) {
                if (archive) {
                  archive->write(vertices);
                  archive->write(rows);
                }
              });
  if (archive)
    archive->commit();
}

void Checkpoints::save(StudyState &state)
{
  const std::string file = format("checkpoint-{:013}.bin", state.n_samples);
  if (file == last_good || state.n_samples == 0)
    return;
  state.merge(problem.groups);
  collectively(problem.groups.world, [&] {
    if (problem.groups.index == 0)
      write(file, state);
    if (rank_in(problem.groups.world) == 0)
      for (const auto &other : list_newest_first())
        if (other != file && other != last_good)
          std::filesystem::remove(folder + "/" + other);
  });
  last_good = file;
  logging::record("Saved " + file);
}
} // namespace oncoqmc
