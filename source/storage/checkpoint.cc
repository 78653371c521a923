#include <oncoqmc/base/archive.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/storage/checkpoint.h>
#include <oncoqmc/storage/checkpoint_formats.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
/// The rows are stored by the vertices' numbers in the whole mesh, so any partition can read them.
void read_statistics(ArchiveReader &archive, const Discretization &discretization,
                     FieldStatistics &statistics)
{
  const std::vector<Index> &wanted = discretization.part().global_vertex;
  std::vector<Index> place(discretization.figures.n_vertices, wanted.size());
  for (Index i = 0; i < wanted.size(); ++i)
    place[wanted[i]] = i;
  statistics.make_rows();
  const std::size_t length = statistics.row_length();
  for (std::size_t n_rows = 0; n_rows < place.size();) {
    const auto vertices = archive.read<std::vector<Index>>();
    const auto rows = archive.read<std::vector<std::int64_t>>();
    for (std::size_t i = 0; i < vertices.size(); ++i)
      if (place.at(vertices[i]) < wanted.size())
        std::copy_n(&rows.at(i * length), length, &statistics.rows[place[vertices[i]] * length]);
    n_rows += vertices.size();
  }
}
} // namespace

Checkpoints::Checkpoints(const CheckpointFolder &folder, const std::string &series,
                         const StudyInputs &inputs, SampleStore blank)
    : place(folder), folder(folder.path), series(series),
      interval(inputs.settings.checkpoint_interval), state(std::move(blank)),
      prefix(series.empty() ? "checkpoint-" : format("checkpoint-{}-", series)),
      discretization(*inputs.discretization), identity(are_stored() ? identify(inputs) : Identity())
{
  if (are_stored() && folder.resumes)
    load();
}

Checkpoints::Checkpoints(const CheckpointFolder &folder, const std::string &series,
                         const StudyInputs &inputs)
    : Checkpoints(folder, series, inputs,
                  {*inputs.discretization, inputs.quantities(), inputs.model->equations.get(),
                   inputs.scenario.output_times(), inputs.settings.sampling.shifts,
                   inputs.settings.threshold})
{
}

Checkpoints Checkpoints::for_end_time(const CheckpointFolder &folder, const std::string &series,
                                      const StudyInputs &inputs)
{
  const SampleStore blank(*inputs.discretization, inputs.quantities(),
                          inputs.model->equations.get(), {inputs.scenario.outputs.back().time},
                          inputs.settings.sampling.shifts, std::nullopt);
  return {folder, series, inputs, blank};
}

bool Checkpoints::has_signature(const std::string &file)
{
  constexpr std::string_view any_kind = "OncoQMC ";
  return ends_with(read_head(file, sizeof(std::uint64_t) + any_kind.size()), any_kind);
}

std::vector<std::string> Checkpoints::list_newest_first() const
{
  const Regex pattern(prefix + R"(\d{13}\.bin)");
  std::vector<std::string> files;
  for (const auto &entry : std::filesystem::directory_iterator(folder))
    if (std::regex_match(entry.path().filename().string(), pattern))
      files.push_back(entry.path().filename());
  std::sort(files.rbegin(), files.rend());
  return files;
}

double Checkpoints::size_for(std::uint64_t n_samples) const
{
  const std::size_t n_rows = state.has_maps ? discretization.figures.n_vertices : 0;
  return 8.0 * static_cast<double>(n_samples * (state.table.row_length() + 1) +
                                   n_rows * (state.statistics.row_length() + 1));
}

void Checkpoints::read(const std::string &file, SampleStore &target)
{
  ArchiveReader archive(folder + "/" + file, stored::checkpoint);
  require_same_study(archive.read<std::string>(), identity, folder);
  generating_vector = archive.read<std::vector<std::uint32_t>>();
  read_samples(archive, discretization.figures.n_vertices, target);
  target.n_samples = target.table.n_samples();
  if (target.table.values.size() % target.table.row_length() != 0)
    throw InputError(folder, "cannot resume, since the checkpoint has other forecast times",
                     start_anew);
  if (!discretization.groups->is_first_rank())
    target.table.values = target.table.weights = std::vector<double>();
  if (target.has_maps)
    read_statistics(archive, discretization, target.statistics);
}

void Checkpoints::load()
{
  const ProcessGroups &groups = *discretization.groups;
  std::string names;
  on_first_rank(groups.world, [&] { names = join(list_newest_first(), "\n"); });
  broadcast(names, 0, groups.world);

  for (const auto &file : split_lines(names)) {
    // Only damage sends us on to the checkpoint before. Any other error says nothing about the
    // file.
    SampleStore candidate = state;
    bool is_damaged = false;
    collectively(groups.world, [&] {
      try {
        if (groups.index == 0)
          read(file, candidate);
      } catch (const DamagedArchive &damage) {
        logging::warn(format("{}; trying the checkpoint before it.", damage.what()));
        is_damaged = true;
      }
    });
    if (on_any_rank(is_damaged, groups.world))
      continue;
    state = std::move(candidate);
    const auto share = [&](auto &...values) {
      (broadcast_bytes(&values, sizeof values, 0, groups.world), ...);
    };
    share(state.n_samples, state.n_refined, state.is_of_earlier_release, state.stopped_at_tolerance,
          state.solver_tolerance, state.watches_cut, state.is_tempered, state.matches_weights,
          state.has_usual_stretch);
    broadcast(state.escaped, 0, groups.world);
    broadcast(state.findings, 0, groups.world);
    broadcast(generating_vector, 0, groups.world);
    last_good = file;
    saved_tolerances = {state.stopped_at_tolerance, state.solver_tolerance};
    return;
  }
  if (!names.empty())
    throw InputError(folder, "every checkpoint is damaged", "Start anew with --overwrite");
}

void Checkpoints::require_at_most(std::uint64_t n_samples) const
{
  if (state.n_samples > n_samples)
    throw InputError(
        "Sampling/Points",
        format("{} already holds {} solves, more than this asks for", folder, state.n_samples),
        "Raise Points, or choose another folder with --output");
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

void Checkpoints::write(const std::string &file, const SampleStore &current) const
{
  const MeshPart &part = discretization.part();
  std::optional<ArchiveWriter> archive;
  if (rank_in(part.comm) == 0) {
    archive.emplace(folder + "/" + file, stored::checkpoint);
    archive->write(to_text(identity));
    archive->write(generating_vector);
    archive->write(std::vector{current.statistics.smallest, current.statistics.largest});
    archive->write(current.table.values);
    archive->write(join(current.table.stored_names(), "\n"));
    archive->write(current.table.weights);
    archive->write(current.findings);
    archive->write(std::vector{current.stopped_at_tolerance, current.solver_tolerance});
    archive->write(std::vector<std::uint64_t>{
        current.n_refined, current.watches_cut ? 1U : 0U, current.is_tempered ? 1U : 0U,
        current.matches_weights ? 1U : 0U, current.has_usual_stretch ? 1U : 0U});
    archive->write(current.escaped);
  }
  const std::vector<Index> owned(part.global_vertex.data(),
                                 part.global_vertex.data() + (current.has_maps ? part.n_owned : 0));
  stream_rows(owned, current.statistics.rows.data(), current.statistics.row_length(), part.comm,
              [&](const auto &vertices, const auto &rows) {
                if (archive) {
                  archive->write(vertices);
                  archive->write(rows);
                }
              });
  on_first_rank(part.comm, [&] { archive->commit(); });
}

void Checkpoints::save(SampleStore &current)
{
  const std::string file = format("{}{:013}.bin", prefix, current.n_samples);
  const std::pair tolerances(current.stopped_at_tolerance, current.solver_tolerance);
  if (!are_stored() || current.n_samples == 0 ||
      (file == last_good && tolerances == saved_tolerances))
    return;
  const ProcessGroups &groups = *discretization.groups;
  current.merge(groups);
  groups.run_on_first([&] { write(file, current); });
  on_first_rank(groups.world, [&] {
    for (const auto &other : file == last_good ? std::vector<std::string>() : list_newest_first())
      if (other != file && other != last_good)
        std::filesystem::remove(folder + "/" + other);
  });
  last_good = file;
  saved_tolerances = tolerances;
  logging::record("Saved " + file);
}
} // namespace oncoqmc
