#include "support.h"

#include <oncoqmc/mesh/cell_quadrature.h>

#include <algorithm>

namespace oncoqmc {
namespace {
void expect_value(const Settings &settings, const std::vector<double> &y, double expected)
{
  for (const auto &engine : both_engines)
    EXPECT_NEAR(solve(settings + engine, y).total(), expected, 1e-8 * expected) << engine[0];
}

// These values are from an independent SciPy solver, and from the FEniCS code of the paper.
TEST(verification, reference_values_on_the_square)
{
  expect_value(untreated_square + paper_treatment, {}, 426.01688168037);
  expect_value(untreated_square + paper_treatment, sine_vector(256), 517.32082302946);
  expect_value(untreated_square, sine_vector(256), 870.94170893781);
  expect_value(untreated_square + Settings{"Radiotherapy/Times=1-4, 7", "Chemotherapy/Times=0-7",
                                           "Chemotherapy/Efficacy=0.8",
                                           "Chemotherapy/Clearance rate=13.333333333333334",
                                           "Solver/Treatment sampling=step end"},
               sine_vector(256), 436.39120073769);
}

TEST(verification, reference_values_with_spreads)
{
  expect_value(slab, {}, 513.2045272);
  expect_value(slab, {0.7, -1.1, 0.4}, 262.9285482);
}

TEST(verification, second_order_on_the_treated_square)
{
  std::vector<double> values;
  for (const double step : {0.125, 0.0625, 0.03125})
    values.push_back(solve(untreated_square + paper_treatment +
                           Settings{"Time/Scheme=second order", format("Time/Time step={}", step)})
                         .total());
  EXPECT_NEAR(values[0], 418.70, 5e-4 * 418.70);
  EXPECT_NEAR(std::log2((values[0] - values[1]) / (values[1] - values[2])), 2, 0.2);
}

TEST(verification, logistic_growth_at_a_varying_rate)
{
  for (const auto &engine : both_engines)
    for (const int order : {1, 2}) {
      const auto error = [&](double step) {
        const double exact = 1 / (1 + 9 * std::exp(-(0.3 * 4 + 0.05 * 16)));
        return solve(engine + Settings{"Mesh/Box size=1,1", "Mesh/Box cells=2,2",
                                       "Initial condition/Type=function",
                                       "Initial condition/Function=0.1",
                                       "Proliferation/Nominal value=0.3 + 0.1 * t",
                                       "Time/End time=4", format("Time/Time step={}", step),
                                       order == 1 ? "Time/Scheme=implicit euler"
                                                  : "Time/Scheme=second order"})
                   .total() -
               exact;
      };
      EXPECT_NEAR(std::log2(error(0.05) / error(0.025)), order, 0.05);
    }
}

/// The L2 error against the travelling wave of Ablowitz and Zeppetella, for a = 1 and kappa = 1.
double wave_error(const Settings &settings, unsigned dimension, unsigned n_cells, double step)
{
  const double width = 2 * 100.0 / n_cells;
  const Solution solution = solve(
      settings + Settings{dimension == 2 ? format("Mesh/Box size=100,{}", width)
                                         : format("Mesh/Box size=100,{0},{0}", width),
                          format("Mesh/Box cells={},{}", n_cells, dimension == 2 ? "2" : "2,2"),
                          "Diffusion/Nominal value=1", "Proliferation/Nominal value=1",
                          "Initial condition/Type=function",
                          "Initial condition/Function=(1 + exp((x - 50) / sqrt(6)))^(-2)",
                          "Time/End time=1", format("Time/Time step={}", step)});
  const std::vector<double> masses = lumped_masses(solution.mesh);
  double sum = 0;
  for (std::size_t i = 0; i < masses.size(); ++i) {
    const double exact =
        std::pow(1 + std::exp((solution.mesh.vertices[i][0] - 50) / std::sqrt(6) - 5.0 / 6), -2);
    sum += masses[i] * std::pow(solution.states.back()[i] - exact, 2);
  }
  return std::sqrt(sum / solution.table.domain_measure);
}

TEST(verification, order_two_in_space)
{
  for (const unsigned dimension : {2, 3})
    for (const char *cells : {"Mesh/Cell type=simplex", "Mesh/Cell type=hypercube"})
      for (const char *solver : {"Solver/Engine=ensemble", "Solver/Engine=distributed",
                                 "Solver/Mass matrix=consistent"}) {
        const Settings settings = {cells, solver, "Time/Scheme=second order"};
        EXPECT_NEAR(std::log2(wave_error(settings, dimension, 50, 0.05) /
                              wave_error(settings, dimension, 100, 0.025)),
                    2, 0.2)
            << dimension << cells << solver;
      }
}

TEST(verification, orders_one_and_two_in_time)
{
  for (const auto &engine : both_engines) {
    const Settings first = engine + Settings{"Mesh/Cell type=hypercube"},
                   second = first + Settings{"Time/Scheme=second order"};
    EXPECT_NEAR(std::log2(wave_error(first, 2, 1000, 0.05) / wave_error(first, 2, 1000, 0.025)), 1,
                0.1);
    EXPECT_NEAR(std::log2(wave_error(second, 2, 4000, 0.5) / wave_error(second, 2, 4000, 0.25)), 2,
                0.15);
  }
}

TEST(verification, diffusion_that_changes_in_time)
{
  // A cosine is an eigenvector of the discrete operator on a box of quadrilaterals.
  double amplitude = 0.5;
  for (unsigned n = 1; n <= 8; ++n)
    amplitude /= 1 + 0.125 * (1 + n / 8.0) * (2 - 2 * std::cos(pi / 10));
  for (const auto &engine : both_engines) {
    const auto u =
        solve(engine + Settings{"Mesh/Box size=10,2", "Mesh/Box cells=10,2",
                                "Mesh/Cell type=hypercube", "Initial condition/Type=function",
                                "Initial condition/Function=0.5 + 0.5 * cos(pi * x / 10)",
                                "Diffusion/Nominal value=1 + t", "Proliferation/Nominal value=0",
                                "Time/End time=1"})
            .states.back();
    EXPECT_NEAR(*std::max_element(u.begin(), u.end()), 0.5 + amplitude, 1e-9);
  }
}

TEST(verification, diffusion_conserves_mass)
{
  for (const char *solver :
       {"Solver/Engine=ensemble", "Solver/Engine=distributed", "Solver/Mass matrix=consistent"}) {
    const SampleTable table =
        solve(untreated_square + Settings{solver, "Mesh/Box cells=24,24",
                                          "Proliferation/Nominal value=0",
                                          "Diffusion/Nominal value=5 + x / 10"},
              sine_vector(256))
            .table;
    EXPECT_NEAR(table.final_column(total_cellularity)[0] / table.at(0, 0, total_cellularity), 1,
                1e-9)
        << solver;
  }
}

TEST(verification, bounds_of_theorems_2_1_and_2_2)
{
  const Solution solution =
      solve(untreated_square + paper_treatment +
                Settings{"Mesh/Box cells=30,30", "Time/Forecast times=0 to 7 every 0.125"},
            sine_vector(256));
  EXPECT_GE(solution.smallest_u, 0);
  EXPECT_LE(solution.largest_u, 1);

  // The L2 norm of du/dt bounds its dual norm from above.
  double squared_norm = 0, squared_initial = 0;
  CellQuadrature quadrature;
  const auto &u = solution.states;
  ASSERT_EQ(u.size(), 57U);
  for (const Cell &cell : solution.mesh.cells) {
    quadrature.reinit(solution.mesh, cell);
    for (unsigned i = 0; i < 3; ++i)
      for (unsigned j = 0; j < 3; ++j) {
        const Index p = cell[i], q = cell[j];
        squared_initial += quadrature.mass(i, j) * u[0][p] * u[0][q];
        for (std::size_t n = 1; n < u.size(); ++n)
          squared_norm +=
              (quadrature.mass(i, j) + quadrature.stiffness(i, j)) * u[n][p] * u[n][q] / 8 +
              quadrature.mass(i, j) * (u[n][p] - u[n - 1][p]) * (u[n][q] - u[n - 1][q]) * 8;
      }
  }
  const double swing = 0.25 * pi * pi / 6, a_min = 0.05 * (1 - swing), a_max = 0.05 * (1 + swing),
               kappa_max = 0.3 * (1 + swing);
  const double f_max = 8 * 0.06 + 0.9;
  const double constant =
      (1 + a_max + kappa_max + f_max) * std::exp(7 * kappa_max) / std::sqrt(a_min);
  EXPECT_LE(std::sqrt(squared_norm), constant * std::sqrt(squared_initial));
}

// The theorem's constant is generous. The energy estimate behind it is nearly sharp for a small
// tumour.
TEST(verification, energy_estimate_is_nearly_attained)
{
  const Solution solution = solve(
      {"Mesh/Box cells=30,30", "Initial condition/Amplitude=0.001", "Initial condition/Width=10"});
  const std::vector<double> masses = lumped_masses(solution.mesh);
  const auto norm_of = [&](const std::vector<double> &u) {
    double sum = 0;
    for (std::size_t i = 0; i < u.size(); ++i)
      sum += masses[i] * u[i] * u[i];
    return std::sqrt(sum);
  };
  const double bound = norm_of(solution.states.front()) * std::pow(1 - 0.3 / 8, -56);
  EXPECT_LE(norm_of(solution.states.back()), bound);
  EXPECT_GE(norm_of(solution.states.back()), 0.98 * bound);
}

TEST(verification, tumour_volume_is_exact_for_a_linear_state)
{
  for (const char *cells : {"Mesh/Cell type=simplex", "Mesh/Cell type=hypercube"}) {
    const Settings common = {cells, "Time/End time=0", "Initial condition/Type=function",
                             "Initial condition/Function=(x + 2 * y + 3 * z) / 6",
                             "Quantities of interest/Threshold=0.15"};
    EXPECT_NEAR(solve(common + Settings{"Mesh/Box size=1,1", "Mesh/Box cells=3,5"}).volume(),
                1 - 0.81 / 4, 1e-13);
    EXPECT_NEAR(solve(common + Settings{"Mesh/Box size=1,1,1", "Mesh/Box cells=3,5,4"}).volume(),
                1 - 0.729 / 36, 1e-13);
  }
}

TEST(verification, tissue_factors_act_cell_by_cell)
{
  const Settings common = {"Mesh/File=" + sample_files("box2d-ascii.msh")[0],
                           "Initial condition/Type=function", "Time/End time=0.125"};
  // One step of u = 0.5 + k u (1 - u). At x = 1, tag 5 has half of each inner vertex's mass, and
  // one and two thirds of the outer ones'.
  const auto step = [](double k) {
    return (k - 1 + std::sqrt((k - 1) * (k - 1) + 2 * k)) / (2 * k);
  };
  for (const auto &engine : both_engines) {
    EXPECT_NEAR(
        solve(common + engine +
              Settings{"Initial condition/Function=0.5", "Diffusion/Nominal value=0",
                       "Proliferation/Nominal value=1", "Proliferation/Tissue factors=5: 3"})
            .total(),
        1.5 * step(3.0 / 8) + 2 * step(2.0 / 8) + 0.5 * (step(5.0 / 24) + step(7.0 / 24)) +
            7.5 * step(1.0 / 8),
        1e-9);
    const Settings spread =
        common + engine +
        Settings{"Initial condition/Function=x < 0.5", "Proliferation/Nominal value=0"};
    const Solution closed =
        solve(spread + Settings{"Diffusion/Nominal value=4", "Diffusion/Tissue factors=7: 0, 5: 2",
                                "Mesh/Excluded tissues=7"});
    EXPECT_NEAR(closed.table.domain_measure, 3, 1e-12);
    const Solution open =
        solve(spread + Settings{"Diffusion/Nominal value=8", "Mesh/Excluded tissues=7"});
    EXPECT_LT(largest_difference(closed, open), 1e-9);
    EXPECT_EQ(solve(spread + Settings{"Diffusion/Tissue factors=5: 0"}).volume(), 3 * 0.8);
  }
}
} // namespace
} // namespace oncoqmc
