#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
namespace {
void budget(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  Problem problem(settings, MPI_COMM_WORLD);
  problem.check_sampling();
  const OutputFolder folder = options.claim_folder(settings, "-budget");
  folder.open();
  folder.write_parameters(settings);
  print_problem(problem, false);
  problem.prepare();
  print_spectra(*problem.fields);
  Summary summary("budget", problem, setup.seconds());

  const SamplingSettings &sampling = settings.sampling;
  const PointSet points =
      problem.make_points().with_points(std::min(sampling.points, most_pilot_points));
  logging::info("Budget: solving with the given settings");
  const StudyResults pilot = run_study(problem, points);
  const ReportedStudy reported = {&settings, &pilot, draw_pictures(problem, points, pilot.maps)};
  const double tolerance = options.tolerance > 0             ? options.tolerance
                           : sampling.relative_tolerance > 0 ? sampling.relative_tolerance
                                                             : 1e-3;
  const Budget errors = estimate_budget(problem, points, pilot, tolerance);
  if (is_root())
    print_budget(pilot, errors);

  summary.add(pilot, sampling);
  summary.add(errors);
  summary.finish(MPI_COMM_WORLD);
  folder.write("budget.csv", [&] { return budget_csv(errors); });
  folder.write("truncation.csv", [&] { return truncation_csv(errors); });
  folder.write("report.html", [&] { return print_report(summary, {reported}); });
  conclude(folder, summary);
}
} // namespace

void budget_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { budget(options, settings); });
}
} // namespace oncoqmc
