#include <oncoqmc/analysis/selection.h>
#include <oncoqmc/base/sums.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
/// All candidates' samples in one table. A sample's weight is its share of its own model's, times
/// that model's probability. So a shift that favours a model by chance moves the average too, and
/// the spread between the shifts includes the error of the probabilities.
SampleTable pool_samples(const std::vector<CandidateModel> &candidates, SampleTable pooled)
{
  for (const CandidateModel &candidate : candidates) {
    const SampleTable &own = candidate.forecast.table;
    const double scale = candidate.probability.value / sum_of(own.weights);
    for (std::size_t sample = 0; sample < own.n_samples(); ++sample) {
      pooled.weights.push_back(scale * own.weights[sample]);
      for (std::size_t time = 0; time < pooled.times.size(); ++time)
        for (const std::size_t quantity : pooled.stored)
          pooled.values.push_back(
              own.at(sample, time, own.quantities.find(pooled.quantities[quantity].name)));
    }
  }
  return pooled;
}

FieldMaps average_maps(const std::vector<CandidateModel> &candidates, const Vector &probabilities)
{
  const std::size_t n_vertices = candidates[0].forecast.maps.mean.size();
  FieldMaps average = {Vector(n_vertices), Vector(n_vertices), Vector(n_vertices),
                       Vector(n_vertices)};
  for (std::size_t m = 0; m < candidates.size(); ++m) {
    const FieldMaps &own = candidates[m].forecast.maps;
    average.mean = plus(std::move(average.mean), probabilities[m], own.mean);
    average.exceedance = plus(std::move(average.exceedance), probabilities[m], own.exceedance);
    // The models share their shifts, so their errors are added, and not their squares.
    average.exceedance_error =
        plus(std::move(average.exceedance_error), probabilities[m], own.exceedance_error);
  }
  for (std::size_t i = 0; i < n_vertices; ++i) {
    double variance = 0;
    for (std::size_t m = 0; m < candidates.size(); ++m) {
      const FieldMaps &own = candidates[m].forecast.maps;
      variance += probabilities[m] * (std::pow(own.standard_deviation[i], 2) +
                                      std::pow(own.mean[i] - average.mean[i], 2));
    }
    average.standard_deviation[i] = std::sqrt(variance);
  }
  return average;
}

std::vector<std::pair<double, bool>> days_and_roles(const Scans &scans)
{
  std::vector<std::pair<double, bool>> list;
  for (const Scan &scan : scans.list)
    list.emplace_back(scan.time, scan.is_held_back);
  return list;
}

/// A density is compared with u where no label hides that, and with each thing that a label shows.
/// So its misfit has other terms if the labels are grouped otherwise. That of outlines is still the
/// probability of the same labels, and that of volumes the density of the same numbers.
bool have_same_terms(const StudyInputs &first, const StudyInputs &other)
{
  const auto grouping = [](const StudyInputs &inputs) {
    const std::vector<LabelGroup> groups =
        LabelGroup::list(inputs.settings.scans.labels, inputs.model->equations.get());
    std::set<std::string> labels_of_each;
    for (const LabelGroup &group : groups)
      labels_of_each.insert(groups.size() > 1 ? group.own : "all");
    return labels_of_each;
  };
  return first.scans->type != ScanSettings::Type::density || grouping(first) == grouping(other);
}

std::string as_percent(double probability)
{
  if (probability > 0.999 || probability < 0.001)
    return probability > 0.5 ? "over 99.9%" : "under 0.1%";
  return format("{:.1f}%", 100 * probability);
}
} // namespace

void require_comparable(const StudyInputs &first, const StudyInputs &other)
{
  const StudySettings &settings = other.settings;
  if (!other.scans)
    throw InputError("Scans/Files", "there are no scans by which to choose a model",
                     "Name the follow-up scans, and give their Times");
  if (SamplingMethods::named(settings.sampling.method).has_levels)
    throw InputError("Sampling/Method", "select does not work with multilevel", "Use lattice");

  std::vector<std::string> changes = differences(identify_data(first), identify_data(other));
  if (changes.empty() && days_and_roles(*first.scans) != days_and_roles(*other.scans))
    changes.emplace_back("the days of the scans that are fitted");
  if (changes.empty() && first.scenario.output_times() != other.scenario.output_times())
    changes.emplace_back("the days of the forecast");
  if (changes.empty() && !have_same_terms(first, other))
    changes.emplace_back("the labels of the densities that Scans/Shown lists");
  if (!changes.empty())
    throw InputError(settings.file,
                     format("it differs from {} in {}", first.settings.file, join(changes)),
                     "Make the models agree in that, as by including one file for the patient");
}

void weigh_by_evidence(std::vector<CandidateModel> &candidates)
{
  Vector logarithms;
  for (CandidateModel &candidate : candidates) {
    candidate.log_evidence = candidate.posterior->log_evidence(&candidate.forecast);
    logarithms.push_back(candidate.log_evidence.value);
  }
  const Vector odds = to_weights(logarithms);
  for (std::size_t m = 0; m < odds.size(); ++m) {
    // The derivative of p_m by the logarithm of evidence k is p_m ([k = m] - p_k).
    const double own = odds[m] / sum_of(odds);
    PairableEstimate linearised = {};
    for (std::size_t k = 0; k < odds.size(); ++k)
      linearised.add(candidates[k].log_evidence, own * ((k == m ? 1 : 0) - odds[k] / sum_of(odds)));
    candidates[m].probability = {own, linearised.estimate().standard_error};
  }
}

Forecast average_forecasts(const std::vector<CandidateModel> &candidates,
                           const SampleSequence &sequence)
{
  const StudyInputs &first = *candidates[0].inputs;
  PriorSettings common = first.settings.prior;
  Vector probabilities;
  bool are_independent = true;
  for (const CandidateModel &candidate : candidates) {
    const StudySettings &settings = candidate.inputs->settings;
    common.visibility.spread = std::min(common.visibility.spread, settings.prior.visibility.spread);
    probabilities.push_back(candidate.probability.value);
    are_independent =
        are_independent && !settings.sampling.is_lattice() && !candidate.posterior->particles;
  }
  broadcast(probabilities, 0, first.groups().world);

  const std::uint64_t n_shifts = first.settings.sampling.shifts;
  EstimatedSamples samples = {{{*first.discretization, QuantityList(common, *first.model), nullptr,
                                first.scenario.output_times(), n_shifts, std::nullopt}}};
  SamplingOutcome &outcome = samples.outcome;
  for (const CandidateModel &candidate : candidates) {
    const Forecast &own = candidate.forecast;
    outcome.points += own.points;
    outcome.resumed_solves += own.resumed_solves;
    outcome.seconds += own.seconds;
    outcome.state.n_samples += own.solves;
    outcome.state.n_refined += own.refined_samples;
    FieldStatistics &range = outcome.state.statistics;
    range.smallest = std::min(range.smallest, own.smallest_u);
    range.largest = std::max(range.largest, own.largest_u);
  }
  if (first.groups().is_first_rank())
    outcome.state.table = pool_samples(candidates, outcome.state.table);
  samples.estimator = std::make_shared<WeightedEstimator>(n_shifts, are_independent && n_shifts < 2,
                                                          outcome.state.table.weights);
  samples.maps = average_maps(candidates, probabilities);
  samples.is_one_sequence = false;

  // No one model's parameters and weights describe the average.
  SampleSequence unconditioned = sequence;
  unconditioned.conditioning = {};
  return {unconditioned, std::move(samples)};
}

std::string describe_choice(const std::vector<CandidateModel> &candidates)
{
  constexpr double convincing = 0.9;
  std::vector<const CandidateModel *> ranked;
  for (const CandidateModel &candidate : candidates)
    ranked.push_back(&candidate);
  std::stable_sort(ranked.begin(), ranked.end(), [](const auto *a, const auto *b) {
    return a->log_evidence.value > b->log_evidence.value;
  });
  const CandidateModel &best = *ranked[0], &next = *ranked[1];
  const std::string both =
      format("{} and {}", as_percent(best.probability.value), as_percent(next.probability.value));
  if (best.probability.value < convincing)
    return format("These scans cannot tell {} and {} apart: their probabilities are {}.",
                  quote(best.name), quote(next.name), both);
  const Estimate lead = (best.log_evidence - next.log_evidence).estimate();
  if (!(lead.value > 3 * lead.standard_error))
    return format("These samples are too few to tell {} and {} apart, though their probabilities "
                  "are {}. Raise Sampling/Points.",
                  quote(best.name), quote(next.name), both);
  return format("These scans favour {}: its probability is {}, and that of {}, the next, is {}.",
                quote(best.name), as_percent(best.probability.value), quote(next.name),
                as_percent(next.probability.value));
}
} // namespace oncoqmc
