#include <oncoqmc/analysis/comparison.h>
#include <oncoqmc/base/text.h>

#include <algorithm>

namespace oncoqmc {
namespace {
void require_no_differences(const StudyInputs &first, const StudyInputs &other,
                            Identity (*identify_part)(const StudyInputs &),
                            const std::string &remedy)
{
  // A therapy's parameters count for a fit only if it has doses, so they may merely seem to differ.
  std::vector<std::string> changes = differences(identify_part(first), identify_part(other));
  const auto is_of_doses = [](const std::string &change) {
    return change.find("therapy before the last") != std::string::npos;
  };
  if (const auto doses = std::find_if(changes.begin(), changes.end(), is_of_doses);
      doses != changes.end())
    changes = {*doses};
  if (!changes.empty())
    throw InputError(other.settings.file,
                     format("it differs from {} in {}", first.settings.file, join(changes)),
                     remedy);
}

/// A tumour that fills the mesh under both plans has one volume, though its sums may round apart.
std::vector<double> changes_beyond_round_off(const std::vector<double> &values,
                                             const std::vector<double> &reference)
{
  constexpr double round_off = 1e-13;
  std::vector<double> changes = plus(values, -1, reference);
  for (std::size_t i = 0; i < changes.size(); ++i)
    if (std::abs(changes[i]) <= round_off * std::abs(reference[i]))
      changes[i] = 0;
  return changes;
}

/// Each statistic comes from its own plan's estimator, so a difference is that of the two figures
/// that the plans report.
PairedDifference compare(const Forecast &plan, const Forecast &first, std::size_t quantity)
{
  const std::vector<double> values = plan.table.final_column(quantity),
                            reference = first.table.final_column(quantity);
  const Estimator &own = *plan.estimator, &of_first = *first.estimator;
  const Estimate mean = (own.pairable_mean(values) - of_first.pairable_mean(reference)).estimate();
  const Estimate worst =
      (own.pairable_worst_mean(values) - of_first.pairable_worst_mean(reference)).estimate();
  const Estimate less = of_first.probability(changes_beyond_round_off(values, reference),
                                             [](double change) { return change < 0; });
  return {mean, own.half_width(mean, values.size()), less, worst,
          own.half_width(worst, values.size())};
}
} // namespace

void require_same_samples(const StudyInputs &first, const StudyInputs &other)
{
  require_no_differences(first, other, identify_pairing,
                         "Give all plans the same mesh, random inputs and sampling. To weigh "
                         "different models, use select");
  const std::optional<Date> &start = first.scenario.plan.start,
                            &other_start = other.scenario.plan.start;
  const bool ends_on_one_date =
      start && other_start &&
      std::abs(static_cast<double>(*other_start - *start) + other.settings.time.end_time -
               first.settings.time.end_time) < 1e-6;
  if (ends_on_one_date && *start != *other_start)
    throw InputError(other.settings.file,
                     format("it ends on the date of {}, but its day 0 has another, so its tumour "
                            "would grow for another time",
                            first.settings.file),
                     "Give all plans one Schedule/Start date");
  if (!first.scans != !other.scans)
    throw InputError(other.settings.file,
                     format("only one of it and {} has Scans", first.settings.file),
                     "Give all plans the same");
  if (first.scans)
    require_no_differences(first, other, identify_fit,
                           format("Let the plans agree up to the last fitted scan, on day {:g}",
                                  first.scans->last_fitted().time));
}

PlanComparison::PlanComparison(const std::shared_ptr<const StudyInputs> &inputs,
                               const Forecaster &first, Checkpoints &checkpoints)
    : first(first)
{
  plans.push_back({inputs->settings.name(), inputs, first.run(&checkpoints)});
}

void PlanComparison::add(const std::shared_ptr<const StudyInputs> &inputs, Checkpoints &checkpoints)
{
  const bool shares_mesh = inputs->discretization == first.inputs.discretization;
  ForwardModel model =
      shares_mesh ? inputs->make_forward_model(first.model.fields) : inputs->make_forward_model();
  const Forecaster forecaster(*inputs, model, first.points, first);
  plans.push_back(
      {inputs->settings.name(), inputs, forecaster.run(&checkpoints, &first_forecast())});
}

std::vector<Plan> PlanComparison::take_plans()
{
  on_first_rank(first.inputs.groups().world, [&] {
    for (Plan &plan : plans)
      for (std::size_t q = 0; q < plan.results.table.quantities.size(); ++q)
        plan.difference.push_back(compare(plan.results, first_forecast(), q));
  });
  return std::move(plans);
}
} // namespace oncoqmc
