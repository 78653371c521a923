#include <oncoqmc/base/text.h>
#include <oncoqmc/cohort/population.h>
#include <oncoqmc/fields/field_model.h>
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
} // namespace

Population::Population(const StudySettings &settings)
    : visibility(settings.prior.visibility), inner_noise_factor(settings.scans.inner_noise_factor)
{
  for (unsigned rate = 0; rate < n_usual_rates; ++rate) {
    medians.push_back(nominal_value(settings, rate).value_or(1));
    spreads.push_back(settings.prior.spreads[rate]);
  }
  if (const Equations *equations = settings.model.equations.get())
    for (const Equations::Parameter &parameter : equations->uncertain) {
      medians.push_back(std::abs(parameter.value));
      spreads.push_back(parameter.spread);
    }
}

LearnedNumbers::LearnedNumbers(const StudySettings &settings)
    : of_template(settings), equations(settings.model.equations)
{
  const auto add_rate = [&](unsigned rate, const std::string &of_median,
                            const std::string &of_spread) {
    if (!of_median.empty()) {
      add(of_median, [rate](Population &p) -> double & { return p.medians[rate]; });
      entries.back().median_of = rate;
    }
    add(of_spread, [rate](Population &p) -> double & { return p.spreads[rate]; });
    entries.back().is_spread = true;
  };
  for (unsigned rate = 0; rate < Population::n_usual_rates; ++rate)
    if (const std::string section = input_sections[rate]; of_template.spreads[rate] > 0)
      add_rate(rate, nominal_value(settings, rate) ? section + "/" + nominal_keys[rate] : "",
               section + "/Spread");
  for (unsigned rate = Population::n_usual_rates; rate < of_template.n_rates(); ++rate) {
    const auto &[name, value, spread] = equations->uncertain[rate - Population::n_usual_rates];
    add_rate(rate, format("Equations/Parameters/{}{}", value < 0 ? "-" : "", name),
             "Equations/Spreads/" + name);
  }
  if (settings.scans.type == ScanSettings::Type::volume && !settings.scans.labels.empty() &&
      read_levels(settings.scans.labels, "Scans/Labels").size() > 1)
    add("Scans/Inner noise factor", [](Population &p) -> double & { return p.inner_noise_factor; });
  if (of_template.visibility.spread > 0) {
    add("Scans/Visibility/Spread", [](Population &p) -> double & { return p.visibility.spread; });
    entries.back().is_spread = true;
    add("Scans/Visibility/Time", [](Population &p) -> double & { return p.visibility.time; });
    add(
        "Scans/Visibility/Noise share",
        [](Population &p) -> double & { return p.visibility.noise_share; }, true);
  }
}

void LearnedNumbers::add(std::string path, std::function<double &(Population &)> within,
                         bool is_share)
{
  const double given = within(of_template);
  start.push_back(is_share ? logit_of(std::clamp(given, 0.05, 0.95)) : std::log(given));
  entries.push_back({std::move(path), is_share, std::move(within)});
}

double LearnedNumbers::value(std::size_t entry, double unbounded) const
{
  return entries[entry].is_share ? from_logit(unbounded) : std::exp(unbounded);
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
  constexpr double of_a_spread = 0.3, of_the_others = 0.7;
  const Population sampled = population(unbounded);
  Vector distances;
  for (const Entry &entry : entries)
    if (entry.median_of)
      distances.push_back(sampled.spreads[*entry.median_of]);
    else
      distances.push_back(entry.is_spread ? of_a_spread : of_the_others);
  return distances;
}

std::vector<Assignment> LearnedNumbers::assignments(const Vector &unbounded) const
{
  std::vector<Assignment> list;
  for (std::size_t entry = 0; entry < size(); ++entry)
    if (!starts_with(path(entry), "Equations/"))
      list.push_back({path(entry), format("{:.4g}", value(entry, unbounded[entry])), "--learn"});
  if (of_template.n_rates() > Population::n_usual_rates)
    for (const Assignment &assignment : assignments_to_equations(population(unbounded)))
      list.push_back(assignment);
  return list;
}

// Each of these two holds a whole list, so it has the certain parameters too.
std::vector<Assignment> LearnedNumbers::assignments_to_equations(const Population &learned) const
{
  std::vector<std::string> values, spreads;
  for (const auto &[name, value, spread] : equations->parameters) {
    if (spread == 0) {
      values.push_back(format("{}: {}", name, value));
      continue;
    }
    const std::size_t rate = Population::n_usual_rates + spreads.size();
    values.push_back(format("{}: {:.4g}", name, std::copysign(learned.medians[rate], value)));
    spreads.push_back(format("{}: {:.4g}", name, learned.spreads[rate]));
  }
  return {{"Equations/Parameters", join(values), "--learn"},
          {"Equations/Spreads", join(spreads), "--learn"}};
}
} // namespace oncoqmc
