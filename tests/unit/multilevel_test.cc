#include "support.h"

#include <oncoqmc/base/text.h>
#include <oncoqmc/multilevel/multilevel_estimator.h>

namespace oncoqmc {
namespace {
const Settings cube = {"Mesh/Box size=30,30,30",
                       "Mesh/Box cells=8,8,8",
                       "Initial condition/Width=12",
                       "Time/End time=4",
                       "Time/Time step=0.5",
                       "Time/Forecast times=2",
                       "Diffusion/Nominal value=2",
                       "Diffusion/Spread=0.5",
                       "Proliferation/Nominal value=0.1",
                       "Proliferation/Model=lognormal",
                       "Proliferation/Terms=6",
                       "Proliferation/Lognormal/Correlation length=30",
                       "Radiotherapy/Times=1",
                       "Radiotherapy/Spread=0.4",
                       "Sampling/Method=adapted"};

TEST(multilevel, intervals_hold_the_finest_mean)
{
  const double exact = Case(cube + Settings{"Sampling/Points=2048"}).run().total().mean.value;
  Case problem(cube + Settings{"Sampling/Method=multilevel", "Sampling/Points=32"});
  const unsigned n_seeds = n_repeats(30);
  for (const double tolerance : {0.0, 1e-4}) {
    SamplingSettings sampling = problem.inputs.settings.sampling;
    sampling.relative_tolerance = tolerance;
    sampling.points = tolerance > 0 ? 4096 : 32;
    unsigned n_held = 0;
    for (sampling.seed = 1; sampling.seed <= n_seeds; ++sampling.seed) {
      const Forecast results = problem.run(sampling);
      ASSERT_LT(results.levels[0].n_vertices, 729U);
      n_held += std::abs(results.total().mean.value - exact) <= results.total().half_width ? 1 : 0;
    }
    std::cout << format("tolerance {}: {} of {}\n", tolerance, n_held, n_seeds);
    EXPECT_GE(n_held, std::min(0.92 * n_seeds, n_seeds - 4.0));
  }
}

TEST(multilevel, intervals_hold_where_rare_tumours_outgrow_the_cut)
{
  const Settings wide = {"Mesh/Box size=200,200",
                         "Mesh/Box cells=80,80",
                         "Time/End time=60",
                         "Time/Time step=1",
                         "Time/Forecast times=0",
                         "Initial condition/Width=4",
                         "Diffusion/Nominal value=0.03",
                         "Proliferation/Nominal value=0.15",
                         "Solver/Tolerance=1e-8",
                         "Diffusion/Spread=0.8",
                         "Proliferation/Spread=0.3",
                         "Sampling/Points=256"};
  // By "Sampling/Method = adapted" with 16 x 1024 points on the whole mesh; +- 0.09 and 1.7.
  constexpr double exact_mean = 1311.48, exact_worst_mean = 3181.8;
  Case problem(wide + Settings{"Sampling/Method=multilevel"});
  SamplingSettings sampling = problem.inputs.settings.sampling;
  const unsigned n_seeds = n_repeats(5);
  unsigned means_held = 0, tails_held = 0;
  for (sampling.seed = 1; sampling.seed <= n_seeds; ++sampling.seed) {
    const Forecast results = problem.run(sampling);
    const Estimate tail = results.quantities[total_cellularity].worst_mean;
    means_held +=
        std::abs(results.total().mean.value - exact_mean) <= results.total().half_width ? 1 : 0;
    tails_held += std::abs(tail.value - exact_worst_mean) <=
                          results.estimator->half_width(tail, results.solves)
                      ? 1
                      : 0;
  }
  std::cout << format("of {} intervals, {} hold the mean and {} that of the worst\n", n_seeds,
                      means_held, tails_held);
  EXPECT_GE(means_held, std::min(0.92 * n_seeds, n_seeds - 1.0));
  EXPECT_GE(tails_held, std::min(0.92 * n_seeds, n_seeds - 1.0));
}

TEST(multilevel, all_statistics_agree_with_a_single_level)
{
  for (const Settings &mesh :
       {Settings{},
        {"Mesh/File=" + sample_files("box2d-ascii.msh")[0], "Mesh/Scale=10", "Mesh/Refinements=3",
         "Diffusion/Tissue factors=5: 3", "Diffusion/Model=uniform", "Diffusion/Terms=3"},
        // Here the cheaper levels are cut to the tumour.
        {"Mesh/Box size=160,160", "Mesh/Box cells=64,64", "Initial condition/Center=15,15",
         "Initial condition/Width=8"}}) {
    const Settings settings = cube + mesh + Settings{"Quantities of interest/Threshold=0.5"};
    const Forecast single = Case(settings + Settings{"Sampling/Points=512"}).run();
    const Forecast multiple =
        Case(settings + Settings{"Sampling/Method=multilevel", "Sampling/Relative tolerance=2e-5",
                                 "Sampling/Points=1024"})
            .run();
    EXPECT_GE(multiple.levels.size(), 3U);
    for (std::size_t q = 0; q < single.quantities.size(); ++q)
      for (std::size_t t = 1; t < 3; ++t) {
        const Description &a = single.quantities[q].forecast[t],
                          &b = multiple.quantities[q].forecast[t];
        for (const auto member :
             {&Description::mean, &Description::q05, &Description::q50, &Description::q95})
          EXPECT_NEAR((a.*member).value, (b.*member).value,
                      5 * std::hypot((a.*member).standard_error, (b.*member).standard_error) + 1e-9)
              << q;
      }
    EXPECT_NEAR(multiple.total().standard_deviation / single.total().standard_deviation, 1, 0.02);
    for (std::size_t i = 0; i < single.maps.mean.size(); ++i) {
      ASSERT_NEAR(multiple.maps.mean[i], single.maps.mean[i], 2e-3);
      ASSERT_NEAR(multiple.maps.exceedance[i], single.maps.exceedance[i],
                  6 * multiple.maps.exceedance_error[i] + 0.1);
    }
  }
}

TEST(multilevel, intervals_hold_the_finest_exceedance_probabilities)
{
  const Settings settings =
      cube + Settings{"Mesh/Box size=40,40", "Mesh/Box cells=40,40", "Initial condition/Width=8",
                      "Diffusion/Nominal value=0.3", "Quantities of interest/Threshold=0.3"};
  const FieldMaps exact = Case(settings + Settings{"Sampling/Points=1024"}).run().maps;
  Case problem(settings + Settings{"Sampling/Method=multilevel", "Sampling/Points=64"});
  SamplingSettings sampling = problem.inputs.settings.sampling;
  double count = 0, n_held = 0, squared_errors = 0, variances = 0;
  for (sampling.seed = 1; sampling.seed <= n_repeats(10); ++sampling.seed) {
    const FieldMaps maps = problem.run(sampling).maps;
    for (std::size_t i = 0; i < maps.exceedance.size(); ++i)
      if (std::abs(exact.exceedance[i] - 0.5) < 0.495) {
        const double error = std::abs(maps.exceedance[i] - exact.exceedance[i]);
        const double stated = std::hypot(maps.exceedance_error[i], exact.exceedance_error[i]);
        ++count;
        n_held += error <= 2.131 * stated ? 1 : 0; // Student's t for 16 shifts.
        squared_errors += error * error;
        variances += stated * stated;
      }
  }
  std::cout << format("exceedance: {} of {}\n", n_held, count);
  EXPECT_GE(n_held, 0.92 * count);
  EXPECT_NEAR(std::sqrt(variances / squared_errors), 1, 0.25);
}

TEST(multilevel, censoring_does_not_widen_the_error_of_a_probability)
{
  // x is uniform on (0, 2) and the fine level adds 0.02, so one sample in 100 crosses 1.
  for (const double cut_off : {HUGE_VAL, 1.0}) {
    std::vector<double> values;
    for (const auto &[count, change] : {std::pair(4096, 0.0), {16, 0.02}, {16, 0.0}})
      for (int i = 0; i < count; ++i)
        values.push_back(std::min(2 * (i + 0.5) / count + change, cut_off));
    const Vector ones(16, 1);
    const MultilevelEstimator estimator(16, {{Vector(4096, 1), {}}, {ones, ones}});
    EXPECT_NEAR(
        estimator.probability(values, [](double value) { return value < 1; }).standard_error,
        std::sqrt(0.01 / 16), 1e-3);
  }
}
} // namespace
} // namespace oncoqmc
