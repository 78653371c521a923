#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/point.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/formulas/reader.h>

#include <muParser.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
using namespace formula;

struct Function {
  static constexpr int any_number = -1;

  int n_arguments;
  std::function<Formula(const Formulas &)> build;
};

template <typename Build>
Function of_one(Build build)
{
  return {1, [build](const Formulas &arguments) { return build(arguments[0]); }};
}

Function of_operator(Operator op, int n_arguments = 1)
{
  return {n_arguments, [op](const Formulas &arguments) { return Formula::apply(op, arguments); }};
}

Function of_all(Formula (*join)(const Formula &, const Formula &))
{
  return {Function::any_number, [join](const Formulas &arguments) {
            return std::accumulate(arguments.begin() + 1, arguments.end(), arguments[0], join);
          }};
}

const std::map<std::string, Function> &functions()
{
  using X = const Formula &;
  static const std::map<std::string, Function> all = {
      {"abs", of_operator(Operator::abs)},
      {"atan", of_operator(Operator::atan)},
      {"ceil", of_one([](X x) { return -Formula::apply(Operator::floor, {-x}); })},
      {"cos", of_operator(Operator::cos)},
      {"cosh", of_one([](X x) { return (exp(x) + exp(-x)) / 2; })},
      {"erf", of_operator(Operator::erf)},
      {"erfc", of_operator(Operator::erfc)},
      {"exp", of_operator(Operator::exp)},
      {"floor", of_operator(Operator::floor)},
      {"if", of_operator(Operator::choose, 3)},
      {"ln", of_operator(Operator::log)},
      {"log", of_operator(Operator::log)},
      {"log10", of_one([](X x) { return log(x) / std::log(10); })},
      {"log2", of_one([](X x) { return log(x) / std::log(2); })},
      {"max", of_all(max)},
      {"min", of_all(min)},
      {"pow", {2, [](const Formulas &arguments) { return power(arguments[0], arguments[1]); }}},
      {"sign", of_one([](X x) { return less(0, x) - less(x, 0); })},
      {"sin", of_operator(Operator::sin)},
      {"sinh", of_one([](X x) { return (exp(x) - exp(-x)) / 2; })},
      {"sqrt", of_operator(Operator::sqrt)},
      {"tan", of_one([](X x) { return sin(x) / cos(x); })},
      {"tanh", of_operator(Operator::tanh)}};
  return all;
}

/// Nothing for a code that is no binary operator.
std::optional<Formula> apply_binary(mu::ECmdCode code, const Formula &a, const Formula &b)
{
  const auto truth = [](const Formula &x) { return choose(x, 1, 0); };
  // clang-format off
  switch (code) {
  case mu::cmADD:  return a + b;
  case mu::cmSUB:  return a - b;
  case mu::cmMUL:  return a * b;
  case mu::cmDIV:  return a / b;
  case mu::cmPOW:  return power(a, b);
  case mu::cmLT:   return less(a, b);
  case mu::cmGT:   return less(b, a);
  case mu::cmLE:   return at_most(a, b);
  case mu::cmGE:   return at_most(b, a);
  case mu::cmEQ:   return equal(a, b);
  case mu::cmNEQ:  return 1 - equal(a, b);
  case mu::cmLAND: return choose(a, truth(b), 0);
  case mu::cmLOR:  return choose(a, 1, truth(b));
  default:         return std::nullopt;
  }
  // clang-format on
}

bool is_ordering(mu::ECmdCode code)
{
  return code == mu::cmLT || code == mu::cmGT || code == mu::cmLE || code == mu::cmGE;
}

/// Matches a number, or else a name as its first group and any bracket after it as its second.
const Regex &number_or_name()
{
  static const Regex pattern(R"([0-9.]+(?:[eE][-+]?[0-9]+)?|([A-Za-z_]\w*)( *\()?)");
  return pattern;
}

/// muParser checks the syntax and orders the operations. This turns its byte code into a Formula.
class Reader {
public:
  Reader(const std::string &text, const Names &names, const FormulaPlace &place)
      : text(text), names(names), place(place)
  {
  }

  Formula read()
  {
    if (text.empty())
      refuse("it is empty", "Give one, if only 0");
    if (text.size() > longest_formula)
      refuse(format("it has {} characters", text.size()),
             format("Keep it within {}, and name its parts in Definitions", longest_formula));
    try {
      parser.EnableOptimizer(false);
      parser.ClearFun();
      parser.ClearConst();
      parser.SetExpr(respell(define_names()));
      parser.Eval();
    } catch (const mu::ParserError &error) {
      // Its positions and function names are those of the text that it was given, not the user's.
      const std::string message =
          replace_all(std::regex_replace(error.GetMsg(),
                                         Regex(R"( (found )?at (expression )?position -?\d+)"), ""),
                      "\"_", "\"");
      refuse(message.substr(0, message.find_last_not_of(". ") + 1),
             "Check its brackets, and write each product with a *");
    }
    if (parser.GetNumResults() != 1)
      refuse("a comma stands outside any function",
             "Separate formulas by semicolons, and write decimals with a point");
    for (const mu::SToken *token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND; ++token)
      follow(*token);
    return stack.back();
  }

private:
  [[noreturn]] void refuse(const std::string &reason, const std::string &remedy) const
  {
    throw InputError(place.parameter,
                     format("cannot read {}, {}: {}", place.owner, quote(text), reason), remedy);
  }

  template <typename Map>
  [[noreturn]] void refuse_unknown(const std::string &name, std::size_t position, const char *kind,
                                   const Map &known) const
  {
    std::vector<std::string> list;
    for (const auto &entry : known)
      list.push_back(entry.first);
    refuse(format("{} at character {} is no known {}", quote(name), position + 1, kind),
           format("Did you mean {}? Known are {}", quote(nearest(name, list)), join(list)));
  }

  /// Tells the parser the names that the text uses. One before a bracket is a function, so a
  /// parameter may be called `floor`; in the text that is returned, functions start with a _.
  std::string define_names()
  {
    std::string marked;
    std::size_t done = 0;
    for (std::sregex_iterator match(text.begin(), text.end(), number_or_name()), end; match != end;
         ++match) {
      const std::string name = match->str(1);
      const std::size_t position = match->position();
      if ((*match)[2].matched) {
        define_function(name, position);
        marked += text.substr(done, position - done) + "_" + name + "(";
        done = position + match->length();
      } else if (!name.empty())
        define_variable(name, position);
    }
    return marked + text.substr(done);
  }

  void define_function(const std::string &name, std::size_t position)
  {
    const auto function = functions().find(name);
    if (function == functions().end() && names.count(name) > 0)
      refuse(format("a bracket follows {}", quote(name)), "Write each product with a *");
    if (function == functions().end())
      refuse_unknown(name, position, "function", functions());
    const auto never_computes = +[](void *, const double *, int) { return 0.0; };
    parser.DefineFunUserData("_" + name, never_computes,
                             &used_functions.try_emplace(name, name).first->second);
  }

  void define_variable(const std::string &name, std::size_t position)
  {
    if (name == "pi")
      return parser.DefineConst(name, pi);
    if (names.count(name) == 0)
      refuse_unknown(name, position, "name", names);
    parser.DefineVar(name, &addresses[name]);
    meanings[&addresses[name]] = names.at(name);
  }

  static std::string respell(std::string marked)
  {
    for (const std::string symbol : {"&", "|"})
      marked = replace_all(replace_all(marked, symbol + symbol, symbol), symbol, symbol + symbol);
    return replace_all(marked, "**", "^");
  }

  Formulas take(int count)
  {
    Formulas taken(stack.end() - count, stack.end());
    stack.resize(stack.size() - count);
    return taken;
  }

  Formula call(const mu::SToken &token)
  {
    const auto *name = static_cast<const std::string *>(token.Fun.cb._pUserData);
    if (!name) // A sign is the only function that the parser has of its own.
      return token.Fun.cb.call_fun<1>(1.0) * take(1)[0];
    const Function &function = functions().at(*name);
    const int count = std::abs(token.Fun.argc);
    if (function.n_arguments != Function::any_number && count != function.n_arguments)
      refuse(format("{} gets {} argument(s)", *name, count),
             format("Give it {}", function.n_arguments));
    return function.build(take(count));
  }

  void follow(const mu::SToken &token)
  {
    if (token.Cmd == mu::cmVAL)
      stack.emplace_back(token.Val.data2);
    else if (token.Cmd == mu::cmVAR)
      stack.push_back(meanings.at(token.Val.ptr));
    else if (token.Cmd == mu::cmFUNC)
      stack.push_back(call(token));
    else if (token.Cmd == mu::cmENDIF) // The condition and both branches have stayed on the stack.
      stack.push_back(Formula::apply(Operator::choose, take(3)));
    else if (token.Cmd != mu::cmIF && token.Cmd != mu::cmELSE) {
      const Formulas operands = take(2);
      if (is_ordering(token.Cmd) &&
          (operands[0].op() == Operator::less || operands[0].op() == Operator::at_most))
        refuse("it compares the result of a comparison", "For a range, write 2 < t && t < 5");
      const std::optional<Formula> result = apply_binary(token.Cmd, operands[0], operands[1]);
      if (!result)
        refuse("it has an assignment", "Write a comparison as ==, and name a part in Definitions");
      stack.push_back(*result);
    }
  }

  const std::string &text;
  const Names &names;
  const FormulaPlace &place;
  mu::Parser parser;

  // The byte code knows variables and functions by their addresses in these.
  std::map<std::string, double> addresses;
  std::map<std::string, std::string> used_functions;
  std::map<const double *, Formula> meanings;
  Formulas stack;
};
} // namespace

Formula read_formula(const std::string &text, const Names &names, const FormulaPlace &place)
{
  return Reader(text, names, place).read();
}

bool is_name(const std::string &text)
{
  constexpr std::size_t longest = 40;
  return text.size() <= longest && std::regex_match(text, Regex(R"([A-Za-z]\w*)"));
}
} // namespace oncoqmc
