#include <oncoqmc/analysis/comparison.h>
#include <oncoqmc/base/text.h>

#include <algorithm>

namespace oncoqmc {
namespace {
bool shapes_samples(const std::string &path)
{
  // A drug may well change a nominal value, which leaves the random part alone.
  if (ends_with(path, "/Nominal value") || ends_with(path, "/Tissue factors"))
    return false;
  if (ends_with(path, "/Spread"))
    return true;
  const auto sections = {"Mesh/", "Diffusion/", "Proliferation/", "Karhunen-Loeve/", "Sampling/"};
  return std::any_of(sections.begin(), sections.end(),
                     [&](const char *section) { return starts_with(path, section); });
}

Identity sample_identity(const StudyInputs &inputs)
{
  Identity identity;
  for (const auto &entry : identify(inputs))
    if (shapes_samples(entry.first))
      identity.insert(entry);
  identity["Sampling/Points"] = format("{}", inputs.settings.sampling.points);
  identity["Sampling/Relative tolerance"] =
      format("{}", inputs.settings.sampling.relative_tolerance);
  return identity;
}
} // namespace

void require_same_samples(const StudyInputs &first, const StudyInputs &other)
{
  const Identity wanted = sample_identity(first);
  if (const auto changes = differences(wanted, sample_identity(other)); !changes.empty())
    throw InputError(other.settings.file,
                     format("it differs from {} in {}", first.settings.file, join(changes)),
                     "Give all plans the same mesh, random fields and sampling");
  if (!first.scans != !other.scans)
    throw InputError(other.settings.file,
                     format("only one of it and {} has Scans", first.settings.file),
                     "Give all plans the same");
  if (const auto changes = first.scans ? differences(identify_fit(first), identify_fit(other))
                                       : std::vector<std::string>();
      !changes.empty())
    throw InputError(other.settings.file,
                     format("it differs from {} in {}", first.settings.file, join(changes)),
                     format("Let the plans agree up to the last fitted scan, on day {:g}",
                            first.scans->last_fitted().time));
}

void compare_plans(std::vector<Plan> &plans, const SamplingSettings &sampling)
{
  const WeightedEstimator estimator = estimator_for(sampling, plans[0].results.table);
  for (std::size_t q = 0; q < n_quantities(); ++q) {
    const std::vector<double> first = plans[0].results.table.final_column(q);
    for (Plan &plan : plans) {
      std::vector<double> change = plan.results.table.final_column(q), gain(change.size());
      std::transform(change.begin(), change.end(), first.begin(), change.begin(), std::minus());
      std::transform(change.begin(), change.end(), gain.begin(), std::negate());
      const Estimate mean = estimator.mean(change);
      const Estimate worst =
          estimator.mean(plus(estimator.tail_terms(plan.results.table.final_column(q)), -1,
                              estimator.tail_terms(first)));
      plan.difference.push_back({mean, estimator.half_width(mean, change.size()),
                                 estimator.probability_above(gain, 0), worst,
                                 estimator.half_width(worst, change.size())});
    }
  }
}
} // namespace oncoqmc
