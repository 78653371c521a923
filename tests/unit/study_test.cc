#include "support.h"

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/sampling/random.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
namespace {
Forecast run(const Settings &settings)
{
  return Case(settings).run();
}

TEST(study, square_meets_a_tight_tolerance_with_the_reference_mean)
{
  const Forecast results =
      run(untreated_square + paper_treatment +
          Settings{"Sampling/Relative tolerance=5e-7", "Sampling/Points=1024"});
  EXPECT_EQ(results.met_tolerance, true);
  EXPECT_NEAR(results.total().mean.value, 427.717423,
              4 * results.total().mean.standard_error + 2e-6);
  EXPECT_NEAR(results.total().standard_deviation, 55.81, 0.05);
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
  const Forecast results =
      run(coarse + Settings{"Sampling/Relative tolerance=1e-12", "Sampling/Points=32"});
  EXPECT_EQ(results.met_tolerance, false);
  EXPECT_EQ(results.points, 32U);
}

/// The standard error of a weighted share, to first order, from the sums of three shifts.
double error_of_share(const std::array<double, 3> &counts, const std::array<double, 3> &weights)
{
  const double total = weights[0] + weights[1] + weights[2];
  const double share = (counts[0] + counts[1] + counts[2]) / total;
  double squares = 0;
  for (unsigned shift = 0; shift < 3; ++shift)
    squares += std::pow((counts[shift] - share * weights[shift]) / (total / 3), 2);
  return std::sqrt(squares / 2 / 3);
}

void expect_single_solves(const Settings &settings)
{
  Case problem(settings);
  const Forecaster prepared(
      problem.inputs, problem.model,
      make_points(problem.inputs.settings.sampling, problem.model, problem.inputs.scenario));
  const Forecast results = problem.run();
  const std::size_t n_vertices = results.maps.mean.size();
  std::vector<double> sums(n_vertices), squares(n_vertices), counts(n_vertices);
  std::vector<std::array<double, 3>> shift_counts(n_vertices);
  std::array<double, 3> shift_weights = {};
  double weights = 0, grown = 0;
  for (unsigned sample = 0; sample < 12; ++sample) {
    double weight = 0;
    const Solution single = solve(settings, prepared.sequence().draw(sample, 1, &weight).y);
    for (std::size_t q = 0; q < results.quantities.size(); ++q)
      EXPECT_NEAR(results.table.at(sample, 1, q), single.table.at(0, 8, q), 1e-6);
    for (std::size_t q = 0; q < 3; ++q)
      EXPECT_NEAR(results.table.at(sample, 2, q),
                  0.6 * single.table.at(0, 12, q) + 0.4 * single.table.at(0, 13, q), 1e-6);
    weights += weight;
    shift_weights[sample % 3] += weight;
    grown += single.total() > single.table.at(0, 0, total_cellularity) ? weight : 0;
    for (std::size_t i = 0; i < n_vertices; ++i) {
      const double u = single.states.back()[i];
      sums[i] += weight * u;
      squares[i] += weight * u * u;
      counts[i] += u >= 0.2 ? weight : 0;
      shift_counts[i][sample % 3] += u >= 0.2 ? weight : 0;
    }
  }
  EXPECT_TRUE(grown > 0 && grown < weights);
  EXPECT_NEAR(results.quantities[total_cellularity].growth_probability.back().value,
              grown / weights, 1e-12);
  for (std::size_t i = 0; i < n_vertices; ++i) {
    EXPECT_NEAR(results.maps.mean[i], sums[i] / weights, 1e-9);
    EXPECT_NEAR(results.maps.standard_deviation[i],
                std::sqrt(std::abs(squares[i] - sums[i] * sums[i] / weights) /
                          (results.table.weights.empty() ? 11 : weights)),
                1e-7);
    EXPECT_NEAR(results.maps.exceedance[i], counts[i] / weights, 1e-8);
    EXPECT_NEAR(results.maps.exceedance_error[i], error_of_share(shift_counts[i], shift_weights),
                1e-8);
  }
  const std::vector<double> &errors = results.maps.exceedance_error;
  EXPECT_GT(*std::max_element(errors.begin(), errors.end()), 0);
  EXPECT_EQ(results.effective_fraction < 0.99, !results.table.weights.empty());
}

TEST(study, forecast_and_maps_match_single_solves)
{
  const Settings settings =
      coarse + Settings{"Sampling/Points=4",           "Sampling/Shifts=3",
                        "Time/Forecast times=1, 1.55", "Proliferation/Spread=0.4",
                        "Mesh/Box cells=25,25",        "Radiotherapy/Spread=0.5"};
  expect_single_solves(settings);
  // With one input that dominates, the weights differ.
  expect_single_solves(settings + Settings{"Sampling/Method=adapted",
                                           "Proliferation/Model=deterministic",
                                           "Radiotherapy/Spread=0"});
}

TEST(study, the_worst_outcomes_are_the_largest_tumours_and_the_earliest_progressions)
{
  const Forecast results = run(coarse + Settings{"Sampling/Points=8", "Sampling/Shifts=5",
                                                 "Time/End time=7", "Radiotherapy/Times=0",
                                                 "Radiotherapy/Dose=10", "Chemotherapy/Times=0"});
  const auto sorted = [&](std::size_t q) {
    std::vector<double> column = results.table.final_column(q);
    std::sort(column.begin(), column.end());
    return column;
  };
  const std::size_t progression = Quantities::index_of("time_to_progression");
  const std::vector<double> totals = sorted(total_cellularity), times = sorted(progression);
  ASSERT_LT(times[1], times[38]);
  // Two of the 40 samples are 5%.
  EXPECT_NEAR(results.quantities[total_cellularity].worst_mean.value, (totals[38] + totals[39]) / 2,
              1e-9);
  EXPECT_NEAR(results.quantities[progression].worst_mean.value, (times[0] + times[1]) / 2, 1e-9);
}

TEST(study, adapted_lattice_beats_the_plain_one_on_the_slab)
{
  const Settings settings = slab + Settings{"Time/Forecast times=70"};
  const Description plain = run(settings).total(),
                    adapted = run(settings + Settings{"Sampling/Method=adapted"}).total();
  EXPECT_NEAR(adapted.mean.value, 583.924, 4 * adapted.mean.standard_error);
  EXPECT_NEAR(adapted.standard_deviation, 354.407, 1);
  EXPECT_LT(adapted.mean.standard_error, plain.mean.standard_error);
}

TEST(study, adapted_lattice_spoils_nothing_that_was_easy_or_solvable)
{
  const Settings adapted = {"Sampling/Method=adapted"};
  EXPECT_LE(run(coarse + adapted).total().mean.standard_error,
            2 * run(coarse).total().mean.standard_error);
  // The step is too long for a sample that lies six deviations out.
  const Settings steep = {"Mesh/Box cells=4,4", "Time/Time step=1", "Proliferation/Spread=0.2"};
  const Description found = run(steep + adapted).total(), plain = run(steep).total();
  EXPECT_NEAR(found.mean.value, plain.mean.value, 2 * (found.half_width + plain.half_width));
}

TEST(study, a_failed_sample_leaves_the_others_of_its_pack_right)
{
  for (const auto &engine : both_engines) {
    Case problem(engine + Settings{"Mesh/Box cells=6,6", "Proliferation/Spread=1"});
    const unsigned count = std::min(problem.inputs.discretization->pack_size(), 3U);
    const auto total = Quantities::all()[total_cellularity].quantity->make_functional(
        *problem.inputs.discretization, problem.inputs.scenario);
    std::vector<double> y = {19, 0.5, 18};
    y.resize(count);
    const PackGradient found = problem.model.gradient({count, y}, problem.inputs.scenario, *total);
    for (unsigned lane = 0; lane < count; ++lane)
      EXPECT_EQ(found.statuses[lane].is_solved(), lane == 1);
    const double expected = problem.total({0.5}); // The model is still good for more.
    EXPECT_NEAR(
        count > 1
            ? found.value[1]
            : Case(engine + Settings{"Mesh/Box cells=6,6", "Proliferation/Spread=1"}).total({0.5}),
        expected, 1e-7);
  }
}
} // namespace
} // namespace oncoqmc
