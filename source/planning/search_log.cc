#include <oncoqmc/base/archive.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/stop_signals.h>
#include <oncoqmc/planning/search_log.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
constexpr std::string_view kind = "OncoQMC search";
constexpr std::uint64_t version = 1;
} // namespace

SearchLog::SearchLog(const CheckpointFolder &folder, const StudyInputs &inputs)
    : file(folder.path.empty() ? "" : folder.path + "/search.bin"),
      interval(inputs.settings.checkpoint_interval), world(inputs.groups().world)
{
  Identity identity = identify(inputs);
  for (const Parameter &parameter : inputs.settings.list())
    if (starts_with(parameter.path, "Optimization/") || parameter.path == "Sampling/Points")
      identity[parameter.path] = parameter.value;
  key = to_text(identity);
  on_first_rank(world, [&] {
    if (!folder.resumes || !std::filesystem::exists(file))
      return;
    try {
      ArchiveReader archive(file, kind, version);
      if (const auto changes = differences(to_identity(archive.read<std::string>()), identity);
          !changes.empty())
        throw InputError(folder.path,
                         "cannot resume, since the study has changed in " + join(changes),
                         "Undo the change, or start anew with --overwrite or another --output");
      for (auto left = archive.read<std::vector<std::uint64_t>>().at(0); left > 0; --left)
        entries.push_back(archive.read<Vector>());
    } catch (const DamagedArchive &damage) {
      logging::warn(format("{}; the search goes on from its last intact step.", damage.what()));
    }
    logging::info(format("Resuming the search after {} evaluations", entries.size()));
  });
  entries.resize(
      static_cast<std::size_t>(reduce(static_cast<double>(entries.size()), MPI_MAX, world)));
  for (Vector &entry : entries)
    broadcast(entry, 0, world);
}

const Vector &SearchLog::next(const std::function<Vector()> &compute)
{
  if (count < entries.size())
    return entries[count++];
  const StopSignals signals;
  entries.push_back(compute());
  const bool stops = on_any_rank(StopSignals::is_requested(), world);
  if (on_any_rank(stops || since_save.seconds() >= std::min(interval, 10.0), world))
    save();
  if (stops)
    throw Failure(format(
        "stopped by a signal after {} evaluations, which are saved.\n  Continue with --resume.",
        entries.size()));
  return entries[count++];
}

void SearchLog::save()
{
  if (file.empty())
    return;
  on_first_rank(world, [&] {
    ArchiveWriter archive(file, kind, version);
    archive.write(key);
    archive.write(std::vector<std::uint64_t>{entries.size()});
    for (const Vector &entry : entries)
      archive.write(entry);
    archive.commit();
  });
  since_save.lap();
}
} // namespace oncoqmc
