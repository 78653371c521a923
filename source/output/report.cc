#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/sums.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/report.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <set>

namespace oncoqmc {
namespace {
// These limits keep the page small whatever the study's size.
constexpr std::size_t most_points = 400, most_pictured_plans = 4, longest_text = 2000;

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
/// A 0 or a 1 is followed by the number of its repeats.
Json encode(const std::vector<double> &values)
{
  double low = HUGE_VAL, high = -HUGE_VAL;
  for (const double value : values)
    if (std::isfinite(value)) {
      low = std::min(low, value);
      high = std::max(high, value);
    }
  if (low > high)
    low = high = 0;
  const auto level = [&](std::size_t i) {
    return std::isfinite(values[i]) ? 1 + std::lround(high - low > 1e-9 * std::abs(high)
                                                          ? 254 * (values[i] - low) / (high - low)
                                                          : 0)
                                    : 0;
  };
  std::string pixels;
  for (std::size_t i = 0; i < values.size();) {
    const long first = level(i++);
    pixels.push_back(static_cast<char>(first));
    unsigned repeats = 0;
    for (; first <= 1 && repeats < 255 && i < values.size() && level(i) == first; ++i)
      ++repeats;
    if (first <= 1)
      pixels.push_back(static_cast<char>(repeats));
  }
  return {{"range", {low, high}}, {"pixels", to_base64(pixels)}};
}

Json encode(const View &view, bool is_first)
{
  Json json = {{"normal", view.normal},
               {"positions", view.positions},
               {"axes", view.axis_names},
               {"shape", view.shape},
               {"x", {view.extent.low[0], view.extent.high[0]}},
               {"y", {view.extent.low[1], view.extent.high[1]}}};
  for (const auto &[name, values] : view.fields)
    if ((is_first && !starts_with(name, "standard_deviation_of_")) ||
        is_one_of(name, "mean, anatomy, scan, initial, dose, cavity"))
      json["fields"][name] = encode(values);
  return json;
}

/// The page may be mailed, and folders are often named after patients or users.
std::string without_folders(std::string text, const std::vector<ReportedPlan> &studies)
{
  namespace fs = std::filesystem;
  std::set<std::string, std::greater<>> folders; // A folder comes after those within it.
  for (const ReportedPlan &study : studies) {
    const StudySettings &settings = study.inputs->settings;
    std::vector<std::string> paths = settings.input_files;
    paths.insert(paths.end(), {settings.output_directory, settings.prior.kl.cache_directory,
                               settings.prior.kl.cache_file("", ""), "."});
    for (const std::string &path : paths)
      if (const fs::path folder = path.empty() ? fs::path() : fs::absolute(path).parent_path();
          folder.has_relative_path())
        folders.insert(folder.string() + "/");
  }
  for (const std::string &folder : folders)
    text = replace_all(std::move(text), folder, "");
  return text;
}

/// Weighted samples reach far into the tails; the outermost bins take what lies beyond the last
/// 0.01%.
Json histogram(Estimator::WeightedValues distribution)
{
  const std::vector<double> &values = distribution.values;
  std::vector<double> &weights = distribution.weights;
  const double tail = weights.empty() ? 0 : 1e-4;
  weights.resize(values.size(), 1);
  const double all = sum_of(weights);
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

Json encode(const std::vector<Dose> &doses)
{
  Json list = Json::array();
  for (const Dose &dose : doses)
    list.push_back({dose.time, dose.amount});
  return thin(list);
}

/// A forecast of the summary, as rows of the time, the mean, and the 5% and 95% quantiles.
Json encode_band(const Json &forecast)
{
  Json rows;
  for (const Json &at : thin(forecast))
    rows.push_back({at["time"], at["mean"], at["q05"]["value"], at["q95"]["value"]});
  return rows;
}

/// A model of select, from its entry in the summary and from its study in the report.
Json encode_model(const Json &figures, const Json &study)
{
  Json json = {{"parameters", study["parameters"]}};
  for (const char *key : {"name", "log_evidence", "probability", "qoi"})
    json[key] = figures[key];
  for (const char *key : {"scans", "level"})
    json["calibration"][key] = figures["calibration"][key];
  for (const auto &forecast : figures["forecast"].items())
    json["forecast"][forecast.key()] = encode_band(forecast.value());
  return json;
}

Json encode(const std::vector<ReportedPlan> &studies, std::size_t index, const Json &figures)
{
  const ReportedPlan &study = studies[index];
  const StudySettings &settings = study.inputs->settings;
  const Schedule &schedule = study.inputs->scenario.plan;
  Json json = {{"name", settings.name()},
               {"threshold", settings.threshold},
               {"age_spread", settings.prior.spreads[age_input]},
               {"radiotherapy", encode(schedule.radiotherapy)},
               {"chemotherapy", encode(schedule.chemotherapy)},
               {"course", study.inputs->plan_figures.describe()},
               {"anatomical", settings.mesh.has_files()},
               {"outlines", settings.scans.type != ScanSettings::Type::density},
               {"volumes", settings.scans.has_table()},
               {"visibility", settings.prior.visibility.spread > 0},
               {"surgery", figures.value("surgery", Json::array())},
               {"views", Json::array()},
               {"images", Json::array()}};
  for (const DrawnImage &image : study.images) {
    Json views = Json::array();
    for (const View &view : image.views)
      views.push_back(encode(view, true));
    json["images"].push_back({{"parameter", image.parameter},
                              {"name", without_folders(image.name, studies)},
                              {"move", image.move},
                              {"views", views}});
  }
  for (const View &view : study.views)
    if (index < most_pictured_plans)
      json["views"].push_back(encode(view, index == 0));
  for (const Parameter &parameter : settings.parameters)
    json["parameters"].push_back({parameter.path,
                                  without_folders(parameter.value, studies).substr(0, longest_text),
                                  parameter.unit, !parameter.origin.empty()});
  if (!study.results)
    return json;

  const std::vector<double> totals = study.results->table.final_column(total_cellularity);
  json.update({{"qoi", figures.at("qoi")},
               {"difference", figures.value("difference", Json())},
               {"histogram", histogram(study.results->estimator->distribution(totals))},
               {"convergence", Json::array()}});
  for (const auto &forecast : figures.at("forecast").items())
    json["forecast"][forecast.key()] = encode_band(forecast.value());
  for (const std::string &name : study.results->table.species)
    json["species"][name] = encode_band(figures.at("species").at(name).at("forecast"));
  for (const auto &row : study.results->quantities[total_cellularity].convergence)
    json["convergence"].push_back({row.solves, row.mean.standard_error});
  return json;
}

std::string fill_page(const Json &data)
{
  // Without "<", no text of the user's can end the script element; the scripts set it only as text.
  const std::string text =
      replace_all(data.dump(-1, ' ', true, Json::error_handler_t::replace), "<", "\\u003c");
  const std::string library = replace_all(plotting_library, "sourceMappingURL", "source map");
  return replace_all(
      replace_all(replace_all(page_template, "/*LIBRARY*/", library), "/*SCRIPT*/", page_script),
      "/*DATA*/", text);
}
} // namespace

std::string print_report(const Summary &summary, const std::vector<ReportedPlan> &studies)
{
  const Json &all = summary.json();
  Json data;
  for (const char *key :
       {"command", "versions", "mesh", "solver", "sampling", "timing", "warnings", "budget",
        "advice", "truncation", "sensitivity", "verdict", "calibration", "optimization", "target"})
    data[key] = all.value(key, Json());
  const unsigned dimension = all["mesh"]["dimension"];
  for (const QuantityEntry &entry : studies[0].inputs->quantities())
    if (all.contains("qoi") ? all["qoi"].contains(entry.name) : !entry.quantity->is_shown_by_scan())
      data["quantities"][entry.name] = {
          {"name", entry.titles[dimension - 2]},
          {"unit", entry.unit_name(dimension == 2 ? "mm\u00b2" : "mm\u00b3")},
          {"typed", entry.is_integral}};
  for (Json &warning : data["warnings"])
    warning = without_folders(warning, studies);
  data["mesh"].erase("tissues");
  data["kl"] = all.value("kl", Json::object());
  for (Json &spectrum : data["kl"]) { // Thinned evenly on a logarithmic axis.
    const Json values = std::move(spectrum["eigenvalues"]);
    for (std::size_t k = 1; k <= values.size(); k += 1 + k / 100)
      spectrum["eigenvalues"].push_back({k, values[k - 1]});
  }
  // With models, the first study is their average, and the others are theirs.
  for (std::size_t i = 0; i < studies.size(); ++i) {
    const Json study = encode(studies, i, all.contains("plans") ? all["plans"][i] : all);
    if (all.contains("models") && i > 0)
      data["models"].push_back(encode_model(all["models"][i - 1], study));
    else
      data["studies"].push_back(study);
  }

  return fill_page(data);
}

std::string print_cohort_report(const Summary &summary, const StudySettings &of_template)
{
  Json data = {
      {"studies", Json::array()}, {"quantities", Json::object()}, {"name", of_template.name()}};
  for (const char *key :
       {"command", "versions", "mesh", "warnings", "cohort", "population", "patients"})
    data[key] = summary.json().value(key, Json());

  // Each patient's files may lie in a folder of their own, so all folders go.
  const auto shorten = [](Json &text) {
    static const Regex folders(R"((^|[ ("])(\.{0,2}/[^:\n]*/))");
    text = std::regex_replace(text.get<std::string>().substr(0, longest_text), folders, "$1");
  };
  std::for_each(data["warnings"].begin(), data["warnings"].end(), shorten);
  for (Json &patient : data["patients"]) {
    std::for_each(patient["warnings"].begin(), patient["warnings"].end(), shorten);
    if (patient.contains("error"))
      shorten(patient["error"]);
  }
  return fill_page(data);
}
} // namespace oncoqmc
