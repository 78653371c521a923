#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/report.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
// These limits keep the page small whatever the study's size.
constexpr std::size_t most_points = 400, most_pictured_plans = 6, longest_text = 2000;

constexpr const char *page_template =
#include "report.html.inc"
    ;
constexpr const char *page_script =
#include "report.js.inc"
    ;
constexpr const char *plotting_library =
#include "chart.js.inc"
    ;

/// Evenly chosen entries of an array, the first and the last among them.
Json thin(const Json &array)
{
  if (array.size() <= most_points)
    return array;
  Json kept;
  for (std::size_t i = 0; i < most_points; ++i)
    kept.push_back(array[i * (array.size() - 1) / (most_points - 1)]);
  return kept;
}

/// One byte for each pixel: 0 outside the mesh, and 1 to 255 from the lowest value to the highest.
Json encode(const Picture &picture)
{
  double low = HUGE_VAL, high = -HUGE_VAL;
  for (const double value : picture.values)
    if (std::isfinite(value)) {
      low = std::min(low, value);
      high = std::max(high, value);
    }
  if (low > high)
    low = high = 0;
  std::string pixels;
  for (const double value : picture.values)
    pixels.push_back(static_cast<char>(
        std::isfinite(value) ? 1 + std::lround(high > low ? 254 * (value - low) / (high - low) : 0)
                             : 0));
  return {{"field", picture.field},
          {"plane", picture.plane},
          {"axes", picture.axis_names},
          {"shape", picture.shape},
          {"x", {picture.extent.low[0], picture.extent.high[0]}},
          {"y", {picture.extent.low[1], picture.extent.high[1]}},
          {"range", {low, high}},
          {"pixels", to_base64(pixels)}};
}

/// Weighted samples reach far into the tails; the outermost bins take what lies beyond the last
/// 0.01%.
Json histogram(const std::vector<double> &values, std::vector<double> weights)
{
  const double tail = weights.empty() ? 0 : 1e-4;
  weights.resize(values.size(), 1);
  const double all = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return values[a] < values[b]; });
  const auto edge = [&](auto sample) {
    for (double passed = weights[*sample]; passed < tail * all; passed += weights[*sample])
      ++sample;
    return values[*sample];
  };
  const double low = edge(order.begin()), high = edge(order.rbegin());
  const double n_bins =
      high > low ? std::clamp(std::floor(std::sqrt(values.size())), 5.0, 50.0) : 1;
  const double width = (high - low) / n_bins;
  std::vector<double> shares(static_cast<std::size_t>(n_bins));
  for (std::size_t i = 0; i < values.size(); ++i)
    shares[width > 0
               ? static_cast<std::size_t>(std::clamp((values[i] - low) / width, 0.0, n_bins - 1))
               : 0] += weights[i] / all;
  return {{"low", low}, {"width", width}, {"shares", shares}};
}

Json dose_times(const std::vector<Dose> &doses)
{
  Json times = Json::array();
  for (const Dose &dose : doses)
    times.push_back(dose.time);
  return thin(times);
}

Json encode(const ReportedStudy &study, const Json &figures, bool is_first, bool with_pictures)
{
  const StudySettings &settings = study.inputs->settings;
  const Schedule &schedule = study.inputs->scenario.plan;
  Json json = {{"name", settings.name()},
               {"threshold", settings.threshold},
               {"qoi", figures.at("qoi")},
               {"difference", figures.value("difference", Json())},
               {"radiotherapy", dose_times(schedule.radiotherapy)},
               {"chemotherapy", dose_times(schedule.chemotherapy)},
               {"histogram", histogram(study.results->table.final_column(total_cellularity),
                                       study.results->table.weights)},
               {"course", study.inputs->plan_figures.describe()},
               {"pictures", Json::array()}};
  for (const auto &forecast : figures.at("forecast").items())
    for (const Json &at : thin(forecast.value()))
      json["forecast"][forecast.key()].push_back(
          {at["time"], at["mean"], at["q05"]["value"], at["q95"]["value"]});
  for (const auto &row : study.results->quantities[total_cellularity].convergence)
    json["convergence"].push_back({row.solves, row.mean.standard_error});
  for (const Picture &picture : study.pictures)
    if (is_first || (with_pictures && picture.field == "mean"))
      json["pictures"].push_back(encode(picture));
  for (const Parameter &parameter : settings.parameters)
    json["parameters"].push_back({parameter.path, parameter.value.substr(0, longest_text),
                                  parameter.unit, !parameter.origin.empty()});
  return json;
}
} // namespace

std::string print_report(const Summary &summary, const std::vector<ReportedStudy> &studies)
{
  const Json &all = summary.json();
  Json data;
  for (const char *key : {"command", "versions", "mesh", "solver", "sampling", "timing", "warnings",
                          "budget", "advice", "truncation", "sensitivity", "verdict"})
    data[key] = all.value(key, Json());
  const unsigned dimension = all["mesh"]["dimension"];
  for (const QuantityResults &quantity : studies[0].results->quantities) {
    const QuantityEntry &entry = quantity.entry();
    data["quantities"][entry.name] = {
        {"name", entry.titles[dimension - 2]},
        {"unit", entry.unit_name(dimension == 2 ? "mm\u00b2" : "mm\u00b3")}};
  }
  data["mesh"].erase("tissues");
  data["kl"] = all.value("kl", Json::object());
  for (Json &spectrum : data["kl"]) { // Thinned evenly on a logarithmic axis.
    const Json values = std::move(spectrum["eigenvalues"]);
    for (std::size_t k = 1; k <= values.size(); k += 1 + k / 100)
      spectrum["eigenvalues"].push_back({k, values[k - 1]});
  }
  for (std::size_t i = 0; i < studies.size(); ++i)
    data["studies"].push_back(encode(studies[i], all.contains("plans") ? all["plans"][i] : all,
                                     i == 0, i < most_pictured_plans));

  // Without "<", no text of the user's can end the script element; report.js sets it only as text.
  const std::string text =
      replace_all(data.dump(-1, ' ', true, Json::error_handler_t::replace), "<", "\\u003c");
  const std::string library = replace_all(plotting_library, "sourceMappingURL", "source map");
  return replace_all(
      replace_all(replace_all(page_template, "/*LIBRARY*/", library), "/*SCRIPT*/", page_script),
      "/*DATA*/", text);
}
} // namespace oncoqmc
