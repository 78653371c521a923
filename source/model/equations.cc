#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/equations.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
constexpr std::size_t most_operations = 2000;

std::string path_of(const std::string &key)
{
  return "Equations/" + key;
}

unsigned index_of(const std::string &name, const std::vector<std::string> &list,
                  const std::string &key, const std::string &list_key)
{
  const auto entry = std::find(list.begin(), list.end(), name);
  if (entry == list.end())
    throw InputError(path_of(key), format("{} is not among the {}", quote(name), list_key),
                     list.empty() ? "Add it there"
                                  : format("Did you mean {}?", quote(nearest(name, list))) +
                                        " Else add it there");
  return entry - list.begin();
}

void require_at_most(std::size_t count, std::size_t most, const std::string &key)
{
  if (count > most)
    throw InputError(path_of(key), format("it has {} entries", count),
                     format("Keep at most {}", most));
}

void define(Names &names, const std::string &name, const Formula &meaning, const std::string &key)
{
  require_name(name, path_of(key));
  if (name == "pi" || !names.emplace(name, meaning).second)
    throw InputError(path_of(key), format("the name {} is taken", quote(name)),
                     "Choose another. Each model has a, kappa, pi, t, u, u0, x, y and z");
}

class EquationReader {
public:
  EquationReader(const EquationSettings &settings, const std::string &shown)
  {
    names = names_without_species(settings);
    read_species(settings.species);
    read_parameters(settings);
    for (const auto &[name, text] : list_pairs(settings.definitions, ';', path_of("Definitions")))
      define(names, name, read(text, {path_of("Definitions"), "the definition of " + quote(name)}),
             "Definitions");
    read_tumor(settings.tumor);

    const Formulas ones(equations.n_species(), 1), zeros(ones.size(), 0);
    Formulas first_starts = zeros;
    first_starts[0] = symbol::value(symbol::initial_tumor);
    equations.reactions =
        read_each(settings.reactions, "Reactions", zeros, &EquationReader::read_after_start);
    equations.diffusivities = read_each(settings.diffusivities, "Diffusivities",
                                        Formulas(ones.size(), symbol::value(symbol::diffusion)));
    equations.initial_values = read_each(settings.initial_values, "Initial values", first_starts,
                                         &EquationReader::read_initial);
    equations.radiosensitivities =
        read_each(settings.radiosensitivities, "Radiosensitivities", ones);
    equations.chemosensitivities =
        read_each(settings.chemosensitivities, "Chemosensitivities", ones);
    read_killed_become(settings.killed_become);
    for (const auto &[label, text] : list_pairs(shown, ';', "Scans/Shown"))
      equations.shown.push_back(
          {label, read_after_start(text, {"Scans/Shown", "the formula for " + quote(label)})});
  }

  Equations equations;

private:
  void read_species(const std::string &text)
  {
    equations.species = list_entries(replace_all(text, ";", ","), ',');
    require_at_most(equations.species.size(), most_species, "Species");
    for (unsigned s = 0; s < equations.n_species(); ++s) {
      const std::string &name = equations.species[s];
      if (name == "u" && equations.n_species() == 1) // It is the tumour then.
        names.erase(name);
      define(names, name, symbol::value(symbol::first_species + s), "Species");
      // Each species names files, and some file systems take A for a.
      for (unsigned other = 0; other < s; ++other)
        if (fold(equations.species[other]) == fold(name))
          throw InputError(path_of("Species"),
                           format("{} differs from another only in its capitals", quote(name)),
                           "Choose another name");
    }
  }

  void read_parameters(const EquationSettings &settings)
  {
    const auto number_in = [](const std::string &name, const std::string &text, const char *key) {
      if (const std::optional<double> number = to_number(text))
        return *number;
      throw InputError(path_of(key),
                       format("{} has {}, which is no number", quote(name), quote(text)),
                       "Write decimals with a point. A formula belongs in Definitions");
    };
    std::vector<std::string> listed;
    for (const auto &[name, text] : list_pairs(settings.parameters, ',', path_of("Parameters"))) {
      equations.parameters.push_back({name, number_in(name, text, "Parameters"), 0});
      listed.push_back(name);
    }
    for (const auto &[name, text] : list_pairs(settings.spreads, ',', path_of("Spreads"))) {
      auto &parameter = equations.parameters[index_of(name, listed, "Spreads", "Parameters")];
      parameter.spread = number_in(name, text, "Spreads");
      if (parameter.spread < 0 || parameter.spread > 10)
        throw InputError(path_of("Spreads"), format("that of {} is {}", name, text),
                         "Give a number from 0 to 10");
      if (parameter.spread > 0 && parameter.value == 0)
        throw InputError(path_of("Spreads"), format("it multiplies {}, which is 0", name),
                         "Give that its median in Parameters, or remove the spread");
    }

    for (const Equations::Parameter &parameter : equations.parameters) {
      // Results list an uncertain parameter beside the inputs that have these names.
      if (parameter.spread > 0 &&
          is_one_of(
              parameter.name,
              "diffusion, proliferation, radiotherapy, chemotherapy, visibility, age, origin"))
        throw InputError(path_of("Spreads"),
                         format("the results have another input named {}", parameter.name),
                         "Rename the parameter");
      const Formula factor = symbol::value(symbol::first_factor + equations.uncertain.size());
      define(names, parameter.name, parameter.value * (parameter.spread > 0 ? factor : 1),
             "Parameters");
      if (parameter.spread > 0)
        equations.uncertain.push_back(parameter);
    }
    require_at_most(equations.uncertain.size(), most_uncertain_parameters, "Spreads");
  }

  void read_tumor(const std::string &text)
  {
    const FormulaPlace place = {path_of("Tumor"), "the formula"};
    equations.tumor = read_after_start(text.empty() ? join(equations.species, " + ") : text, place);
    if (depends_on({equations.tumor}, symbol::tumor))
      throw InputError(place.parameter, "it defines u, and so cannot name u", "Name the species");
    if (!depends_on({equations.tumor}, symbol::is_species))
      throw InputError(place.parameter, "it depends on no species", "Name at least one");
    const auto tumor_for_u = [&](unsigned any) {
      return any == symbol::tumor ? std::optional(equations.tumor) : std::nullopt;
    };
    for (auto &[name, meaning] : names)
      meaning = substitute({meaning}, tumor_for_u)[0];
  }

  /// Definitions can multiply a formula's size, so the limit is on all that has been read.
  Formula read(const std::string &text, const FormulaPlace &place)
  {
    const Formula &formula = all_read.emplace_back(read_formula(text, names, place));
    const Formulas nodes = list_nodes(all_read);
    const auto is_operation = [](const Formula &node) { return !node.operands().empty(); };
    if (std::size_t(std::count_if(nodes.begin(), nodes.end(), is_operation)) > most_operations)
      throw InputError(place.parameter, format("with {}, the model is too large", place.owner),
                       format("Keep all its formulas within {} operations", most_operations));
    if (!std::isfinite(formula.number().value_or(0)))
      throw InputError(place.parameter,
                       format("{}, {}, is no finite number", place.owner, quote(text)),
                       "Check its divisions, roots and logarithms");
    return formula;
  }

  Formula read_after_start(const std::string &text, const FormulaPlace &place)
  {
    Formula formula = read(text, place);
    if (depends_on({formula}, symbol::initial_tumor))
      throw InputError(place.parameter, place.owner + " depends on u0",
                       "Only Initial values may. To keep u0, start a species with it");
    return formula;
  }

  Formula read_initial(const std::string &text, const FormulaPlace &place)
  {
    Formula formula = read(text, place);
    if (depends_on({formula}, symbol::is_species))
      throw InputError(place.parameter, place.owner + " depends on u or on a species",
                       "Name u0 for the tumour that Initial condition gives");
    return formula;
  }

  Formula read_coefficient(const std::string &text, const FormulaPlace &place)
  {
    Formula formula = read_after_start(text, place);
    if (formula.number().value_or(0) < 0)
      throw InputError(place.parameter, place.owner + " is negative", "Give at least 0");
    return formula;
  }

  using ReadOne = Formula (EquationReader::*)(const std::string &, const FormulaPlace &);

  Formulas read_each(const std::string &text, const std::string &key, Formulas usual,
                     ReadOne read_one = &EquationReader::read_coefficient)
  {
    const std::vector<std::string> entries = list_entries(text, ';');
    if (!entries.empty() && entries.size() != usual.size())
      throw InputError(path_of(key),
                       format("it has {} formula(s), but the Species are {}", entries.size(),
                              join(equations.species)),
                       "Give one for each, with semicolons between them");
    for (std::size_t s = 0; s < entries.size(); ++s)
      usual[s] =
          (this->*read_one)(entries[s], {path_of(key), "the formula for " + equations.species[s]});
    return usual;
  }

  void read_killed_become(const std::string &text)
  {
    constexpr const char *key = "Killed become";
    equations.killed_become.resize(equations.n_species());
    for (const auto &[source, sink] : list_pairs(text, ',', path_of(key))) {
      if (source == sink)
        throw InputError(path_of(key), format("{} would become itself", quote(source)),
                         "Name another species, or give this one the sensitivity 0");
      equations.killed_become[index_of(source, equations.species, key, "Species")] =
          index_of(sink, equations.species, key, "Species");
    }
  }

  Names &names = equations.names;
  Formulas all_read;
};

void refuse_formulas_without_species(EquationSettings settings, const std::string &shown,
                                     bool has_integrals)
{
  ParameterTable table;
  settings.declare(table);
  for (const Parameter &parameter : table.parameters())
    if (!parameter.value.empty() && !(has_integrals && parameter.path == "Equations/Maps"))
      throw InputError(parameter.path, "it needs Equations/Species, which is empty",
                       "Name the species there, as in cells, or leave this empty");
  if (!shown.empty())
    throw InputError("Scans/Shown", "it needs Equations/Species, which is empty",
                     "Type the model's Equations, or leave this empty");
}

void warn_of_unused_parameters(const Equations &equations)
{
  for (unsigned k = 0; k < equations.uncertain.size(); ++k)
    if (!depends_on(equations.all_formulas(), symbol::first_factor + k))
      logging::warn(format("Equations/Spreads makes {} uncertain, but no formula depends on it.",
                           equations.uncertain[k].name));
}
} // namespace

Names names_without_species(const EquationSettings &settings)
{
  Names names = {{"a", symbol::value(symbol::diffusion)},
                 {"kappa", symbol::value(symbol::proliferation)},
                 {"t", symbol::value(symbol::time)},
                 {"u", symbol::value(symbol::tumor)},
                 {"u0", symbol::value(symbol::initial_tumor)},
                 {"x", symbol::value(symbol::x)},
                 {"y", symbol::value(symbol::y)},
                 {"z", symbol::value(symbol::z)}};
  require_at_most(settings.maps.size(), most_maps, "Maps");
  for (unsigned m = 0; m < settings.maps.size(); ++m)
    define(names, settings.maps[m].name, symbol::value(symbol::first_map + m), "Maps");
  return names;
}

std::shared_ptr<const Equations> Equations::read(const EquationSettings &settings,
                                                 const std::string &shown, bool has_integrals)
{
  if (settings.species.empty()) {
    refuse_formulas_without_species(settings, shown, has_integrals);
    return nullptr;
  }
  auto equations = std::make_shared<const Equations>(EquationReader(settings, shown).equations);
  warn_of_unused_parameters(*equations);
  return equations;
}

bool Equations::has_plain_diffusion() const
{
  for (unsigned s = 0; s < n_species(); ++s)
    if (diffuses(s) && !diffuses_by_tissue(s))
      return true;
  return false;
}

// This tries thin densities, so that a cap such as min(1, live + dead) passes.
bool Equations::tumor_scales_with_species() const
{
  const auto tumor_at = [&](double scale) {
    const auto value_of = [&](unsigned any) {
      return Formula(
          symbol::is_species(any) ? scale * (0.02 + 0.007 * (any - symbol::first_species)) : 0.9);
    };
    return *substitute({tumor}, value_of)[0].number();
  };
  const auto scales_by = [&](double scale) {
    return std::abs(tumor_at(scale) - scale * tumor_at(1)) <= 1e-9 * std::abs(tumor_at(1));
  };
  return scales_by(0.1) && scales_by(2);
}

// This tries the species at all densities that leave room in the tissue, so that a cap passes here
// too, and all other inputs at sizes from 0.001 to 1000.
bool Equations::is_part_of_tumor(const Formula &formula) const
{
  constexpr unsigned n_trials = 256;
  const double full = unit_of_tumor();
  for (unsigned trial = 1; trial <= n_trials; ++trial) {
    const auto value_of = [&](unsigned any) {
      const double share = std::fmod(trial * std::log(2.5 + any), 1); // Evenly spread over [0, 1).
      // The power makes most species thin, so that one can fill the tissue among many.
      return Formula(symbol::is_species(any) ? full * std::pow(share, n_species())
                                             : std::pow(10, 6 * share - 3));
    };
    const Formulas values = substitute({formula, tumor}, value_of);
    const double part = *values[0].number(), whole = *values[1].number();
    if (whole < full && !(part >= 0 && part <= whole * (1 + 1e-12)))
      return false;
  }
  return true;
}

double Equations::unit_of_tumor() const
{
  const Formulas start = substitute(initial_values, [](unsigned) { return Formula(1); });
  const auto value_of = [&](unsigned any) {
    return symbol::is_species(any) ? start[any - symbol::first_species] : 1;
  };
  const double size = std::abs(*substitute({tumor}, value_of)[0].number());
  return std::isfinite(size) && size > 1 ? std::exp2(std::floor(std::log2(size))) : 1;
}

Formulas Equations::rates() const
{
  Formulas list;
  for (const Formulas *part : {&reactions, &diffusivities, &chemosensitivities})
    list.insert(list.end(), part->begin(), part->end());
  return list;
}

Formulas Equations::all_formulas() const
{
  Formulas list = rates();
  for (const Formulas *part : {&initial_values, &radiosensitivities})
    list.insert(list.end(), part->begin(), part->end());
  list.push_back(tumor);
  for (const Shown &label : shown)
    list.push_back(label.formula);
  return list;
}
} // namespace oncoqmc
