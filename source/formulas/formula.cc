#include <oncoqmc/base/text.h>
#include <oncoqmc/formulas/formula.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <unordered_map>
#include <unordered_set>

namespace oncoqmc {
namespace {
/// A shorter form of an operator with these operands, if one of them is 0 or 1.
std::optional<Formula> simplify(Operator op, const Formulas &operands)
{
  const Formula &a = operands.front(), &b = operands.size() > 1 ? operands[1] : a;
  const bool is_product = op == Operator::multiply || op == Operator::chain;
  if ((is_product && (a.is(0) || b.is(0))) || (op == Operator::divide && a.is(0) && !b.is(0)))
    return Formula(0);
  if ((op == Operator::add && a.is(0)) || (is_product && a.is(1)))
    return b;
  if (((op == Operator::add || op == Operator::subtract) && b.is(0)) ||
      ((is_product || op == Operator::divide) && b.is(1)))
    return a;
  if (op == Operator::choose && a.number())
    return a.is(0) ? operands[2] : b;
  if (op == Operator::choose && b.number() && b.number() == operands[2].number())
    return b;
  return std::nullopt;
}

void add_nodes(const Formula &formula, std::unordered_set<const void *> &seen, Formulas &nodes)
{
  if (!seen.insert(formula.identity()).second)
    return;
  for (const Formula &operand : formula.operands())
    add_nodes(operand, seen, nodes);
  nodes.push_back(formula);
}
} // namespace

Formula::Formula(double number) : Formula(Node{Operator::number, {}, number}) {}

Formula::Formula(Variable variable) : Formula(Node{Operator::variable, {}, 0, variable}) {}

Formula Formula::apply(Operator op, Formulas operands)
{
  if (std::optional<Formula> simpler = simplify(op, operands))
    return *simpler;
  std::vector<double> numbers;
  for (const Formula &operand : operands)
    if (const std::optional<double> number = operand.number())
      numbers.push_back(*number);
  if (numbers.size() < operands.size())
    return Formula(Node{op, std::move(operands)});
  numbers.resize(3);
  return compute(op, numbers[0], numbers[1], numbers[2]);
}

std::optional<double> Formula::number() const
{
  return op() == Operator::number ? std::optional(node->number) : std::nullopt;
}

Formula formula::power(const Formula &base, const Formula &exponent)
{
  constexpr double largest_by_products = 1024;
  const double n = exponent.number().value_or(NAN);
  if (n == 0.5)
    return sqrt(base);
  if (!(n == std::floor(n) && std::abs(n) <= largest_by_products))
    return exp(chain(exponent, log(base)));
  if (n <= 0)
    return n == 0 ? 1 : 1 / power(base, -n);
  const Formula root = power(base, std::floor(n / 2));
  return root * root * (std::fmod(n, 2) == 1 ? base : 1);
}

double compute(Operator op, double a, double b, double c)
{
  // clang-format off
  switch (op) {
  case Operator::add:      return a + b;
  case Operator::subtract: return a - b;
  case Operator::multiply: return a * b;
  case Operator::chain:    return a == 0 || b == 0 ? 0 : a * b;
  case Operator::divide:   return a / b;
  case Operator::minimum:  return b < a || std::isnan(b) ? b : a;
  case Operator::maximum:  return a < b || std::isnan(b) ? b : a;
  case Operator::less:     return a < b ? 1 : 0;
  case Operator::at_most:  return a <= b ? 1 : 0;
  case Operator::equal:    return a == b ? 1 : 0;
  case Operator::choose:   return a != 0 ? b : c;
  case Operator::abs:      return std::abs(a);
  case Operator::sqrt:     return std::sqrt(a);
  case Operator::exp:      return std::exp(a);
  case Operator::log:      return std::log(a);
  case Operator::tanh:     return std::tanh(a);
  case Operator::sin:      return std::sin(a);
  case Operator::cos:      return std::cos(a);
  case Operator::atan:     return std::atan(a);
  case Operator::erf:      return std::erf(a);
  case Operator::erfc:     return std::erfc(a);
  case Operator::floor:    return std::floor(a);
  case Operator::number:
  case Operator::variable: break;
  }
  // clang-format on
  throw std::logic_error("This node is no operation.");
}

Formulas list_nodes(const Formulas &formulas)
{
  std::unordered_set<const void *> seen;
  Formulas nodes;
  for (const Formula &formula : formulas)
    add_nodes(formula, seen, nodes);
  return nodes;
}

bool depends_on(const Formulas &formulas, const std::function<bool(unsigned symbol)> &test)
{
  const Formulas nodes = list_nodes(formulas);
  return std::any_of(nodes.begin(), nodes.end(), [&](const Formula &node) {
    return node.op() == Operator::variable && test(node.variable().symbol);
  });
}

bool depends_on(const Formulas &formulas, unsigned symbol)
{
  return depends_on(formulas, [symbol](unsigned other) { return other == symbol; });
}

// Nodes that are alike get the same number, from their operands upwards.
bool are_alike(const Formula &first, const Formula &second)
{
  std::map<std::tuple<Operator, std::string, unsigned, std::vector<std::size_t>>, std::size_t>
      forms;
  std::unordered_map<const void *, std::size_t> form_of;
  for (const Formula &node : list_nodes({first, second})) {
    std::vector<std::size_t> operands;
    for (const Formula &operand : node.operands())
      operands.push_back(form_of.at(operand.identity()));
    if (node.op() == Operator::add || node.op() == Operator::multiply)
      std::sort(operands.begin(), operands.end());
    const std::string number = format("{}", node.number().value_or(0)); // A NaN cannot be sorted.
    form_of[node.identity()] =
        forms.try_emplace({node.op(), number, node.variable().symbol, operands}, forms.size())
            .first->second;
  }
  return form_of.at(first.identity()) == form_of.at(second.identity());
}

Formulas substitute(const Formulas &formulas, const Replacement &replacement)
{
  std::unordered_map<const void *, Formula> rebuilt;
  const auto all_rebuilt = [&](Formulas list) {
    for (Formula &formula : list)
      formula = rebuilt.at(formula.identity());
    return list;
  };
  for (const Formula &node : list_nodes(formulas))
    if (node.op() == Operator::variable)
      rebuilt[node.identity()] = replacement(node.variable().symbol).value_or(node);
    else
      rebuilt[node.identity()] =
          node.number() ? node : Formula::apply(node.op(), all_rebuilt(node.operands()));
  return all_rebuilt(formulas);
}

bool is_never_negative(const Formula &formula,
                       const std::function<bool(unsigned symbol)> &is_known_to_be)
{
  std::unordered_set<const void *> proven;
  const auto follows = [&](const Formula &node) {
    const auto holds_for = [&](unsigned k) {
      return proven.count(node.operands()[k].identity()) > 0;
    };
    switch (node.op()) {
    case Operator::number:
      return node.number() >= 0;
    case Operator::variable:
      return is_known_to_be(node.variable().symbol);
    case Operator::subtract:
      return holds_for(0) && node.operands()[1].number().value_or(1) <= 0;
    case Operator::add:
    case Operator::multiply:
    case Operator::chain:
    case Operator::divide:
    case Operator::minimum:
      return holds_for(0) && holds_for(1);
    case Operator::maximum:
      return holds_for(0) || holds_for(1);
    case Operator::choose:
      return holds_for(1) && holds_for(2);
    case Operator::tanh:
    case Operator::atan:
    case Operator::erf:
    case Operator::floor:
      return holds_for(0);
    case Operator::log:
    case Operator::sin:
    case Operator::cos:
      return false;
    default: // Comparisons, abs, sqrt, exp and erfc.
      return true;
    }
  };
  for (const Formula &node : list_nodes({formula}))
    if (follows(node))
      proven.insert(node.identity());
  return proven.count(formula.identity()) > 0;
}
} // namespace oncoqmc
