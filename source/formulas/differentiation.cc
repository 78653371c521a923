#include <oncoqmc/base/point.h>
#include <oncoqmc/formulas/differentiation.h>

#include <unordered_map>

namespace oncoqmc {
namespace {
using formula::chain;
using formula::choose;
using formula::less;

/// The derivative of a node by its operand number k.
Formula slope(const Formula &node, std::size_t k)
{
  const Formula &a = node.operands().front(), &b = node.operands().back();
  const auto one_if = [](bool is_wanted, const Formula &condition) {
    return choose(condition, is_wanted ? 1 : 0, is_wanted ? 0 : 1);
  };
  // clang-format off
  switch (node.op()) {
  case Operator::add:      return 1;
  case Operator::subtract: return k == 0 ? 1 : -1;
  case Operator::multiply:
  case Operator::chain:    return k == 0 ? b : a;
  case Operator::divide:   return k == 0 ? 1 / b : -(node / b);
  case Operator::minimum:  return one_if(k == 1, less(b, a));
  case Operator::maximum:  return one_if(k == 1, less(a, b));
  case Operator::choose:   return k == 0 ? 0 : one_if(k == 1, a);
  case Operator::abs:      return choose(less(a, 0), -1, 1);
  case Operator::sqrt:     return 0.5 / node;
  case Operator::exp:      return node;
  case Operator::log:      return 1 / a;
  case Operator::tanh:     return 1 - node * node;
  case Operator::sin:      return formula::cos(a);
  case Operator::cos:      return -formula::sin(a);
  case Operator::atan:     return 1 / (1 + a * a);
  case Operator::erf:      return 2 / std::sqrt(pi) * formula::exp(-(a * a));
  case Operator::erfc:     return -2 / std::sqrt(pi) * formula::exp(-(a * a));
  default:                 return 0; // The others are constant but for their jumps.
  }
  // clang-format on
}

/// sum + slope * factor. A subtraction saves the product with -1.
Formula add_term(const Formula &sum, const Formula &slope, const Formula &factor)
{
  if (slope.is(-1) || factor.is(-1))
    return sum - (slope.is(-1) ? factor : slope);
  return sum + chain(slope, factor);
}
} // namespace

Formulas change_of(const Formulas &formulas,
                   const std::function<Formula(unsigned symbol)> &change_of_variable)
{
  std::unordered_map<const void *, Formula> changes;
  for (const Formula &node : list_nodes(formulas)) {
    Formula sum = node.op() == Operator::variable ? change_of_variable(node.variable().symbol) : 0;
    for (std::size_t k = 0; k < node.operands().size(); ++k)
      sum = add_term(sum, slope(node, k), changes.at(node.operands()[k].identity()));
    changes[node.identity()] = sum;
  }
  Formulas result;
  for (const Formula &formula : formulas)
    result.push_back(changes.at(formula.identity()));
  return result;
}

Formulas differentiate(const Formulas &formulas, unsigned symbol)
{
  return change_of(formulas, [symbol](unsigned other) { return other == symbol ? 1 : 0; });
}

// Reverse mode: a node has all of its weight once those that use it have passed theirs on.
Formulas gradient(const Formulas &formulas, const Formulas &weights,
                  const std::vector<unsigned> &symbols)
{
  std::unordered_map<const void *, Formula> by_node;
  for (std::size_t k = 0; k < formulas.size(); ++k) {
    Formula &sum = by_node[formulas[k].identity()];
    sum = sum + weights[k];
  }

  std::unordered_map<unsigned, Formula> by_symbol;
  const Formulas nodes = list_nodes(formulas);
  for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
    const Formula weight = by_node[node->identity()];
    if (node->op() == Operator::variable) {
      Formula &sum = by_symbol[node->variable().symbol];
      sum = sum + weight;
    }
    for (std::size_t k = 0; k < node->operands().size(); ++k) {
      Formula &sum = by_node[node->operands()[k].identity()];
      sum = add_term(sum, slope(*node, k), weight);
    }
  }

  Formulas result;
  for (const unsigned symbol : symbols)
    result.push_back(by_symbol[symbol]);
  return result;
}
} // namespace oncoqmc
