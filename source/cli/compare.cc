#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
namespace {
/// Checks all plans before any is run.
std::vector<std::unique_ptr<Problem>> load_plans(const std::vector<StudySettings> &settings)
{
  std::vector<std::unique_ptr<Problem>> problems;
  for (const StudySettings &plan : settings)
    plan.with_origins([&] {
      problems.push_back(std::make_unique<Problem>(plan, MPI_COMM_WORLD));
      require_same_samples(*problems.front(), *problems.back());
      problems.back()->check_sampling();
    });
  return problems;
}
} // namespace

void compare_command(const StudyOptions &options)
{
  const Stopwatch setup;
  std::vector<StudySettings> settings;
  for (std::size_t i = 0; i < options.files.size(); ++i)
    settings.push_back(options.read(i));
  auto problems = load_plans(settings);
  const OutputFolder folder = options.claim_folder(settings[0], "-compare");
  folder.open();

  std::optional<Summary> summary;
  std::optional<PointSet> points;
  std::vector<Plan> plans(settings.size());
  std::vector<ReportedStudy> reported;
  for (std::size_t i = 0; i < plans.size(); ++i)
    settings[i].with_origins([&] {
      const std::unique_ptr<Problem> problem = std::move(problems[i]);
      logging::info(format("Plan {}: {}", i, settings[i].file));
      folder.write_parameters(settings[i], format("parameters-plan{}.prm", i));
      print_problem(*problem, false);
      problem->prepare();
      if (i == 0) {
        points.emplace(problem->make_points());
        summary.emplace("compare", *problem, setup.seconds());
        print_sampling_plan(*problem);
      }
      plans[i] = {settings[i].name(), run_study(*problem, *points)};
      reported.push_back({&settings[i], &plans[i].results,
                          draw_pictures(*problem, *points, plans[i].results.maps)});
      print_tolerance(*problem, plans[i].results);
      // Under a tolerance, the first plan decides how many points all get.
      points.emplace(points->with_points(plans[0].results.points));
    });

  on_first_rank(MPI_COMM_WORLD, [&] {
    compare_plans(plans, settings[0].sampling);
    print_comparison(plans);
    summary->add(plans[0].results, settings[0].sampling);
    summary->add(plans);
  });
  summary->finish(MPI_COMM_WORLD);
  folder.write("comparison.csv", [&] { return comparison_csv(plans); });
  folder.write("report.html", [&] { return print_report(*summary, reported); });
  conclude(folder, *summary);
}
} // namespace oncoqmc
