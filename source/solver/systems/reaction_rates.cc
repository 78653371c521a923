#include <oncoqmc/formulas/differentiation.h>
#include <oncoqmc/solver/systems/reaction_rates.h>

#include <algorithm>
#include <deque>
#include <unordered_set>

namespace oncoqmc {
namespace {
using namespace formula;

/// Entry [j][s] is the derivative of the reaction of s by the species j.
using Influences = std::vector<Formulas>;

/// The shortest loop from a species back to itself on which no influence is returned directly.
/// Empty if there is none.
std::vector<unsigned> find_one_way_loop(const Influences &influences, unsigned start)
{
  std::vector<bool> is_reached(influences.size());
  for (std::deque<std::vector<unsigned>> paths = {{start}}; !paths.empty(); paths.pop_front())
    for (unsigned next = 0; next < influences.size(); ++next) {
      std::vector<unsigned> path = paths.front();
      if (influences[path.back()][next].is(0) || !influences[next][path.back()].is(0) ||
          is_reached[next])
        continue;
      if (next == start)
        return path;
      is_reached[next] = true;
      path.push_back(next);
      paths.push_back(path);
    }
  return {};
}

Formula mean_around(const std::vector<unsigned> &loop, const Influences &influences)
{
  Formula product = 1;
  for (std::size_t k = 0; k < loop.size(); ++k)
    product = chain(product, influences[loop[k]][loop[(k + 1) % loop.size()]]);
  return loop.size() == 2 ? sqrt(abs(product))
                          : exp(log(abs(product)) / static_cast<double>(loop.size()));
}
} // namespace

Formulas estimate_rates(const Formulas &reactions,
                        const std::function<Formula(const Formula &)> &own)
{
  Influences influences;
  for (unsigned j = 0; j < reactions.size(); ++j)
    influences.push_back(differentiate(reactions, symbol::first_species + j));
  Formulas rates;
  for (unsigned s = 0; s < reactions.size(); ++s) {
    rates.push_back(own(influences[s][s]));
    for (unsigned j = 0; j < s; ++j) {
      const Formula exchange = mean_around({j, s}, influences);
      rates[s] = rates[s] + exchange;
      rates[j] = rates[j] + exchange;
    }
    if (const std::vector<unsigned> loop = find_one_way_loop(influences, s); !loop.empty())
      rates[s] = rates[s] + mean_around(loop, influences);
  }
  return rates;
}

Formula fastest_rhythm(const Formulas &formulas)
{
  Formula fastest = 0;
  for (const Formula &node : list_nodes(formulas))
    if (node.op() == Operator::sin || node.op() == Operator::cos)
      fastest = max(fastest, abs(differentiate(node.operands(), symbol::time)[0]));
  return fastest;
}

bool is_polynomial_in(const Formula &formula, unsigned symbol)
{
  std::unordered_set<const void *> dependent;
  const auto depends = [&](const Formula &node) { return dependent.count(node.identity()) > 0; };
  for (const Formula &node : list_nodes({formula})) {
    const Operator op = node.op();
    const bool is_symbol = op == Operator::variable && node.variable().symbol == symbol;
    if (!is_symbol && std::none_of(node.operands().begin(), node.operands().end(), depends))
      continue;
    const bool divides_by_constant = op == Operator::divide && !depends(node.operands()[1]);
    if (!is_symbol && !divides_by_constant && op != Operator::add && op != Operator::subtract &&
        op != Operator::multiply)
      return false;
    dependent.insert(node.identity());
  }
  return true;
}
} // namespace oncoqmc
