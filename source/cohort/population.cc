#include <oncoqmc/base/text.h>
#include <oncoqmc/cohort/population.h>
#include <oncoqmc/fields/field_model.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/records/outline_profile.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr std::array<const char *, Population::n_usual_rates> nominal_keys = {
    "Nominal value", "Nominal value", "Alpha", "Efficacy"};

/// Nothing for a formula or an image, and for 0, which no factor changes.
std::optional<double> nominal_value(const StudySettings &settings, unsigned rate)
{
  const Response &response = settings.treatment.response;
  const std::array<std::optional<double>, Population::n_usual_rates> values = {
      to_number(settings.model.diffusion.nominal_value),
      to_number(settings.model.proliferation.nominal_value), response.alpha, response.efficacy};
  // A field that is added to the nominal value does not scale with it.
  const FieldModel *field = rate < n_fields ? settings.prior.fields[rate].model() : nullptr;
  if (values[rate].value_or(0) <= 0 || (field && field->is_additive()))
    return std::nullopt;
  return values[rate];
}

const std::string &tissue_of(unsigned input, const PriorSettings &prior)
{
  const unsigned field = field_of_tissue(input);
  return prior.fields[field].uncertain_tissues[input - tissue_input(field, 0)];
}

const std::string &tissue_factors_of(unsigned field, const StudySettings &settings)
{
  return (field == diffusion_input ? settings.model.diffusion : settings.model.proliferation)
      .tissue_factors;
}

/// The pair of Tissue factors that has an uncertain tissue's name, unless its factor is 0.
std::optional<std::pair<std::string, double>> listed_factor(unsigned input,
                                                            const StudySettings &settings)
{
  const unsigned field = field_of_tissue(input);
  for (const auto &pair : parse_value_table(tissue_factors_of(field, settings),
                                            format("{}/Tissue factors", input_sections[field])))
    if (fold(pair.first) == fold(tissue_of(input, settings.prior)) && pair.second > 0)
      return pair;
  return std::nullopt;
}

/// The numbers in a list of the Equations or of tissues, each with its name.
std::vector<std::pair<std::string, double>> pairs_of(const std::string &path,
                                                     const StudySettings &settings)
{
  std::vector<std::pair<std::string, double>> pairs;
  if (path == "Equations/Parameters")
    for (const Equations::Parameter &parameter : settings.model.equations->parameters)
      pairs.emplace_back(parameter.name, parameter.value);
  else if (path == "Equations/Spreads")
    for (const Equations::Parameter &parameter : settings.model.equations->uncertain)
      pairs.emplace_back(parameter.name, parameter.spread);
  else
    for (const Parameter &parameter : settings.parameters)
      if (parameter.path == path)
        pairs = parse_value_table(parameter.value, path);
  return pairs;
}

double median_of(unsigned input, const StudySettings &settings)
{
  if (input < Population::n_usual_rates)
    return nominal_value(settings, input).value_or(1);
  if (input < first_tissue_input)
    return std::abs(settings.model.equations->uncertain[input - first_parameter_input].value);
  const auto listed = listed_factor(input, settings);
  return listed ? listed->second : 1;
}
} // namespace

Population::Population(const StudySettings &settings)
    : correlation(settings.prior.correlation), visibility(settings.prior.visibility),
      inner_noise_factor(settings.scans.inner_noise_factor)
{
  for (unsigned input = 0; input < n_inputs; ++input)
    if (const double spread = settings.prior.spreads[input];
        input < n_usual_rates || (input >= first_parameter_input && spread > 0)) {
      inputs.push_back(input);
      medians.push_back(median_of(input, settings));
      spreads.push_back(spread);
    }
}

LearnedNumbers::LearnedNumbers(const StudySettings &settings) : of_template(settings)
{
  for (unsigned rate = 0; rate < of_template.n_rates(); ++rate)
    if (of_template.spreads[rate] > 0)
      add_rate(rate, settings);
  if (of_template.spreads[diffusion_input] > 0 && of_template.spreads[proliferation_input] > 0)
    add({{"Proliferation/Correlation"}, Kind::correlation, [](Population &p) -> double & {
           return p.correlation;
         }});
  if (settings.scans.type == ScanSettings::Type::volume && !settings.scans.labels.empty() &&
      read_levels(settings.scans.labels, "Scans/Labels").size() > 1)
    add({{"Scans/Inner noise factor"}, Kind::other, [](Population &p) -> double & {
           return p.inner_noise_factor;
         }});
  if (of_template.visibility.spread > 0) {
    add({{"Scans/Visibility/Spread"}, Kind::spread, [](Population &p) -> double & {
           return p.visibility.spread;
         }});
    add({{"Scans/Visibility/Time"}, Kind::other, [](Population &p) -> double & {
           return p.visibility.time;
         }});
    add({{"Scans/Visibility/Noise share"}, Kind::share, [](Population &p) -> double & {
           return p.visibility.noise_share;
         }});
  }

  for (const Entry &entry : entries)
    if (!entry.place.name.empty())
      lists[entry.place.parameter] = pairs_of(entry.place.parameter, settings);
}

void LearnedNumbers::add_rate(unsigned rate, const StudySettings &settings)
{
  const unsigned input = of_template.inputs[rate];
  std::optional<Place> of_median;
  Place of_spread;
  if (input < Population::n_usual_rates) {
    const std::string section = input_sections[input];
    if (nominal_value(settings, input))
      of_median = {section + "/" + nominal_keys[input]};
    of_spread = {section + "/Spread"};
  } else if (input < first_tissue_input) {
    const auto &parameter = settings.model.equations->uncertain[input - first_parameter_input];
    of_median = {"Equations/Parameters", parameter.name, parameter.value < 0};
    of_spread = {"Equations/Spreads", parameter.name};
  } else {
    const std::string section = input_sections[field_of_tissue(input)];
    if (const auto listed = listed_factor(input, settings))
      of_median = {section + "/Tissue factors", listed->first};
    of_spread = {section + "/Tissue spreads", tissue_of(input, settings.prior)};
  }
  if (of_median)
    add({*of_median, Kind::median, [rate](Population &p) -> double & { return p.medians[rate]; },
         rate});
  add({of_spread, Kind::spread, [rate](Population &p) -> double & { return p.spreads[rate]; }});
}

void LearnedNumbers::add(Entry entry)
{
  const double given = entry.within(of_template);
  start.push_back(entry.kind == Kind::share         ? logit_of(std::clamp(given, 0.05, 0.95))
                  : entry.kind == Kind::correlation ? std::atanh(std::clamp(given, -0.95, 0.95))
                                                    : std::log(given));
  entries.push_back(std::move(entry));
}

std::string LearnedNumbers::path(std::size_t entry) const
{
  const auto &[parameter, name, is_negated] = entries[entry].place;
  return name.empty() ? parameter : format("{}/{}{}", parameter, is_negated ? "-" : "", name);
}

std::vector<std::string> LearnedNumbers::parameters() const
{
  std::vector<std::string> paths;
  for (const Assignment &assignment : assignments(start))
    paths.push_back(assignment.path);
  return paths;
}

double LearnedNumbers::value(std::size_t entry, double unbounded) const
{
  if (entries[entry].kind == Kind::correlation)
    return std::clamp(std::tanh(unbounded), -most_correlation, most_correlation);
  return entries[entry].kind == Kind::share ? from_logit(unbounded) : std::exp(unbounded);
}

Population LearnedNumbers::population(const Vector &unbounded) const
{
  Population changed = of_template;
  for (std::size_t entry = 0; entry < size(); ++entry)
    entries[entry].within(changed) = value(entry, unbounded[entry]);
  return changed;
}

// Weights for a Gaussian that is moved by its deviation, or widened by a third, still leave a third
// of the samples effective. Beyond that, a search would follow their noise.
Vector LearnedNumbers::reach(const Vector &unbounded) const
{
  constexpr double of_a_width = 0.3, of_the_others = 0.7;
  const Population sampled = population(unbounded);
  // A correlation narrows each of its rates, for a given value of the other.
  const double narrowing = std::sqrt(1 - sampled.correlation * sampled.correlation);
  Vector distances;
  for (const Entry &entry : entries)
    if (entry.kind == Kind::median)
      distances.push_back(sampled.spreads[entry.rate] * (entry.rate < n_fields ? narrowing : 1));
    else
      distances.push_back(entry.kind == Kind::spread || entry.kind == Kind::correlation
                              ? of_a_width
                              : of_the_others);
  return distances;
}

std::vector<Assignment> LearnedNumbers::assignments(const Vector &unbounded) const
{
  std::vector<Assignment> list;
  auto learned_lists = lists;
  for (std::size_t entry = 0; entry < size(); ++entry) {
    const auto &[parameter, name, is_negated] = entries[entry].place;
    const std::string text =
        format("{:.4g}", (is_negated ? -1 : 1) * value(entry, unbounded[entry]));
    if (name.empty())
      list.push_back({parameter, text, "--learn"});
    else
      for (auto &[listed, number] : learned_lists.at(parameter))
        if (listed == name)
          number = *to_number(text);
  }
  for (const auto &[parameter, pairs] : learned_lists) {
    std::vector<std::string> texts;
    for (const auto &[name, number] : pairs)
      texts.push_back(format("{}: {}", name, number));
    list.push_back({parameter, join(texts), "--learn"});
  }
  return list;
}
} // namespace oncoqmc
