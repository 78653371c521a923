#include <oncoqmc/analysis/variant_solver.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr double loosest_for_variants = 1e-8;

/// Where the scans are sharp, even a slightly different model has its posterior many deviations
/// away, and hardly any sample from the old one would count. So the proposal moves to the new mode,
/// by Newton steps with the fit's Hessian. It keeps its shape, so that each point still gives much
/// the same sample of the posterior.
Proposal moved_to_mode(Proposal proposal, InverseProblem problem, const LowRank &hessian)
{
  constexpr unsigned most_steps = 20;
  constexpr double negligible_gain = 1e-4;
  auto here = problem.evaluate({proposal.mode}, proposal.noise, true)[0];
  for (unsigned n = 0; n < most_steps && std::isfinite(here.cost); ++n) {
    const Vector step = hessian.solve_shifted(here.gradient);
    if (inner(step, here.gradient) / 2 < negligible_gain)
      break;
    std::vector<Vector> points;
    for (const double length : {1.0, 1.5, 0.5, 0.15})
      points.push_back(plus(proposal.mode, -length, step));
    const auto trials = problem.evaluate(points, proposal.noise, true);
    const auto best = std::min_element(
        trials.begin(), trials.end(), [](const auto &a, const auto &b) { return a.cost < b.cost; });
    if (!(best->cost < here.cost))
      break;
    proposal.mode = points[best - trials.begin()];
    here = *best;
  }
  return proposal;
}
} // namespace

VariantSolver::VariantSolver(const Forecaster &study, const Forecast &pilot,
                             CheckpointFolder folder)
    : study(study), pilot(pilot),
      points(study.points.with_points(std::min<std::uint64_t>(pilot.points, 16))),
      is_loose(study.model.solver.tolerance > loosest_for_variants),
      tight_tolerance(std::clamp(study.model.solver.tolerance / 100, 1e-14, loosest_for_variants)),
      folder(std::move(folder))
{
}

ForwardModel VariantSolver::make_model(const StudyInputs &inputs, FieldBasis fields,
                                       double tolerance) const
{
  SolverSettings solver =
      study.inputs.settings.solver; // Without what an automatic tolerance neglects.
  solver.tolerance = tolerance;
  return {inputs.discretization, inputs.model, std::move(fields), solver};
}

ForwardModel VariantSolver::make_model(const StudyInputs &inputs, FieldBasis fields) const
{
  return make_model(inputs, std::move(fields), variant_tolerance());
}

PerQuantity VariantSolver::tight_means() const
{
  ForwardModel tight = make_model(study.inputs, study.model.fields, tight_tolerance);
  return with_terms("solver", tight, points, study.sequence().sampler);
}

PerQuantity VariantSolver::with_discretization(const std::string &series, ForwardModel &model,
                                               const Scenario &scenario, const Scans *scans) const
{
  const Scenario to_the_end = scenario.with_only_end_time();
  const SampleSequence own = study.sequence();
  Checkpoints checkpoints = open(series);
  if (!scans)
    return solve({model, to_the_end, points, own.sampler, own.settings}, checkpoints);

  const Vector &saved = checkpoints.state.findings;
  const Proposal proposal =
      saved.empty() ? moved_to_mode(study.posterior->proposal, {model, to_the_end, *scans},
                                    study.posterior->calibration->fit.hessian)
                    : Proposal(model.fields.laws, saved);
  const Likelihood likelihood(model, to_the_end, *scans, proposal);
  return solve({model, to_the_end, points, proposal, own.settings, Conditioning(likelihood)},
               checkpoints);
}

PerQuantity VariantSolver::with_terms(const std::string &series, ForwardModel &model,
                                      const PointSet &other_points, const Sampler &sampler) const
{
  const Scenario to_the_end = study.inputs.scenario.with_only_end_time();
  const SampleSequence own = study.sequence();
  Conditioning conditioning;
  if (const Likelihood *of_fit = own.conditioning.likelihood())
    conditioning = Conditioning(Likelihood(
        *of_fit, Misfit(*study.inputs.scans, model, to_the_end, of_fit->proposal.noise)));
  Checkpoints checkpoints = open(series);
  return solve({model, to_the_end, other_points, sampler, own.settings, conditioning}, checkpoints);
}

Checkpoints VariantSolver::open(const std::string &series) const
{
  return Checkpoints::for_end_time(folder, is_loose ? series + "-tight" : series, study.inputs);
}

PerQuantity VariantSolver::solve(const SampleSequence &sequence, Checkpoints &checkpoints) const
{
  const SampleTable table = sample(sequence, checkpoints).state.table;
  const double effective = sequence.estimator(table.weights).effective_fraction();
  if (sequence.conditioning.has_scans() && effective < std::max(0.05, pilot.effective_fraction / 4))
    logging::warn(
        format("Only {:.2g}% of the samples are effective under the budget's variant {}, "
               "so the error that it gives is itself unsure. Run the study with the finer "
               "setting, and compare.",
               100 * effective, quote(checkpoints.series)));
  return means_of(table, sequence.points);
}

PerQuantity VariantSolver::means_of(const SampleTable &table, const PointSet &used) const
{
  PerQuantity means(table.quantities.size());
  if (!study.inputs.groups().is_first_rank())
    return means;
  for (std::size_t q = 0; q < means.size(); ++q) {
    std::vector<double> values = table.final_column(q);
    values.resize(used.settings.points * used.settings.shifts);
    means[q] = study.sequence().estimator(table.weights).mean(values).value;
  }
  return means;
}
} // namespace oncoqmc
