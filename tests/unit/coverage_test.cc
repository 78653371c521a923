#include "support.h"

#include <oncoqmc/base/text.h>

namespace oncoqmc {
namespace {
using Rule = std::vector<std::pair<double, double>>;

/// The trapezoidal rule for the normal density, or Simpson's for the uniform one.
Rule quadrature_rule(bool normal)
{
  constexpr int n = 40;
  Rule rule;
  for (int i = 0; i <= n; ++i) {
    const double y = (normal ? 12.0 : 1.0) * (i / double(n) - 0.5);
    rule.emplace_back(y, normal ? 12.0 / n * std::exp(-y * y / 2) / std::sqrt(2 * pi)
                                : (i == 0 || i == n ? 1 : 2 + 2 * (i % 2)) / (3.0 * n));
  }
  return rule;
}

/// Counts the seeds, of 200, whose interval holds `exact`: for each method, with and without
/// stopping.
void expect_coverage(Case &problem, double exact)
{
  for (const auto &[method, least] : {std::pair("Sampling/Transform=none", 180U),
                                      {"Sampling/Transform=tent", 180U},
                                      {"Sampling/Method=adapted", 184U}})
    for (const bool stopping : {false, true}) {
      SamplingSettings sampling = make_settings({method, "Sampling/Points=32"}).sampling;
      if (stopping) { // A tolerance that most seeds meet after a few doublings.
        sampling.relative_tolerance = 0.5 * problem.run(sampling).total().half_width / exact;
        sampling.points = 1024;
      }
      unsigned n_covered = 0;
      for (sampling.seed = 1; sampling.seed <= 200; ++sampling.seed) {
        const Description result = problem.run(sampling).total();
        n_covered += std::abs(result.mean.value - exact) <= result.half_width ? 1 : 0;
      }
      std::cout << format("{}, stopping {}: {} of 200\n", method, stopping, n_covered);
      EXPECT_GE(n_covered, least) << method;
    }
}

const Settings tiny = {"Mesh/Box size=20,20", "Mesh/Box cells=4,4", "Time/End time=1",
                       "Time/Time step=0.25"};

void expect_coverage_with_one_term_each(const std::string &model)
{
  Case problem(tiny + Settings{"Diffusion/Nominal value=2", "Diffusion/Model=" + model,
                               "Proliferation/Model=" + model, "Diffusion/Terms=1",
                               "Proliferation/Terms=1"});
  const Rule rule = quadrature_rule(model == "lognormal");
  double exact = 0;
  for (const auto &[a, first_weight] : rule)
    for (const auto &[b, second_weight] : rule)
      exact += first_weight * second_weight * problem.total({a, b});
  expect_coverage(problem, exact);
}

TEST(coverage, intervals_cover_the_true_value_of_uniform_fields)
{
  expect_coverage_with_one_term_each("uniform");
}

TEST(coverage, intervals_cover_the_true_value_of_lognormal_fields)
{
  // Without diffusion each vertex is on its own, and its Z is normal with the given variance.
  const Settings still = tiny + Settings{"Diffusion/Nominal value=0"};
  double exact = 0;
  for (const auto &[y, weight] : quadrature_rule(true))
    exact += weight * solve(still + Settings{format("Proliferation/Nominal value={}",
                                                    0.3 * std::exp(std::sqrt(0.0682) * y))})
                          .total();
  Case problem(still + Settings{"Proliferation/Model=lognormal", "Proliferation/Terms=16",
                                "Proliferation/Lognormal/Correlation length=20",
                                "Proliferation/Lognormal/Normalize variance=true"});
  expect_coverage(problem, exact);
}

// The hardest case: the shifts' means are skewed when one term dominates.
TEST(coverage, intervals_cover_the_true_value_of_a_single_lognormal_term)
{
  expect_coverage_with_one_term_each("lognormal");
}
} // namespace
} // namespace oncoqmc
