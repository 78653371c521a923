#include "support.h"

#include <oncoqmc/base/log.h>
#include <oncoqmc/study/studies.h>

#include <numeric>

namespace oncoqmc {
namespace {
const Settings square = {"Mesh/Box cells=20,20", "Initial condition/Center=45,55",
                         "Initial condition/Width=6", "Sampling/Points=8"};
const Settings lethal = {"Radiotherapy/Dose=20", "Radiotherapy/Application=surviving fraction"};
const std::vector<Settings> tolerances = {
    {"Solver/Tolerance=1e-10"}, {"Solver/Tolerance=1e-5"}, {"Solver/Tolerance=1e-3"}};

const QuantityResults &results_of(const Forecast &forecast, const std::string &name)
{
  return forecast.quantities[Quantities::index_of(name)];
}

TEST(loose_tolerance, maps_hold_each_sample_once_when_half_of_a_pair_dies_out)
{
  // The last operation kills some samples to below what single precision is trusted with.
  for (const Settings &tolerance : tolerances) {
    Case problem(square + lethal + tolerance +
                 Settings{"Time/End time=2", "Time/Time step=0.5", "Radiotherapy/Times=2",
                          "Radiotherapy/Alpha=0.06", "Radiotherapy/Spread=1.2",
                          "Solver/Treatment sampling=step end"});
    const Forecast forecast = problem.run();
    const std::vector<double> &masses = problem.inputs.discretization->masses();
    const double integral =
        std::inner_product(masses.begin(), masses.end(), forecast.maps.mean.begin(), 0.0);
    EXPECT_NEAR(integral / forecast.total().mean.value, 1, 1e-4) << tolerance[0];
  }
}

TEST(loose_tolerance, a_tumour_that_only_spreads_never_grows)
{
  const Settings spreading = {"Mesh/Box cells=36,36", "Time/End time=20",
                              "Time/Time step=1",     "Diffusion/Nominal value=0.5",
                              "Diffusion/Spread=0.5", "Proliferation/Nominal value=0"};
  std::vector<Settings> ways = tolerances;
  ways.push_back({"Sampling/Method=multilevel"}); // Its cheap levels are loose.
  for (const Settings &way : ways) {
    const Forecast forecast = Case(square + spreading + way).run();
    EXPECT_EQ(results_of(forecast, "time_to_progression").at_end().mean.value, 20) << way[0];
    for (const char *name : {"total_cellularity", "mean_cellularity", "time_to_progression"})
      for (const Estimate &probability : results_of(forecast, name).growth_probability)
        EXPECT_EQ(probability.value, 0) << way[0] << name;
  }
}

TEST(loose_tolerance, slow_growth_is_still_growth_and_keeps_its_day)
{
  // A step adds less than the loosest tolerance.
  const Settings slow = {"Time/End time=100", "Time/Time step=0.25",
                         "Proliferation/Nominal value=0.003", "Radiotherapy/Times=1",
                         "Radiotherapy/Application=surviving fraction"};
  const double day = solve(square + slow).value("time_to_progression");
  ASSERT_TRUE(day > 10 && day < 50) << day;
  for (const Settings &tolerance : tolerances)
    EXPECT_NEAR(solve(square + slow + tolerance).value("time_to_progression"), day, 0.5);
}

TEST(loose_tolerance, slow_growth_that_it_cannot_resolve_is_named)
{
  std::vector<std::string> warnings;
  const logging::Capture capture(warnings);
  Case(square + Settings{"Proliferation/Nominal value=0.0003", "Diffusion/Spread=0.2",
                         "Solver/Tolerance=1e-3"})
      .run();
  EXPECT_NE(join(warnings).find("lower Solver/Tolerance"), std::string::npos);
}

TEST(loose_tolerance, a_fraction_of_no_dose_does_not_delay_progression)
{
  const Settings growing = square + Settings{"Time/End time=20", "Time/Time step=0.5",
                                             "Proliferation/Nominal value=0.06"};
  const auto day_with = [&](const Settings &course) {
    return solve(growing + course).value("time_to_progression");
  };
  EXPECT_NEAR(day_with({"Radiotherapy/Times=1, 15", "Radiotherapy/Dose=3, 0"}),
              day_with({"Radiotherapy/Times=1", "Radiotherapy/Dose=3"}), 1e-6);
}

TEST(loose_tolerance, a_lethal_dose_reaches_the_thin_tail)
{
  const Settings common = square + lethal +
                          Settings{"Mesh/Box cells=70,70", "Time/End time=12", "Time/Time step=1",
                                   "Proliferation/Nominal value=0.03", "Radiotherapy/Alpha=0.3"};
  for (const Settings &treatment : std::vector<Settings>{
           {"Radiotherapy/Times=5", "Radiotherapy/Dose map=1 + x / 1000"},
           {"Radiotherapy/Times=5", "Solver/Treatment sampling=step end"}, // Seen before a step.
           {"Radiotherapy/Times=5", "Solver/Treatment sampling=step end",
            "Radiotherapy/Dose map=1 + x / 1000"},
           {"Chemotherapy/Times=5", "Chemotherapy/Efficacy=200", "Time/Scheme=second order"},
           {"Chemotherapy/Times=5", "Chemotherapy/Efficacy=1e6"}}) {
    const double right = solve(common + treatment + Settings{"Solver/Tolerance=1e-13"}).total();
    EXPECT_NEAR(solve(common + treatment + Settings{"Solver/Tolerance=1e-3"}).total() / right, 1,
                0.01)
        << join(treatment);
  }
}

TEST(loose_tolerance, a_sample_that_nearly_dies_is_right_beside_one_that_thrives)
{
  const Settings course =
      square + Settings{"Mesh/Box cells=70,70",    "Time/End time=14",
                        "Time/Time step=1",        "Proliferation/Nominal value=0.03",
                        "Radiotherapy/Times=1-12", "Radiotherapy/Application=surviving fraction",
                        "Radiotherapy/Alpha=0.1",  "Radiotherapy/Spread=0.8"};
  const std::vector<double> right = Case(course).run().table.final_column(total_cellularity);
  const std::vector<double> loose =
      Case(course + Settings{"Solver/Tolerance=1e-3"}).run().table.final_column(total_cellularity);
  ASSERT_LT(*std::min_element(right.begin(), right.end()), 1e-4);
  for (std::size_t i = 0; i < right.size(); ++i)
    EXPECT_NEAR(loose[i] / right[i], 1, 0.02) << right[i];
}

TEST(loose_tolerance, an_automatic_one_stays_well_within_the_error_bars)
{
  const Settings growing =
      square + Settings{"Mesh/Box cells=70,70",     "Time/End time=40",
                        "Time/Time step=1",         "Diffusion/Nominal value=0.5",
                        "Diffusion/Spread=0.4",     "Proliferation/Nominal value=0.2",
                        "Proliferation/Spread=0.3", "Sampling/Method=monte carlo",
                        "Sampling/Points=2"};
  const std::string cavity = slice_file("cavity", 100, 100, 1, 0.5, [](double x, double y) {
    return std::hypot(x - 45, y - 55) < 22 ? 1 : 0;
  });
  // The last two leave nothing but the thin tail, from which the tumour then grows back.
  for (const Settings &treatment : std::vector<Settings>{
           {"Scans/Visibility/Spread=0.5"},
           lethal + Settings{"Radiotherapy/Times=1", "Radiotherapy/Alpha=0.3",
                             "Radiotherapy/Dose map=(x - 45)^2 + (y - 55)^2 < 22^2"},
           {"Surgery/Times=1", "Surgery/Cavities=" + cavity}}) {
    Case automatic(growing + treatment + Settings{"Solver/Tolerance=auto"});
    ASSERT_GE(automatic.model.solver.tolerance, 1e-4);
    const Forecast found = automatic.run(), right = Case(growing + treatment).run();
    for (const char *name : {"total_cellularity", "tumor_volume"}) {
      const Estimate mean = results_of(right, name).at_end().mean;
      EXPECT_NEAR(results_of(found, name).at_end().mean.value, mean.value, mean.standard_error / 20)
          << name << join(treatment);
    }
  }
}

TEST(loose_tolerance, an_automatic_one_follows_the_tail_that_pulls_a_front)
{
  const Settings long_growth = {"Mesh/Box size=204,204",
                                "Mesh/Box cells=204,204",
                                "Time/End time=300",
                                "Time/Time step=5",
                                "Time/Scheme=second order",
                                "Initial condition/Width=2",
                                "Diffusion/Nominal value=0.15",
                                "Diffusion/Spread=0.2",
                                "Proliferation/Nominal value=0.1",
                                "Proliferation/Spread=0.1"};
  SamplingSettings few = make_settings({"Sampling/Points=1"}).sampling;
  const double right =
      Case(long_growth + Settings{"Solver/Tolerance=1e-7"}).run(few).total().mean.value;
  for (const char *method : {"Sampling/Method=monte carlo", "Sampling/Method=lattice"}) {
    Case automatic(long_growth + Settings{"Solver/Tolerance=auto", "Sampling/Points=64", method});
    EXPECT_NEAR(automatic.run(few).total().mean.value / right, 1,
                solver_drift(automatic.model.solver.tolerance, 60))
        << method;
  }
}

TEST(loose_tolerance, an_automatic_one_follows_the_accuracy_that_is_asked_for)
{
  const auto tolerance_for = [](const Settings &sampling) {
    return Case(square + Settings{"Solver/Tolerance=auto", "Sampling/Points=65536"} + sampling)
        .model.solver.tolerance;
  };
  EXPECT_NEAR(tolerance_for({"Sampling/Relative tolerance=1e-3"}) /
                  tolerance_for({"Sampling/Relative tolerance=1e-5"}),
              100, 1e-6);
  EXPECT_LT(tolerance_for({}), tolerance_for({"Sampling/Method=monte carlo"}) / 100);
}

TEST(loose_tolerance, budget_books_its_error_apart_from_the_others)
{
  const Settings study = square + Settings{"Mesh/Box cells=40,40",
                                           "Time/End time=30",
                                           "Time/Time step=0.5",
                                           "Time/Scheme=second order",
                                           "Diffusion/Nominal value=0.8",
                                           "Diffusion/Spread=0.2",
                                           "Proliferation/Nominal value=0.05",
                                           "Sampling/Points=4",
                                           "Sampling/Shifts=4"};
  Storage nowhere;
  const auto budget_at = [&](const std::string &tolerance) {
    return budget_study(make_settings(study + Settings{"Solver/Tolerance=" + tolerance}), 1e-4,
                        {MPI_COMM_WORLD, nowhere});
  };
  const BudgetResults tight = budget_at("1e-10"), loose = budget_at("1e-3");
  const auto error = [](const BudgetResults &results, ErrorSource source) {
    return results.budget.errors[source][total_cellularity];
  };
  const double of_solver =
      std::abs(loose.forecast.total().mean.value - tight.forecast.total().mean.value);
  EXPECT_NEAR(error(loose, solver_error) / of_solver, 1, 0.01);
  EXPECT_LT(error(tight, solver_error), 1e-4 * of_solver);
  for (const ErrorSource source : {time_step_error, mesh_error})
    EXPECT_NEAR(error(loose, source) / error(tight, source), 1, 0.05) << source_names[source];

  const std::string advice = loose.budget.advice[total_cellularity].back();
  ASSERT_EQ(advice.rfind("Solver/Tolerance=", 0), 0U) << advice;
  EXPECT_NEAR(Case(study + Settings{advice}).run().total().mean.value /
                  tight.forecast.total().mean.value,
              1, 1e-5);
}
} // namespace
} // namespace oncoqmc
