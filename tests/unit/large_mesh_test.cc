// What only a large mesh does, on a small one that is said to be large.

#include "support.h"

#include <oncoqmc/inference/fit.h>
#include <oncoqmc/setup/levels.h>

namespace oncoqmc {
namespace {
const Settings cube = {
    "Mesh/Box size=40,40,40",    "Mesh/Box cells=12,12,12",    "Time/End time=4",
    "Time/Time step=0.5",        "Initial condition/Width=12", "Diffusion/Nominal value=1",
    "Diffusion/Model=lognormal", "Diffusion/Terms=6",          "Diffusion/Lognormal/Boundary=none",
    "Proliferation/Spread=0.3",  "Radiotherapy/Times=1,2",     "Sampling/Points=8",
    "Sampling/Shifts=8"};

Case said_to_be_large(const Settings &changes)
{
  StudySettings settings = make_settings(changes);
  settings.solver.large_mesh = 800;
  return {settings, Case::FromSettings()};
}

TEST(large_mesh, samples_and_gradients_are_those_of_a_small_one)
{
  Case small(cube), large = said_to_be_large(cube);
  ASSERT_GT(small.model.batch_size(), large.model.batch_size());
  const std::vector<double> expected = small.run().table.values, found = large.run().table.values;
  ASSERT_EQ(found.size(), expected.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    ASSERT_NEAR(found[i], expected[i], 1e-7 * expected[i]) << i;

  large.model.release_workspace();
  const std::vector<double> y = sine_vector(7);
  const std::vector<double> by_y = differentiate_once(small.inputs, small.model, y).by_y;
  const std::vector<double> on_large = differentiate_once(large.inputs, large.model, y).by_y;
  for (std::size_t j = 0; j < y.size(); ++j)
    EXPECT_NEAR(on_large[j], by_y[j], 1e-7 * std::abs(by_y[0])) << j;
}

TEST(large_mesh, a_multilevel_pilot_on_a_coarser_mesh_keeps_the_mean)
{
  Case small(cube + Settings{"Sampling/Points=64"});
  Case large =
      said_to_be_large(cube + Settings{"Sampling/Method=multilevel", "Sampling/Points=64"});
  EXPECT_FALSE(small_level(small.inputs, small.model.fields, loose_tolerance));
  ASSERT_TRUE(small_level(large.inputs, large.model.fields, loose_tolerance));

  const auto mean_of = [](Case &problem) {
    return problem.run().quantities[total_cellularity].forecast.back().mean;
  };
  const Estimate expected = mean_of(small), found = mean_of(large);
  EXPECT_NEAR(found.value, expected.value,
              4 * std::hypot(found.standard_error, expected.standard_error));
}

TEST(large_mesh, a_fit_stops_once_its_steps_no_longer_move_the_posterior)
{
  // No seed can grow into this ring and its second lesion, so the cost's last digits fall slowly.
  const std::string lesions = slice_file("ring", 80, 60, 1, 0.5, [](double x, double y) {
    const double from_centre = std::hypot(x - 30, (y - 30) * 1.3);
    if (std::hypot(x - 66, y - 45) < 7)
      return 2;
    return from_centre > 26 ? 0 : from_centre > 10 && from_centre < 19 ? 2 : 1;
  });
  const Settings grown = {"Mesh/Box size=80,60",
                          "Mesh/Box cells=40,30",
                          "Time/End time=0",
                          "Time/Time step=10",
                          "Initial condition/Type=grown",
                          "Initial condition/Image=" + lesions,
                          "Initial condition/Labels=1: 0.3, 2: 0.65",
                          "Initial condition/Age=200",
                          "Diffusion/Nominal value=0.1",
                          "Diffusion/Spread=0.6",
                          "Diffusion/Model=lognormal",
                          "Diffusion/Terms=16",
                          "Proliferation/Nominal value=0.04",
                          "Proliferation/Spread=0.3",
                          "Scans/Noise=0.05"};
  const auto fit_of = [](Case problem) {
    InverseProblem inverse(problem.model, problem.inputs.scenario, *problem.inputs.scans);
    Fit fit;
    find_mode(fit, inverse, nullptr, [](const Fit &) {});
    return fit;
  };
  const Fit thorough = fit_of(Case(grown)), quick = fit_of(said_to_be_large(grown));
  EXPECT_TRUE(quick.has_converged);
  EXPECT_LT(quick.iterations, thorough.iterations);
  // The cost rises by 1/2 over one deviation of the posterior.
  EXPECT_NEAR(quick.cost, thorough.cost, 0.5);
}
} // namespace
} // namespace oncoqmc
