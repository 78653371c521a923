#include <oncoqmc/cli/plan_comparison.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
PlanComparison::PlanComparison(const Forecaster &first, Checkpoints &checkpoints) : first(first)
{
  solve(first, checkpoints);
  print_tolerance(first.points.settings, plans[0].results);
}

void PlanComparison::solve(const Forecaster &study, Checkpoints &checkpoints)
{
  plans.push_back({study.inputs.settings.name(),
                   study.run(&checkpoints, plans.empty() ? nullptr : &plans[0].results)});
  reported.push_back({&study.inputs, nullptr,
                      draw_pictures(study.inputs, study.sequence(), plans.back().results.maps,
                                    reported.empty() ? first.calibration.get() : nullptr)});
}

void PlanComparison::add(const StudyInputs &inputs, Checkpoints &checkpoints)
{
  const bool shares_mesh = inputs.discretization == first.inputs.discretization;
  ForwardModel model =
      shares_mesh ? inputs.make_forward_model(first.model.fields) : inputs.make_forward_model();
  solve({inputs, model, first.points, first}, checkpoints);
}

void PlanComparison::compare(Summary &summary)
{
  on_first_rank(MPI_COMM_WORLD, [&] {
    compare_plans(plans, first.points.settings);
    print_comparison(plans);
    summary.add(plans[0].results, first.points.settings);
    summary.add(plans);
    summary.add_posterior(first.sequence(), plans[0].results);
  });
}

void PlanComparison::write(const OutputFolder &folder, Summary &summary)
{
  for (std::size_t i = 0; i < plans.size(); ++i)
    reported[i].results = &plans[i].results;
  summary.finish(MPI_COMM_WORLD);
  folder.write("comparison.csv", [&] { return comparison_csv(plans); });
  folder.write("report.html", [&] { return print_report(summary, reported); });
  folder.conclude(summary);
}
} // namespace oncoqmc
