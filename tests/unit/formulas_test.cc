// Typed formulas against the C++ library, and their derivatives against differences.

#include "support.h"

#include <oncoqmc/formulas/pointwise_function.h>
#include <oncoqmc/formulas/reader.h>

namespace oncoqmc {
namespace {
struct Example {
  const char *text;
  double (*exact)(double p, double q);
};

const std::vector<Example> examples = {
    {"p + 2 * q - 1 / p", [](double p, double q) { return p + 2 * q - 1 / p; }},
    {"-p^2 + (-q)^3 + p^-2", [](double p, double q) { return -p * p - q * q * q + 1 / (p * p); }},
    {"2^p^q + p**1.5",
     [](double p, double q) { return std::exp2(std::pow(p, q)) + std::pow(p, 1.5); }},
    {"pow(p, q) * sqrt(q)", [](double p, double q) { return std::pow(p, q) * std::sqrt(q); }},
    {"exp(-3 * p) + log(q)", [](double p, double q) { return std::exp(-3 * p) + std::log(q); }},
    {"log10(p) + log2(q)", [](double p, double q) { return std::log10(p) + std::log2(q); }},
    {"sin(pi * p) * cos(q)", [](double p, double q) { return std::sin(M_PI * p) * std::cos(q); }},
    {"tan(p / 2) + atan(q)", [](double p, double q) { return std::tan(p / 2) + std::atan(q); }},
    {"tanh(p - q) + erf(q)", [](double p, double q) { return std::tanh(p - q) + std::erf(q); }},
    {"sinh(p) * cosh(q)", [](double p, double q) { return std::sinh(p) * std::cosh(q); }},
    {"abs(p - q) * erfc(p)", [](double p, double q) { return std::abs(p - q) * std::erfc(p); }},
    {"min(p, q, 1) * max(p, q)",
     [](double p, double q) {
       return std::min({p, q, 1.0}) * std::max(p, q);
     }},
    {"p < q ? p * q : -q", [](double p, double q) { return p < q ? p * q : -q; }},
    {"if(p > 1 && q <= 1.2, p, q)", [](double p, double q) { return p > 1 && q <= 1.2 ? p : q; }},
    {"if(p > 1, sqrt(p - 1), q)", [](double p, double q) { return p > 1 ? std::sqrt(p - 1) : q; }},
    {"floor(3 * p) * q + ceil(q)",
     [](double p, double q) { return std::floor(3 * p) * q + std::ceil(q); }},
    {"q / (1 + exp(2000 * (p - 1)))",
     [](double p, double q) { return q / (1 + std::exp(2000 * (p - 1))); }},
    {"1e-1 * p + .5E1", [](double p, double) { return 0.1 * p + 5; }}};

Formula read(const std::string &text)
{
  return read_formula(text, {{"p", Formula(Variable{0})}, {"q", Formula(Variable{1})}},
                      {"Equations/Reactions", "the formula for cells"});
}

/// p varies with the vertex and the lane, and q with the lane alone.
struct Inputs {
  static constexpr std::size_t n_vertices = 13;

  Inputs()
  {
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      q[lane] = 0.41 + 0.173 * lane;
      for (std::size_t i = 0; i < n_vertices; ++i)
        p[i][lane] = 0.2137 + 0.129 * static_cast<double>(i) + 0.0011 * lane;
    }
  }

  /// The changes of p and q are 1 and 2, and the weight of the output is 1.
  Program &run(Program &program) const
  {
    program.bind([&](Variable variable) -> Operand {
      if (variable.role == Variable::Role::value)
        return variable.symbol == 0 ? Operand{p.data(), 1} : Operand{&q, 0};
      return {variable.symbol == 0 ? &one : &two, 0};
    });
    program.run(0, n_vertices);
    return program;
  }

  LaneVector p = LaneVector(n_vertices);
  Lanes q = {}, one = Lanes::all(1), two = Lanes::all(2);
};

TEST(formulas, values_tangents_and_transposes)
{
  const Inputs inputs;
  for (const Example &example : examples) {
    SCOPED_TRACE(example.text);
    PointwiseFunction function(
        {read(example.text)}, [](unsigned) { return true; },
        *Simd::select(InstructionSet::automatic));
    const Program &values = inputs.run(function.values()),
                  &tangent = inputs.run(function.tangent()),
                  &transpose = inputs.run(function.transpose());
    for (std::size_t i = 0; i < Inputs::n_vertices; ++i)
      for (unsigned lane = 0; lane < n_lanes; ++lane) {
        const auto along = [&](double h) {
          return example.exact(inputs.p[i][lane] + h, inputs.q[lane] + 2 * h);
        };
        const double slope = (along(1e-7) - along(-1e-7)) / 2e-7;
        double by_transpose = 0;
        for (std::size_t k = 0; k < function.varying.size(); ++k)
          by_transpose += transpose.output(k)[i][lane] * (1 + function.varying[k]);
        EXPECT_NEAR(values.output(0)[i][lane], along(0), 1e-13 * (1 + std::abs(along(0))));
        EXPECT_NEAR(tangent.output(0)[i][lane], slope, 1e-6 * (1 + std::abs(slope)));
        EXPECT_NEAR(by_transpose, tangent.output(0)[i][lane], 1e-12 * (1 + std::abs(slope)));
      }
  }
}

TEST(formulas, what_vanishes_is_the_number_zero)
{
  EXPECT_TRUE(read("0 * p * exp(q) + (2 - 2) * q").is(0));
  EXPECT_TRUE(read("max(1, 3) * sqrt(4)").is(6));
}

TEST(formulas, the_tail_of_erfc_keeps_its_digits)
{
  EXPECT_DOUBLE_EQ(*read("erfc(6.5)").number(), std::erfc(6.5));
}

TEST(formulas, likeness_ignores_only_brackets_and_order)
{
  EXPECT_TRUE(are_alike(read("(2 * p) + exp(q)"), read("exp(q) + p * 2")));
  for (const char *other : {"q - p", "p - q * (p < 50)", "p - 2 * q", "p + q"})
    EXPECT_FALSE(are_alike(read("p - q"), read(other))) << other;
}

TEST(formulas, mistakes_are_named)
{
  for (const auto &[text, phrase] : std::vector<std::pair<std::string, std::string>>{
           {"p * qq", "Did you mean \"q\"?"},
           {"p * qq", "the formula for cells"},
           {"epx(p)", "Did you mean \"exp\"?"},
           {"p (1 - q)", "Write each product with a *"},
           {"pow(p)", "pow gets 1 argument"},
           {"p = q", "assignment"},
           {"p * (1 - q", "Equations/Reactions"},
           {"p, q", "Equations/Reactions"},
           {"p" + std::string(longest_formula, ' ') + "+ q", "2000"}})
    EXPECT_TRUE(refuses([&, text = text] { read(text); }, phrase)) << text.substr(0, 20);
}
} // namespace
} // namespace oncoqmc
