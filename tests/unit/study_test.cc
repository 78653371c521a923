#include "support.h"

#include <oncoqmc/sampling/random.h>
#include <oncoqmc/study/study.h>

namespace oncoqmc {
namespace {
StudyResults run(const Settings &settings)
{
  Problem problem(make_settings(settings), MPI_COMM_WORLD);
  problem.prepare();
  return run_study(problem, problem.make_points());
}

const Description &total(const StudyResults &results)
{
  return results.quantities[total_cellularity].at_end();
}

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

/// The fewest of 200 seeds whose interval holds `exact`, with and without the tent and stopping.
unsigned least_coverage(Problem &problem, double exact)
{
  const Lattice lattice = built_in_lattice();
  const std::size_t n = problem.fields->n_dimensions();
  unsigned least = 200;
  for (const char *transform : {"Sampling/Transform=none", "Sampling/Transform=tent"})
    for (const bool stopping : {false, true}) {
      SamplingSettings sampling = make_settings({transform, "Sampling/Points=32"}).sampling;
      if (stopping) { // A tolerance that most seeds meet after a few doublings.
        sampling.relative_tolerance =
            0.5 * total(run_study(problem, {sampling, lattice, n})).half_width / exact;
        sampling.points = 1024;
      }
      unsigned n_covered = 0;
      for (sampling.seed = 1; sampling.seed <= 200; ++sampling.seed) {
        const Description result = total(run_study(problem, {sampling, lattice, n}));
        n_covered += std::abs(result.mean.value - exact) <= result.half_width ? 1 : 0;
      }
      std::cout << format("{}, stopping {}: {} of 200\n", transform, stopping, n_covered);
      least = std::min(least, n_covered);
    }
  return least;
}

const Settings tiny = {"Mesh/Box size=20,20", "Mesh/Box cells=4,4", "Time/End time=1",
                       "Time/Time step=0.25"};

unsigned coverage_with_one_term_each(const std::string &model)
{
  Problem problem(
      make_settings(tiny + Settings{"Diffusion/Nominal value=2", "Diffusion/Model=" + model,
                                    "Proliferation/Model=" + model, "Diffusion/Terms=1",
                                    "Proliferation/Terms=1"}),
      MPI_COMM_WORLD);
  problem.prepare();
  const Rule rule = quadrature_rule(model == "lognormal");
  double exact = 0;
  for (const auto &[a, first_weight] : rule)
    for (const auto &[b, second_weight] : rule)
      exact += first_weight * second_weight *
               solve_once(problem, {a, b}).table.final_column(total_cellularity)[0];
  return least_coverage(problem, exact);
}

TEST(study, intervals_cover_the_true_value_of_uniform_fields)
{
  EXPECT_GE(coverage_with_one_term_each("uniform"), 180U);
}

TEST(study, intervals_cover_the_true_value_of_lognormal_fields)
{
  // Without diffusion each vertex is on its own, and its Z is normal with the given variance.
  const Settings still = tiny + Settings{"Diffusion/Nominal value=0"};
  double exact = 0;
  for (const auto &[y, weight] : quadrature_rule(true))
    exact += weight * solve(still + Settings{format("Proliferation/Nominal value={}",
                                                    0.3 * std::exp(std::sqrt(0.0682) * y))})
                          .total();
  Problem problem(
      make_settings(still + Settings{"Proliferation/Model=lognormal", "Proliferation/Terms=16",
                                     "Proliferation/Lognormal/Correlation length=20",
                                     "Proliferation/Lognormal/Normalize variance=true"}),
      MPI_COMM_WORLD);
  problem.prepare();
  EXPECT_GE(least_coverage(problem, exact), 180U);
}

// The hardest case: the shifts' means are skewed when one term dominates.
TEST(study, intervals_cover_the_true_value_of_a_single_lognormal_term)
{
  EXPECT_GE(coverage_with_one_term_each("lognormal"), 180U);
}

TEST(study, square_meets_a_tight_tolerance_with_the_reference_mean)
{
  const StudyResults results =
      run(untreated_square + paper_treatment +
          Settings{"Sampling/Relative tolerance=5e-7", "Sampling/Points=1024"});
  EXPECT_EQ(results.met_tolerance, true);
  EXPECT_NEAR(total(results).mean.value, 427.717423, 4 * total(results).mean.standard_error + 2e-6);
  EXPECT_NEAR(total(results).standard_deviation, 55.81, 0.05);
}

const Settings coarse = untreated_square + paper_treatment +
                        Settings{"Mesh/Box cells=12,12", "Time/End time=3", "Diffusion/Terms=16",
                                 "Proliferation/Terms=16"};

TEST(study, convergence_rates)
{
  const auto rate = [](const Settings &more) {
    return *run(coarse + more + Settings{"Sampling/Points=2048"})
                .quantities[total_cellularity]
                .rate;
  };
  EXPECT_NEAR(rate({"Sampling/Method=monte carlo"}), -0.5, 0.05);
  EXPECT_LT(rate({"Sampling/Transform=none"}), -0.9);
  EXPECT_LT(rate({"Sampling/Transform=tent"}), -1.5);
  EXPECT_LT(rate({"Sampling/Generating vector=tailored"}), -1.5);
}

TEST(study, says_when_the_points_run_out)
{
  const StudyResults results =
      run(coarse + Settings{"Sampling/Relative tolerance=1e-12", "Sampling/Points=32"});
  EXPECT_EQ(results.met_tolerance, false);
  EXPECT_EQ(results.points, 32U);
}

TEST(study, forecast_and_maps_match_single_solves)
{
  const Settings settings =
      coarse + Settings{"Sampling/Points=4", "Sampling/Shifts=3", "Time/Forecast times=1, 1.55"};
  Problem problem(make_settings(settings), MPI_COMM_WORLD);
  problem.prepare();
  const PointSet points = problem.make_points();
  const StudyResults results = run_study(problem, points);

  const std::size_t n_vertices = results.maps.mean.size();
  std::vector<double> sums(n_vertices), squares(n_vertices), counts(n_vertices), y(32);
  for (unsigned sample = 0; sample < 12; ++sample) {
    points.point(sample, y.data());
    problem.fields->to_parameters(y.data());
    const Solution single = solve(settings, y);
    for (unsigned q = 0; q < n_quantities; ++q) {
      EXPECT_NEAR(results.table.at(sample, 1, q), single.table.at(0, 8, q), 1e-6);
      EXPECT_NEAR(results.table.at(sample, 2, q),
                  0.6 * single.table.at(0, 12, q) + 0.4 * single.table.at(0, 13, q), 1e-6);
    }
    for (std::size_t i = 0; i < n_vertices; ++i) {
      const double u = single.states.back()[i];
      sums[i] += u;
      squares[i] += u * u;
      counts[i] += u >= 0.2 ? 1 : 0;
    }
  }
  for (std::size_t i = 0; i < n_vertices; ++i) {
    EXPECT_NEAR(results.maps.mean[i], sums[i] / 12, 1e-9);
    EXPECT_NEAR(results.maps.standard_deviation[i],
                std::sqrt(std::abs(squares[i] - sums[i] * sums[i] / 12) / 11), 1e-8);
    EXPECT_EQ(results.maps.exceedance[i], counts[i] / 12);
  }
}
} // namespace
} // namespace oncoqmc
