#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
namespace {
void run(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  Problem problem(settings, MPI_COMM_WORLD);
  problem.check_sampling();
  const OutputFolder folder = options.claim_folder(settings);
  const SamplingSettings &sampling = settings.sampling;

  Checkpoints checkpoints(folder.path, problem);
  std::optional<StudyState> saved = options.resume ? checkpoints.load() : std::nullopt;
  StudyState state = saved ? std::move(*saved) : StudyState(problem);
  const std::uint64_t most_samples = sampling.points * sampling.shifts;
  if (state.n_samples > most_samples)
    throw InputError(
        "Sampling/Points",
        format("{} already holds {} solves, more than this asks for", folder.path, state.n_samples),
        "Raise Points, or choose another folder with --output");
  // Two checkpoints stay while a third is written; the tables and maps are about as large as one.
  folder.open(4 * checkpoints.size_for(state, sampling.relative_tolerance > 0 ? state.n_samples
                                                                              : most_samples));

  print_problem(problem, false);
  problem.prepare();
  print_spectra(*problem.fields);
  const PointSet points = problem.make_points();
  checkpoints.use_points(points);
  folder.write_parameters(settings);
  print_sampling_plan(problem);
  if (options.resume)
    logging::info(saved ? format("Resuming after {} solves", state.n_samples)
                        : "Nothing is saved yet: starting afresh");

  Summary summary("run", problem, setup.seconds());
  const StudyResults results = run_study(problem, points, &checkpoints, std::move(state));
  print_study(problem, results);
  logging::info(
      "The error bars cover sampling only; \"oncoqmc budget\" estimates the other errors.");

  on_first_rank(MPI_COMM_WORLD, [&] {
    write_samples_csv(folder.file("samples.csv"), results.table, sampling.shifts);
  });
  folder.write("convergence.csv", [&] { return convergence_csv(results); });
  folder.write("forecast.csv", [&] { return forecast_csv(results); });
  write_maps(folder, problem, results.maps);
  const ReportedStudy reported = {&settings, &results,
                                  draw_pictures(problem, points, results.maps)};
  summary.add(results, sampling);
  summary.finish(MPI_COMM_WORLD);
  folder.write("report.html", [&] { return print_report(summary, {reported}); });
  conclude(folder, summary);
}
} // namespace

void run_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { run(options, settings); });
}
} // namespace oncoqmc
