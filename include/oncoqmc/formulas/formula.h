#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace oncoqmc {
/// What a node of a Formula does with its operands a, b and c. A comparison gives 1 or 0.
enum class Operator {
  number,
  variable,
  add,
  subtract,
  multiply,
  chain, ///< a b, but 0 if either is 0, even where the other is infinite: for the chain rule.
  divide,
  minimum,
  maximum,
  less,
  at_most,
  equal,
  choose, ///< b where a is not 0, and c elsewhere.
  abs,
  sqrt,
  exp,
  log,
  tanh,
  sin,
  cos,
  atan,
  erf,
  erfc,
  floor
};

/// An input of a formula. Whoever makes the formula says what the symbols stand for.
struct Variable {
  enum class Role {
    value,
    change, ///< Of that symbol's value, in a tangent.
    weight  ///< Of the output with this number, in a transposed derivative.
  };

  unsigned symbol = 0;
  Role role = Role::value;
};

/// An expression as an immutable graph of operators, which is cheap to copy. Building one
/// simplifies it: numbers are folded, and 0 and 1 drop out of sums and products. So a derivative
/// that vanishes is the number 0, and costs nothing.
class Formula {
public:
  Formula(double number = 0); // Not explicit, so that 1 - u reads as it should.
  explicit Formula(Variable variable);

  static Formula apply(Operator op, std::vector<Formula> operands);

  Operator op() const { return node->op; }
  const std::vector<Formula> &operands() const { return node->operands; }
  Variable variable() const { return node->variable; }

  /// Nothing unless the formula is a plain number.
  std::optional<double> number() const;
  bool is(double value) const { return number() == value; }

  /// The same for all copies of a formula. Graphs share nodes, so each walk notes where it has
  /// been.
  const void *identity() const { return node.get(); }

  // clang-format off
  friend Formula operator+(const Formula &a, const Formula &b) { return apply(Operator::add, {a, b}); }
  friend Formula operator-(const Formula &a, const Formula &b) { return apply(Operator::subtract, {a, b}); }
  friend Formula operator*(const Formula &a, const Formula &b) { return apply(Operator::multiply, {a, b}); }
  friend Formula operator/(const Formula &a, const Formula &b) { return apply(Operator::divide, {a, b}); }
  friend Formula operator-(const Formula &a) { return 0 - a; }
  // clang-format on

private:
  struct Node {
    Operator op;
    std::vector<Formula> operands = {};
    double number = 0;
    Variable variable = {};
  };

  explicit Formula(Node parts) : node(std::make_shared<const Node>(std::move(parts))) {}

  std::shared_ptr<const Node> node;
};

using Formulas = std::vector<Formula>;

/// The operators that have no sign of their own in C++.
namespace formula {
// clang-format off
inline Formula chain(const Formula &a, const Formula &b) { return Formula::apply(Operator::chain, {a, b}); }
inline Formula min(const Formula &a, const Formula &b) { return Formula::apply(Operator::minimum, {a, b}); }
inline Formula max(const Formula &a, const Formula &b) { return Formula::apply(Operator::maximum, {a, b}); }
inline Formula less(const Formula &a, const Formula &b) { return Formula::apply(Operator::less, {a, b}); }
inline Formula at_most(const Formula &a, const Formula &b) { return Formula::apply(Operator::at_most, {a, b}); }
inline Formula equal(const Formula &a, const Formula &b) { return Formula::apply(Operator::equal, {a, b}); }
inline Formula abs(const Formula &a) { return Formula::apply(Operator::abs, {a}); }
inline Formula sqrt(const Formula &a) { return Formula::apply(Operator::sqrt, {a}); }
inline Formula exp(const Formula &a) { return Formula::apply(Operator::exp, {a}); }
inline Formula log(const Formula &a) { return Formula::apply(Operator::log, {a}); }
inline Formula sin(const Formula &a) { return Formula::apply(Operator::sin, {a}); }
inline Formula cos(const Formula &a) { return Formula::apply(Operator::cos, {a}); }
// clang-format on

inline Formula choose(const Formula &condition, const Formula &yes, const Formula &no)
{
  return Formula::apply(Operator::choose, {condition, yes, no});
}

/// A small whole exponent becomes products, which take a negative base too.
Formula power(const Formula &base, const Formula &exponent);
} // namespace formula

/// What an operator gives for plain numbers.
double compute(Operator op, double a, double b = 0, double c = 0);

/// Each node of some formulas once, and each after its operands.
Formulas list_nodes(const Formulas &formulas);

/// Whether any of the formulas has a variable whose symbol passes the test.
bool depends_on(const Formulas &formulas, const std::function<bool(unsigned symbol)> &test);
bool depends_on(const Formulas &formulas, unsigned symbol);

/// Whether two formulas are built alike, but for the order within each sum and product of two.
bool are_alike(const Formula &first, const Formula &second);

/// The formulas with each variable for which there is a replacement replaced.
using Replacement = std::function<std::optional<Formula>(unsigned symbol)>;
Formulas substitute(const Formulas &formulas, const Replacement &replacement);

/// Whether its form alone shows that a formula is at least 0, given that some variables are.
bool is_never_negative(const Formula &formula,
                       const std::function<bool(unsigned symbol)> &is_known_to_be);
} // namespace oncoqmc
