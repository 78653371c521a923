#include <oncoqmc/output/summary_entries.h>

#include <nlohmann/json.hpp>

#include <algorithm>

namespace oncoqmc {
namespace {
/// The values of the uncertain parameters of the Equations, from the factors on all inputs.
void add_parameters(Json &calibration, const std::map<unsigned, Description> &factors,
                    const PriorSettings &prior)
{
  for (const auto &[input, factor] : factors) {
    if (input < first_parameter_input || input >= first_tissue_input)
      continue;
    const auto &[name, median, spread] = prior.equations->uncertain[input - first_parameter_input];
    const double low = median * factor.q05.value, high = median * factor.q95.value;
    calibration["parameters"][name] = {{"q05", std::min(low, high)},
                                       {"q50", median * factor.q50.value},
                                       {"q95", std::max(low, high)}};
  }
}
} // namespace

Json encode(const Posterior &posterior)
{
  const Calibration &calibration = *posterior.calibration;
  const Fit &fit = calibration.fit;
  Json json = {
      {"cost", fit.cost},
      {"log_evidence", encode(posterior.log_evidence().estimate())},
      {"iterations", fit.iterations},
      {"converged", fit.has_converged},
      {"rank", std::count_if(fit.hessian.values.begin(), fit.hessian.values.end(),
                             [](double value) { return value > Proposal::least_eigenvalue; })},
      {"noise", fit.noise},
      {"eigenvalues", fit.hessian.values},
      {"mode", fit.mode},
      {"mode_y", posterior.mode().y},
      {"names", posterior.samples->names},
      {"level", calibration.assessment.level},
      {"sampler", posterior.particles ? "tempered" : "gaussian"},
      {"effective_fraction", posterior.effective_fraction()},
      {"rates", Json::object()}};
  for (const FactorAssessment &factor : calibration.assessment.factors)
    json["rates"][factor.name] = {{"factor", std::exp(factor.spread * factor.centre)},
                                  {"prior_spread", factor.spread},
                                  {"posterior_spread", factor.spread * factor.deviation},
                                  {"verdict", factor.verdict()}};
  for (const ScanAssessment &scan : calibration.assessment.scores) {
    Json entry = {{"time", scan.time},
                  {"held_back", scan.is_held_back},
                  {"volume", scan.volume},
                  {"total_cellularity", scan.total}};
    for (const auto &[suffix, scores] :
         {std::pair<std::string, Scores>("", scan.fitted), {"_no_change", scan.no_change}})
      entry.update({{"dice" + suffix, scores.dice},
                    {"concordance" + suffix, scores.concordance},
                    {"volume_error" + suffix, scores.volume_error}});
    const auto predicted = [&](double share) {
      return posterior.predictions->quantile(json["scans"].size(), share);
    };
    entry["predicted_volume"] = {
        {"q05", predicted(0.05)}, {"q50", predicted(0.5)}, {"q95", predicted(0.95)}};
    json["scans"].push_back(entry);
  }
  add_parameters(json, posterior.factors, posterior.prior());
  return json;
}

Json encode(const OriginEstimate &origin)
{
  Json json = {{"front_width", encode_quantiles(origin.front_width)}};
  for (const SeedEstimate &seed : origin.seeds)
    json["origins"].push_back({{"centre", seed.centre},
                               {"radius_90", seed.radius_90},
                               {"covariance", seed.covariance},
                               {"ellipsoid_90", seed.ellipsoid_90}});
  for (const Description &level : origin.levels)
    json["levels"].push_back(encode_quantiles(level));
  return json;
}

void add_samples(Json &calibration, const Posterior &posterior, const Forecast &results)
{
  calibration["effective_fraction"] = results.effective_fraction;
  calibration["log_evidence"] = encode(posterior.log_evidence(&results).estimate());
  calibration["factors"] = Json::object();
  for (const auto &[input, factor] : results.factors)
    calibration["factors"][posterior.prior().name_of(input)] = encode_quantiles(factor);
  add_parameters(calibration, results.factors, posterior.prior());
}
} // namespace oncoqmc
