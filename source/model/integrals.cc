#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/integrals.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
/// A tissue has its own name with underscores, that in lower case, and each tag one like tissue_3.
Names names_of_tissues(const MeshFigures &mesh)
{
  Names names;
  unsigned own_symbol = symbol::first_tag;
  for (const auto &[tag, name] : mesh.tissue_names) {
    const std::string spelt = to_identifier(name);
    for (const std::string &each : std::set{spelt, lower_case(spelt), format("tissue_{}", tag)})
      if (is_name(each))
        names[each] = names[each] + symbol::value(own_symbol);
    ++own_symbol;
  }
  return names;
}

/// Where two things have one name, a tissue gives way.
Names names_for_integrals(const EquationSettings &settings, const Equations *equations,
                          const MeshFigures &mesh)
{
  Names names = equations ? equations->names : names_without_species(settings);
  for (const char *random : {"a", "kappa", "u0"})
    names.erase(random);
  names["u"] = symbol::value(symbol::tumor);
  names.merge(names_of_tissues(mesh));
  return names;
}

/// Definitions and Parameters can bring in what is random.
void require_known_inputs(const Integral &integral)
{
  const auto is_random = [](unsigned any) {
    return any == symbol::diffusion || any == symbol::proliferation || symbol::is_factor(any) ||
           any == symbol::initial_tumor;
  };
  if (depends_on({integral.integrand}, is_random))
    throw InputError(
        integrals_parameter,
        format("{} depends on a, kappa, u0 or an uncertain parameter", quote(integral.name)),
        "Use only u, the species, x, y, z, t, fixed Parameters, Maps and tissues");
}
} // namespace

Formula Integral::in_cells_of(int tag) const
{
  const auto indicator = [&](unsigned any) -> std::optional<Formula> {
    if (any < symbol::first_tag)
      return std::nullopt;
    return tags[any - symbol::first_tag] == tag ? 1 : 0;
  };
  return substitute({integrand}, indicator)[0];
}

bool Integral::has_jumps() const
{
  const auto jumps = [](const Formula &node) {
    const Operator op = node.op();
    return (op == Operator::less || op == Operator::at_most || op == Operator::equal ||
            op == Operator::floor) &&
           depends_on(node.operands(), symbol::is_of_state);
  };
  const Formulas nodes = list_nodes({integrand});
  return std::any_of(nodes.begin(), nodes.end(), jumps);
}

bool Integral::is_zero_without_tumor() const
{
  const auto empty_state = [](unsigned any) {
    return symbol::is_of_state(any) ? std::optional(Formula(0)) : std::nullopt;
  };
  return substitute({integrand}, empty_state)[0].is(0);
}

std::vector<Integral> read_integrals(const std::string &text, const EquationSettings &settings,
                                     const Equations *equations, const MeshFigures &mesh,
                                     const std::vector<NodalValues> &values_of_maps)
{
  const NamedTexts pairs = list_pairs(text, ';', integrals_parameter);
  if (pairs.empty())
    return {};
  if (pairs.size() > most_integrals)
    throw InputError(integrals_parameter, format("it has {} entries", pairs.size()),
                     format("Keep at most {}", most_integrals));

  const Names names = names_for_integrals(settings, equations, mesh);
  const auto maps = std::make_shared<const std::vector<NodalValues>>(values_of_maps);
  std::vector<int> tags;
  for (const auto &[tag, name] : mesh.tissue_names)
    tags.push_back(tag);

  std::vector<Integral> integrals;
  for (const auto &[name, formula] : pairs) {
    require_name(name, integrals_parameter);
    const FormulaPlace place = {integrals_parameter, "the formula for " + quote(name)};
    const Integral &integral =
        integrals.emplace_back(Integral{name, read_formula(formula, names, place), tags, maps});
    require_known_inputs(integral);
    if (integral.has_jumps())
      logging::warn(format("The integral {} jumps as the state changes, and its gradient misses "
                           "that. A steep tanh() in place of the comparison would mend it.",
                           name));
  }
  return integrals;
}
} // namespace oncoqmc
