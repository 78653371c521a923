#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/base/text.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
constexpr std::array<const char *, first_parameter_input> input_phrases = {
    "diffusion",
    "proliferation",
    "the response to radiotherapy",
    "the response to chemotherapy",
    "what the scans show",
    "the tumour's age",
    "the tumour's origin"};

std::string phrase_for(unsigned input, const PriorSettings &prior)
{
  if (input < first_parameter_input)
    return input_phrases[input];
  return input < first_tissue_input ? "the parameter " + prior.name_of(input)
                                    : lower_case(prior.title_of(input));
}
} // namespace

std::vector<double> turn_rates(std::vector<double> y, double correlation)
{
  if (correlation == 0)
    return y;
  const double first = y[0], second = y[1], rest = std::sqrt(1 - correlation * correlation);
  y[0] = rest * first - correlation * second;
  y[1] = correlation * first + rest * second;
  return y;
}

Sensitivity::Sensitivity(const StudyInputs &inputs, const Forecast &forecast)
    : indices(forecast.table.quantities.size()), solves(forecast.solves),
      resumed_solves(forecast.resumed_solves), prior(inputs.settings.prior),
      quantities(forecast.table.quantities.names())
{
  for (const Term &term : inputs.settings.prior.list_terms())
    is_random[term.input] = true;
  can_matter = is_random;
  if (inputs.scenario.plan.radiotherapy.empty())
    can_matter[radiotherapy_input] = false;
  if (inputs.scenario.plan.chemotherapy.empty())
    can_matter[chemotherapy_input] = false;
}

std::vector<unsigned> Sensitivity::listed_inputs() const
{
  std::vector<unsigned> inputs;
  for (unsigned input = 0; input < n_inputs; ++input)
    if (input < visibility_input || is_random[input])
      inputs.push_back(input);
  return inputs;
}

std::string Sensitivity::verdict() const
{
  struct Candidate {
    std::string phrase;
    Estimate share;
    double percent() const { return 100 * std::clamp(share.value, 0.0, 1.0); }
  };
  std::vector<Candidate> ranked;
  for (unsigned input = 0; input < n_inputs; ++input)
    if (can_matter[input])
      ranked.push_back({phrase_for(input, prior), indices[total_cellularity][input].first_order});
  std::stable_sort(ranked.begin(), ranked.end(), [](const Candidate &a, const Candidate &b) {
    return a.share.value > b.share.value;
  });
  if (ranked.empty() || !(ranked[0].share.value > 0))
    return "No input moves the total cellularity, so none is worth measuring.";

  const Candidate &best = ranked[0];
  if (ranked.size() > 1) {
    const Candidate &next = ranked[1];
    const double error = std::hypot(best.share.standard_error, next.share.standard_error);
    if (best.share.value - next.share.value < 2 * error)
      return format("These samples cannot tell whether {} or {} is more worth measuring: they "
                    "explain about {:.0f}% and {:.0f}% of the variance of the total cellularity.",
                    best.phrase, next.phrase, best.percent(), next.percent());
  }
  return format("The input most worth measuring is {}: knowing it would remove {:.0f}% of the "
                "variance of the total cellularity.",
                best.phrase, best.percent());
}
} // namespace oncoqmc
