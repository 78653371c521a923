#include "typed_models.h"

#include <oncoqmc/base/text.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
using Vector = std::vector<double>;

const Settings base = {"Mesh/Box size=40,30",
                       "Mesh/Box cells=12,9",
                       "Time/End time=3.1",
                       "Time/Time step=0.25",
                       "Solver/Tolerance=1e-13",
                       "Diffusion/Nominal value=1",
                       "Diffusion/Model=lognormal",
                       "Diffusion/Terms=4",
                       "Diffusion/Lognormal/Correlation length=30",
                       "Diffusion/Spread=0.4",
                       "Proliferation/Model=uniform",
                       "Proliferation/Terms=3",
                       "Proliferation/Spread=0.3",
                       "Radiotherapy/Times=0, 1.1, 2",
                       "Radiotherapy/Dose=4, 6, 3",
                       "Radiotherapy/Spread=0.5",
                       "Chemotherapy/Times=0.5, 1.6",
                       "Chemotherapy/Spread=0.5"};

/// Every formula depends on the state or on the sample. Its two parameters take the place of two
/// terms, so that y keeps its length.
const Settings typed_system =
    Settings{"Diffusion/Terms=2"} +
    equations({"Species=live, hit, food", "Tumor=live + hit * live / (0.5 + live)",
               "Parameters=eaten: 0.2, share: 0.3", "Spreads=eaten: 0.4, share: 0.3",
               "Reactions=kappa * food * live * (1 - u); -share * hit; -eaten * food * live",
               "Diffusivities=a * (0.2 + u); 0; 3 * eaten",
               "Initial values=(1 - share) * u0; share * u0; 1",
               "Radiosensitivities=food * share; 0.2; 0", "Chemosensitivities=1 - u / 2; eaten; 0",
               "Killed become=live: hit"});

/// Each option, in both schemes and on both engines.
std::vector<Settings> all_options()
{
  const std::vector<Settings> options = {
      {},
      {"Radiotherapy/Application=surviving fraction"},
      {"Solver/Treatment sampling=step end"},
      {"Radiotherapy/Dose map=0.2 + x / 30", "Chemotherapy/Concentration map=y / 15"},
      {"Radiotherapy/Dose map=0.2 + x / 30", "Radiotherapy/Application=surviving fraction",
       "Time/Forecast times=1.15, 1.65"},
      {"Diffusion/Nominal value=1 + sin(x / 9 + t) / 2",
       "Proliferation/Nominal value=0.3 + t * y / 200"},
      {"Diffusion/Lognormal/Form=shifted", "Proliferation/Model=lognormal",
       "Proliferation/Lognormal/Boundary=none", "Proliferation/Lognormal/Normalize variance=true"},
      {"Diffusion/Nominal value=300", "Mesh/Cell type=hypercube"},
      {"Mesh/Box size=30,20,12", "Mesh/Box cells=6,5,3", "Mesh/Cell type=hypercube",
       "Solver/Trajectory memory=0.01"},
      {"Mesh/Box size=200,6", "Mesh/Box cells=200,3", "Initial condition/Width=1",
       "Diffusion/Nominal value=0.1"},
      {"Mesh/File=" + sample_files("box3d.mesh")[0], "Initial condition/Width=1",
       "Diffusion/Tissue factors=5: 0.1", "Proliferation/Tissue factors=7: 2"},
      {"Mesh/File=" + sample_files("box3d.mesh")[0], "Initial condition/Width=1",
       "Diffusion/Tissue spreads=5: 0.5", "Proliferation/Tissue spreads=7: 0.3",
       "Proliferation/Terms=1", "Proliferation/Correlation=0.6"}};
  std::vector<Settings> all;
  for (const char *scheme : {"Time/Scheme=implicit euler", "Time/Scheme=second order"}) {
    for (const Settings &option : options)
      for (const Settings &engine : both_engines)
        all.push_back(option + engine + Settings{scheme});
    for (const std::size_t option : {2, 4, 5, 7, 8, 9, 11})
      for (const Settings &engine : both_engines)
        all.push_back(options[option] + typed_system + engine + Settings{scheme});
    all.push_back(options[11] + Settings{scheme, "Solver/Mass matrix=consistent"});
    all.push_back(options[3] + typed_logistic + Settings{scheme});
    all.push_back(options[3] + options[5] + Settings{scheme, "Solver/Mass matrix=consistent"});
  }
  return all;
}

std::unique_ptr<Functional> functional(const Case &problem, const std::string &name)
{
  return Quantities::named(name).quantity->make_functional(*problem.inputs.discretization,
                                                           problem.inputs.scenario);
}

double along(const std::vector<Lanes> &gradient, const Vector &direction, unsigned lane = 0)
{
  double sum = 0;
  for (std::size_t j = 0; j < direction.size(); ++j)
    sum += gradient[j][lane] * direction[j];
  return sum;
}

/// The order with which the remainder of the first-order Taylor polynomial falls.
double taylor_order(const std::function<double(double)> &value_at, double slope)
{
  const double centre = value_at(0);
  const auto remainder = [&](double h) { return std::abs(value_at(h) - centre - h * slope); };
  return std::log2(remainder(2e-3) / remainder(1e-3));
}

TEST(derivatives, gradient_of_the_slab)
{
  for (const auto &engine : both_engines) {
    Case problem(slab + engine);
    const Vector found = differentiate_once(problem.inputs, problem.model, {0.7, -1.1, 0.4}).by_y,
                 expected = {28.14012, 161.33210, -91.50130};
    for (unsigned j = 0; j < 3; ++j)
      EXPECT_NEAR(found[j], expected[j], 1e-5);
  }
}

TEST(derivatives, taylor_remainders_have_order_two)
{
  for (const Settings &option : all_options())
    for (const char *name : {"total_cellularity", "mean_cellularity"}) {
      Case problem(base + option);
      const auto quantity = functional(problem, name);
      const Vector y = sine_vector(11),
                   direction = {1, 1, -0.5, -0.5, 0.3, 0.7, -1, 0.4, 0.9, -0.8, 0.6};
      const auto value_at = [&](double h) {
        Vector moved = y;
        for (std::size_t j = 0; j < y.size(); ++j)
          moved[j] += h * direction[j];
        return solve_once(problem.inputs, problem.model, moved)
            .table.final_column(Quantities::index_of(name))[0];
      };
      const double slope =
          along(problem.model.gradient({1, y}, problem.inputs.scenario, *quantity).by_y, direction);
      EXPECT_NEAR(taylor_order(value_at, slope), 2, 0.05) << name << ": " << join(option);
    }
}

TEST(derivatives, by_each_dose_and_the_dose_map)
{
  for (const Settings &option : all_options()) {
    Case problem(base + option);
    const Scenario &given = problem.inputs.scenario;
    const auto total = functional(problem, "total_cellularity");
    const Samples sample = {1, sine_vector(11)};
    const Sensitivities by =
        problem.model.gradient(sample, given, *total, AdjointGoals::all()).sensitivities;
    const auto expect_slope = [&](double slope,
                                  const std::function<void(TreatmentPlan &, double)> &change) {
      const auto value_at = [&](double h) {
        TreatmentPlan plan = given.plan;
        change(plan, h);
        const Scenario changed = given.with_treatment(plan);
        Lanes sum = {};
        problem.model.evaluate(sample, changed, ForwardModel::summing(*total, changed, sum));
        return sum[0];
      };
      EXPECT_NEAR((value_at(1e-3) - value_at(-1e-3)) / 2e-3, slope, 1e-8 + 1e-5 * std::abs(slope))
          << join(option);
    };
    for (std::size_t i = 0; i < 3; ++i)
      expect_slope(by.by_radiation_dose[i][0],
                   [=](TreatmentPlan &plan, double h) { plan.radiotherapy[i].amount += h; });
    expect_slope(by.by_drug_dose[1][0],
                 [](TreatmentPlan &plan, double h) { plan.chemotherapy[1].amount += h; });
    Vector bump = sine_vector(problem.mesh().vertices.size());
    for (double &value : bump)
      value += 0.3;
    expect_slope(along({by.by_dose_map.begin(), by.by_dose_map.end()}, bump),
                 [&](TreatmentPlan &plan, double h) {
                   plan.dose_map = plan.dose_map + NodalValues(h) * NodalValues(bump);
                 });
  }
}

void expect_tangent_like_adjoint(const std::vector<Settings> &options)
{
  for (const Settings &option : options) {
    Case problem(base + option);
    const Scenario &scenario = problem.inputs.scenario;
    const unsigned count = problem.inputs.discretization->pack_size();
    const auto mean = functional(problem, "mean_cellularity");
    const Samples samples = {count, sine_vector(11 * count)};
    const std::vector<Lanes> gradient = problem.model.gradient(samples, scenario, *mean).by_y;

    std::vector<Lanes> directions(11);
    Lanes expected = {}, found = {}, size = {};
    for (std::size_t j = 0; j < directions.size(); ++j) {
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        directions[j][lane] = std::cos(static_cast<double>(j * (std::min(lane, count - 1) + 2)));
      expected += directions[j] * gradient[j];
      size += gradient[j] * gradient[j];
    }
    problem.model.linearize(samples, scenario, {})
        ->tangent(directions, std::vector<bool>(scenario.moments.size(), true),
                  [&](std::size_t moment, const LaneVector &, const LaneVector &change) {
                    found += mean->term(moment, change);
                  });
    for (unsigned lane = 0; lane < count; ++lane)
      EXPECT_NEAR(found[lane], expected[lane], 1e-9 * std::sqrt(size[lane])) << join(option);
  }
}

TEST(derivatives, tangent_matches_adjoint_in_every_lane)
{
  expect_tangent_like_adjoint(all_options());
}

TEST(derivatives, tangent_matches_adjoint_for_the_reference_models)
{
  std::vector<Settings> options;
  for (const auto &[name, model] : reference_models)
    options.push_back(model.settings +
                      Settings{"Time/Scheme=second order",
                               format("Diffusion/Terms={}", 7 - model.gradient.size())});
  expect_tangent_like_adjoint(options);
}

TEST(derivatives, tangent_matches_adjoint_on_a_tiny_mesh)
{
  const Settings tiny = {"Mesh/Box cells=4,3", "Time/Scheme=second order",
                         "Solver/Trajectory memory=0.002", "Radiotherapy/Dose map=x / 20"};
  expect_tangent_like_adjoint({tiny + both_engines[0], tiny + both_engines[1], tiny + typed_system,
                               tiny + Settings{"Solver/Mass matrix=consistent"}});
}

TEST(derivatives, maps_integrate_to_the_derivatives_by_the_spreads)
{
  for (const auto &engine : both_engines) {
    Case problem(base + engine +
                 Settings{"Radiotherapy/Dose map=x / 30", "Radiotherapy/Later dose map=y / 20",
                          "Radiotherapy/Later day=1"});
    const SingleGradient found = differentiate_once(problem.inputs, problem.model, sine_vector(11));
    const auto integral = [&](const Vector &map) {
      return std::inner_product(map.begin(), map.end(),
                                problem.inputs.discretization->masses().begin(), 0.0);
    };
    EXPECT_NEAR(0.4 * integral(found.by_diffusion), found.by_y[0], 1e-9);
    EXPECT_NEAR(0.3 * integral(found.by_proliferation), found.by_y[1], 1e-9);
    const Vector &by_dose = found.by_radiation_dose;
    EXPECT_NEAR(integral(found.by_dose), 4 * by_dose[0] + 6 * by_dose[1] + 3 * by_dose[2], 1e-9);
  }
}

TEST(derivatives, little_memory_changes_no_gradient)
{
  for (const auto &engine : both_engines) {
    const auto gradient = [&](const char *memory) {
      Case problem(slab + engine + Settings{memory, "Time/Scheme=second order"});
      return differentiate_once(problem.inputs, problem.model, {}).by_y;
    };
    EXPECT_EQ(gradient("Solver/Trajectory memory=0.2"), gradient("Solver/Trajectory memory=100"));
  }
}
} // namespace
} // namespace oncoqmc
