#include "support.h"

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/inference/inverse_problem.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
/// A cavity across the strip.
std::string band(double from, double to)
{
  return slice_file(format("band{}", from), 40, 8, 1, 0.5,
                    [=](double x, double) { return x > from && x < to; });
}

/// The piece of a strip that starts at x = `from`, moved to the origin.
Settings strip(double from, double length)
{
  const std::string x = format("(x + {})", from);
  return {format("Mesh/Box size={},8", length),
          format("Mesh/Box cells={},4", length / 2),
          "Initial condition/Type=function",
          format("Initial condition/Function=0.7 * exp(-({} - 19)^2 / 90) * (1 - y / 20)", x),
          format("Diffusion/Nominal value=1 + {} / 20", x),
          "Time/End time=4",
          "Time/Time step=0.5",
          "Radiotherapy/Times=0, 2",
          "Chemotherapy/Times=1",
          "Solver/Tolerance=1e-12"};
}

const Settings whole_strip = strip(0, 40);

Settings with_band_on(double day)
{
  return {format("Surgery/Times={}", day), "Surgery/Cavities=" + band(14, 20)};
}

TEST(surgery, halving_a_strip_gives_the_sum_of_its_pieces)
{
  for (const Settings &engine :
       {both_engines[0], both_engines[1], Settings{"Solver/Mass matrix=consistent"}})
    for (const Settings &option :
         {Settings{}, Settings{"Mesh/Cell type=hypercube", "Time/Scheme=second order"},
          Settings{"Diffusion/Nominal value=500"}}) {
      const Settings chosen = engine + option;
      const Solution cut = solve(whole_strip + chosen + with_band_on(0));
      const Solution left = solve(strip(0, 14) + chosen), right = solve(strip(20, 20) + chosen);
      EXPECT_NEAR(cut.total() / (left.total() + right.total()), 1, 1e-9) << join(chosen);
      EXPECT_NEAR(cut.volume() / (left.volume() + right.volume()), 1, 1e-8) << join(chosen);
    }
}

TEST(surgery, without_growth_the_mass_is_kept_after_it)
{
  const std::string disc = slice_file(
      "disc", 40, 8, 1, 0.5, [](double x, double y) { return std::hypot(x - 27, y - 2) < 4.2; });
  const Settings still =
      whole_strip + Settings{"Proliferation/Nominal value=0",
                             "Radiotherapy/Times=", "Chemotherapy/Times=", "Surgery/Times=1.2, 3",
                             format("Surgery/Cavities={}, {}", band(14, 20), disc)};
  std::vector<Solution> solutions;
  for (const Settings &engine : both_engines) {
    const Solution &solution = solutions.emplace_back(solve(still + engine));
    const SampleTable &table = solution.table;
    for (std::size_t t = 1; t < table.times.size(); ++t) {
      const double ratio =
          table.column(t, total_cellularity)[0] / table.column(t - 1, total_cellularity)[0];
      if (table.times[t - 1] == 1.2 || table.times[t - 1] == 3)
        EXPECT_LT(ratio, 0.9);
      else
        EXPECT_NEAR(ratio, 1, 1e-10) << "on day " << table.times[t];
    }
    for (std::size_t i = 0; i < solution.mesh.vertices.size(); ++i)
      if (const double x = solution.mesh.vertices[i][0]; x > 14 && x < 20) {
        EXPECT_EQ(solution.states.back()[i], 0);
      }
  }
  EXPECT_LT(largest_difference(solutions[0], solutions[1]), 1e-10);
}

TEST(surgery, a_forecast_precedes_it_and_tells_what_it_leaves)
{
  const Settings uniform = whole_strip + Settings{"Initial condition/Function=0.5",
                                                  "Proliferation/Nominal value=0",
                                                  "Radiotherapy/Times=",
                                                  "Chemotherapy/Times=",
                                                  "Diffusion/Spread=0.3",
                                                  "Sampling/Points=1",
                                                  "Sampling/Shifts=2"};
  const Forecast forecast = Case(uniform + with_band_on(1)).run();
  const QuantityResults &total = forecast.quantities[total_cellularity];
  EXPECT_EQ(total.times, (Vector{0, 1, 2, 3, 4}));
  EXPECT_NEAR(total.forecast[1].mean.value, 0.5 * 40 * 8, 1e-8);
  EXPECT_NEAR(total.after_surgery.at(0).mean.value, 0.5 * 34 * 8, 1e-8);
  EXPECT_NEAR(forecast.quantities[Quantities::index_of("tumor_volume")].at_end().mean.value, 34 * 8,
              1e-8);
  EXPECT_NEAR(forecast.quantities[Quantities::index_of("mean_cellularity")].at_end().mean.value,
              0.5 * (40 + 3 * 34) / 4 * 8, 1e-8);
}

TEST(surgery, growth_before_it_is_no_progression)
{
  // A uniform u follows the logistic steps alone, and regains its total when it is 40 / 34 of its
  // start.
  const Solution solution =
      solve(whole_strip + with_band_on(0.5) +
            Settings{"Initial condition/Function=1e-6", "Proliferation/Nominal value=0.1",
                     "Radiotherapy/Times=", "Chemotherapy/Times=", "Time/Scheme=second order",
                     "Time/Time step=0.125"});
  EXPECT_NEAR(solution.value("time_to_progression"), std::log(40.0 / 34) / 0.1, 1e-3);
}

TEST(surgery, no_later_scan_covers_the_cavity)
{
  const auto cost_with = [](double in_cavity, double day) {
    const std::string scan = slice_file("follow-up", 40, 8, 1, 0.5, [=](double x, double) {
      return x > 14 && x < 20 ? in_cavity : 0.3;
    });
    Case problem(
        whole_strip + with_band_on(1) +
        Settings{"Proliferation/Spread=0.3", "Scans/Files=" + scan, format("Scans/Times={}", day)});
    return InverseProblem(problem.model, problem.inputs.scenario, *problem.inputs.scans)
        .evaluate({{0}}, 0.1, false)[0]
        .cost;
  };
  EXPECT_EQ(cost_with(0, 2), cost_with(1, 2));
  EXPECT_GT(std::abs(cost_with(0, 1) - cost_with(1, 1)), 1); // A scan at its instant precedes it.
}

TEST(surgery, both_packs_in_single_precision_follow_it)
{
  const Settings settings =
      whole_strip + with_band_on(1.2) +
      Settings{"Proliferation/Spread=0.3", "Sampling/Points=4", "Sampling/Shifts=4"};
  Case exact(settings);
  StudyInputs loose = exact.inputs;
  loose.settings.solver.tolerance = 1e-5;
  ForwardModel model = loose.make_forward_model();
  const Vector found =
      Forecaster(loose, model, make_points(loose.settings.sampling, model, loose.scenario))
          .run()
          .table.final_column(total_cellularity);
  const Vector expected = exact.run().table.final_column(total_cellularity);
  for (std::size_t i = 0; i < expected.size(); ++i)
    EXPECT_NEAR(found[i] / expected[i], 1, 2e-4);
}

TEST(surgery, refusals)
{
  const auto reading = [](const Settings &changes) {
    return [=] { const Case problem(whole_strip + with_band_on(1) + changes); };
  };
  EXPECT_TRUE(refuses(reading({"Surgery/Times="}), "0 times for 1 Cavities"));
  EXPECT_TRUE(
      refuses(reading({"Surgery/Times=2, 1", format("Surgery/Cavities={0}, {0}", band(2, 6))}),
              "do not increase"));
  EXPECT_TRUE(refuses(reading({"Surgery/Times=2026-03-02"}), "Schedule/Start date"));
  EXPECT_TRUE(refuses(reading({"Surgery/Labels=4"}), "no cavity within the mesh"));
  EXPECT_TRUE(refuses(reading({"Surgery/Cavities=" + band(-1, 41)}), "removes the whole mesh"));
  EXPECT_TRUE(refuses(reading({"Mesh/Box cells=2,1", "Surgery/Cavities=" + band(19, 21)}),
                      "fills no cell"));
  EXPECT_TRUE(refuses(reading({"Surgery/Cavities=/no/such.nii"}), "Surgery/Cavities"));
}
} // namespace
} // namespace oncoqmc
