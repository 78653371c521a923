#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/fields/field_model.h>
#include <oncoqmc/imaging/labels.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace oncoqmc {
FieldSettings::FieldSettings(Input field)
{
  for (const FieldModelEntry &entry : FieldModels::all())
    models[entry.name] = entry.make(field);
}

void FieldSettings::declare(ParameterTable &table)
{
  table.add_text(
      "Tissue spreads", tissue_spreads, "pairs such as white matter: 0.5", "",
      "Multiplies the factor of a tag, range or name by exp(spread * y), with a standard "
      "normal y for each pair.");
  table.last_affects(affects::prior | affects::discretization);
  std::vector<std::string> names = {"deterministic"},
                           meanings = {"deterministic has no random series."};
  for (const FieldModelEntry &entry : FieldModels::all()) {
    names.push_back(entry.name);
    meanings.push_back(format("{} is {}.", entry.name, entry.meaning));
  }
  table.add_choice("Model", model_name, names, join(meanings, " "));
  table.add("Terms", terms, {1, 100000}, "The number of terms of the random series.");
  for (const FieldModelEntry &entry : FieldModels::all())
    models.at(entry.name)->declare(table);
}

const FieldModel *FieldSettings::model() const
{
  const auto entry = models.find(model_name);
  return entry == models.end() ? nullptr : entry->second.get();
}

void KlSettings::declare(ParameterTable &table)
{
  table.section("Karhunen-Loeve", affects::prior, [&] {
    table.add_choice("Solver", solver, {"auto", "cholesky", "amg"},
                     "Sparse Cholesky on one process, or algebraic multigrid on the ranks of one "
                     "sample. auto takes Cholesky where it fits.");
    table.add("Tolerance", tolerance, {1e-9, 1e-2}, "",
              "The relative residual allowed in an eigenpair. An eigenvalue's error is at most "
              "twice this.");
    table.add_path("Cache directory", cache_directory, ParameterTable::PathKind::directory,
                   "a folder, the word none, or nothing",
                   "Where expansions are kept for later runs. Empty: oncoqmc in the user's cache "
                   "folder.",
                   [](const std::string &text) { return fold(text) != "none"; });
    table.last_affects(affects::nothing);
  });
}

std::string KlSettings::cache_file(const std::string &key, const std::string &extension) const
{
  const auto variable = [](const char *name) {
    return std::string(std::getenv(name) ? std::getenv(name) : "");
  };
  std::string folder = cache_directory;
  if (folder.empty() && !variable("XDG_CACHE_HOME").empty())
    folder = variable("XDG_CACHE_HOME") + "/oncoqmc";
  else if (folder.empty() && !variable("HOME").empty())
    folder = variable("HOME") + "/.cache/oncoqmc";
  if (folder.empty() || fold(folder) == "none")
    return "";
  return format("{}/{:016x}.{}", folder, hash_bytes(key.data(), key.size()), extension);
}

void VisibilitySettings::declare(ParameterTable &table)
{
  table.section("Visibility", affects::prior, [&] {
    table.add("Spread", spread, {0, 10}, "",
              "A scan shows logistic(logit(u) + e) in place of u, where e is Gaussian with this "
              "deviation and differs from scan to scan. 0 takes each scan for the tumour itself.");
    table.add("Time", time, Bounds::positive(), "days",
              "The correlation of two scans' e falls by the factor 2.718 over this time.");
    table.add("Noise share", noise_share, {0, 1}, "",
              "The share of the variance of e that is each scan's own, however close another is.");
  });
}

std::size_t VisibilitySettings::n_terms() const
{
  if (spread == 0)
    return 0;
  const std::size_t n_scans = scans.follow_ups.size() + (scans.gives_start ? 1 : 0);
  return n_scans + 1;
}

void PriorSettings::declare(ParameterTable &table, Input input)
{
  constexpr std::array<const char *, chemotherapy_input + 1> scaled = {
      "the coefficient", "the coefficient", "Alpha", "Efficacy"};
  table.add("Spread", spreads[input], {0, 10}, "",
            format("Multiplies {} everywhere by exp(spread * y), with y standard normal.",
                   scaled[input]));
  table.last_affects(affects::prior);
  table.all_affect(affects::prior, [&] {
    if (input == proliferation_input)
      table.add("Correlation", correlation, {-most_correlation, most_correlation}, "",
                "Between the logarithms of the factors that this Spread and Diffusion's give.");
    if (input < n_fields)
      fields[input].declare(table);
  });
}

void PriorSettings::complete()
{
  if (correlation != 0 && (spreads[diffusion_input] == 0 || spreads[proliferation_input] == 0))
    throw InputError("Proliferation/Correlation", "one of the two rates has no Spread",
                     "Give both Diffusion and Proliferation one, or set this to 0");
  for (unsigned k = 0; equations && k < equations->uncertain.size(); ++k)
    spreads[first_parameter_input + k] = equations->uncertain[k].spread;
  for (unsigned f = 0; f < n_fields; ++f) {
    const std::string path = format("{}/Tissue spreads", input_sections[f]);
    std::vector<std::string> &tissues = fields[f].uncertain_tissues;
    for (const auto &[tissue, spread] : parse_value_table(fields[f].tissue_spreads, path)) {
      if (spread > 10)
        throw InputError(path, format("that of {} is {}", quote(tissue), spread),
                         "Give a number from 0 to 10");
      if (spread == 0)
        continue;
      if (tissues.size() == most_uncertain_tissues)
        throw InputError(path, "it has too many tissues",
                         format("Keep at most {}", most_uncertain_tissues));
      spreads[tissue_input(f, tissues.size())] = spread;
      tissues.push_back(tissue);
    }
  }

  std::vector<std::string> names = names_of_terms();
  std::sort(names.begin(), names.end());
  if (const auto twin = std::adjacent_find(names.begin(), names.end()); twin != names.end())
    throw InputError(equations ? "Equations/Spreads" : "Tissue spreads",
                     format("two uncertain inputs have the name {}", quote(*twin)),
                     "List each tissue once, and give parameters other names");
}

std::string PriorSettings::name_of(unsigned input) const
{
  if (input >= first_tissue_input)
    return to_identifier(lower_case(title_of(input)));
  return input < first_parameter_input ? lower_case(title_of(input)) : title_of(input);
}

std::string PriorSettings::title_of(unsigned input) const
{
  if (input < first_parameter_input)
    return input_sections[input];
  if (input < first_tissue_input)
    return equations->uncertain.at(input - first_parameter_input).name;
  const unsigned field = field_of_tissue(input);
  return format("{} in {}", input_sections[field],
                fields[field].uncertain_tissues.at(input - tissue_input(field, 0)));
}

std::vector<Term> PriorSettings::list_terms() const
{
  std::vector<Term> terms;
  for (unsigned input = 0; input < n_inputs; ++input)
    if (spreads[input] > 0)
      terms.push_back({input, true, 0});
  for (std::size_t k = 0; k < std::max(fields[0].n_terms(), fields[1].n_terms()); ++k)
    for (unsigned field = 0; field < n_fields; ++field)
      if (k < fields[field].n_terms())
        terms.push_back({field, false, k});
  for (std::size_t k = 0; k < origin.size(); ++k)
    terms.push_back({origin_input, false, k});
  for (std::size_t k = 0; k < visibility.n_terms(); ++k)
    terms.push_back({visibility_input, false, k});
  return terms;
}

std::vector<std::string> PriorSettings::names_of_terms() const
{
  std::vector<std::string> names;
  for (const auto &[input, is_spread, index] : list_terms())
    names.push_back(is_spread ? name_of(input) : format("{}_{}", name_of(input), index + 1));
  return names;
}

// The entries of y stay independent. With the correlation r, the proliferation takes the share r of
// the diffusion's entry, which comes just before its own, and sqrt(1 - r^2) of that own.
std::vector<Loading> PriorSettings::list_loadings() const
{
  std::vector<Loading> loadings;
  std::size_t entry = 0;
  for (unsigned input = 0; input < n_inputs; ++input) {
    if (spreads[input] == 0)
      continue;
    const double shared = input == proliferation_input ? correlation : 0;
    if (shared != 0)
      loadings.push_back({input, entry - 1, spreads[input] * shared});
    loadings.push_back({input, entry++, spreads[input] * std::sqrt(1 - shared * shared)});
  }
  return loadings;
}

PriorSettings PriorSettings::at_zero() const
{
  PriorSettings fixed = *this;
  fixed.spreads = {};
  for (FieldSettings &field : fixed.fields)
    field.terms = 0;
  return fixed;
}
} // namespace oncoqmc
