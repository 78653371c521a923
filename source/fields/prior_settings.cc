#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/fields/field_model.h>

#include <algorithm>
#include <cstdlib>

namespace oncoqmc {
FieldSettings::FieldSettings(Input field)
{
  for (const FieldModelEntry &entry : FieldModels::all())
    models[entry.name] = entry.make(field);
}

void FieldSettings::declare(ParameterTable &table)
{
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
  if (input < n_fields)
    table.all_affect(affects::prior, [&] { fields[input].declare(table); });
}

std::string PriorSettings::name_of(unsigned input) const
{
  return input < first_parameter_input
             ? lower_case(input_sections[input])
             : equations->uncertain.at(input - first_parameter_input).name;
}

std::string PriorSettings::title_of(unsigned input) const
{
  return input < first_parameter_input ? input_sections[input] : name_of(input);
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

PriorSettings PriorSettings::at_zero() const
{
  PriorSettings fixed = *this;
  fixed.spreads = {};
  for (FieldSettings &field : fixed.fields)
    field.terms = 0;
  return fixed;
}
} // namespace oncoqmc
