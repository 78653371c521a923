#include "support.h"

#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/forward/quantity_derivatives.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/inference/noise_estimate.h>

#include <iostream>
#include <numeric>
#include <random>

namespace oncoqmc {
namespace {
const Settings visible = {"Scans/Visibility/Spread=0.9", "Scans/Visibility/Time=100",
                          "Scans/Visibility/Noise share=0.25"};

double covariance_at(double lag)
{
  return 0.81 * 0.75 * std::exp(-std::abs(lag) / 100);
}

double covariance_of(const Shift &a, const Shift &b)
{
  const std::size_t n = std::min(a.weights.size(), b.weights.size());
  return std::inner_product(a.weights.data(), a.weights.data() + n, b.weights.data(), 0.0);
}

Settings table_of(const std::string &rows)
{
  return {"Scans/Files=" + scratch_file("table.csv", "day,core,whole\n" + rows),
          "Scans/Type=volume", "Scans/Labels=whole: 0.16, core: 0.8",
          "Initial condition/Type=outline"};
}

const Settings sphere = {"Mesh/Sphere radius=60",    "Mesh/Cell size=1.5",
                         "Time/End time=200",        "Time/Time step=8",
                         "Time/Forecast times=0",    "Diffusion/Nominal value=0.02",
                         "Diffusion/Spread=0.7",     "Proliferation/Nominal value=0.006",
                         "Proliferation/Spread=0.7", "Quantities of interest/Threshold=0.16",
                         "Scans/Noise=0.1",          "Solver/Tolerance=1e-7"};

TEST(visibility, shifts_have_the_stated_covariance)
{
  const std::vector<double> days = {0, 30, 30, 170, 80};
  const Visibility process({0.9, 100, 0.25, {true, {30, 30, 170}, 2}}, 0);
  const std::vector<Shift> shifts = {process.at_start(), process.of_follow_up(0),
                                     process.of_last_fitted(), process.of_follow_up(2),
                                     process.of_new_scan(80)};
  for (std::size_t i = 0; i < days.size(); ++i)
    for (std::size_t j = 0; j < days.size(); ++j)
      EXPECT_NEAR(covariance_of(shifts[i], shifts[j]),
                  i == j ? 0.81 : covariance_at(days[i] - days[j]), 1e-14);

  const Visibility smooth({0.9, 100, 0, {false, {30, 30, 60}, 3}}, 0);
  EXPECT_NEAR(covariance_of(smooth.of_follow_up(0), smooth.of_follow_up(1)), 0.81, 1e-14);
  EXPECT_NEAR(covariance_of(smooth.of_follow_up(2), smooth.of_new_scan(60)), 0.81, 1e-14);
}

TEST(visibility, is_absent_without_a_spread)
{
  const Solution plain = solve({"Mesh/Box cells=4,4", "Time/End time=0"});
  EXPECT_FALSE(plain.table.has(Quantities::index_of("visible_volume")));
  EXPECT_EQ(plain.table.row_length(), 4U);
}

// Where nothing grows or spreads, the front only moves by e - e_0 widths.
TEST(visibility, a_still_tumour_shows_the_exact_quantiles)
{
  const double radius = 20, deviation = std::sqrt(2 * (0.81 - covariance_at(200)));
  const auto ball = [](double r) { return 4 * pi / 3 * r * r * r; };
  for (const char *method : {"Sampling/Method=lattice", "Sampling/Method=multilevel"}) {
    const Forecast forecast =
        Case(sphere + visible + table_of(format("0,,{}\n", ball(radius))) +
             Settings{method, "Diffusion/Nominal value=1e-12", "Proliferation/Nominal value=0",
                      "Mesh/Cell size=0.5", "Time/Time step=100"})
            .run();
    const QuantityResults &shown = forecast.quantities.back();
    ASSERT_EQ(shown.entry.name, "visible_volume");
    EXPECT_NEAR(shown.forecast[0].q05.value / ball(radius), 1, 0.01);
    EXPECT_NEAR(shown.forecast[0].q95.value / ball(radius), 1, 0.01);
    EXPECT_NEAR(shown.at_end().q05.value / ball(radius - 1.645 * 3 * deviation), 1, 0.03);
    EXPECT_NEAR(shown.at_end().q50.value / ball(radius), 1, 0.02);
    EXPECT_NEAR(shown.at_end().q95.value / ball(radius + 1.645 * 3 * deviation), 1, 0.03);
  }
}

/// A small patient on a square, whose three images show a growing bump.
class Imaged {
public:
  Settings with_densities() const
  {
    const auto density = [](double u) { return u; };
    return common + Settings{"Initial condition/Type=image",
                             "Initial condition/Image=" + write(0, density),
                             "Scans/Files=" + write(1, density) + "," + write(2, density),
                             "Scans/Times=6, 12"};
  }

  Settings with_outlines() const
  {
    const auto label = [](double u) { return (u > 0.2) + (u > 0.6); };
    return common + Settings{"Initial condition/Type=outline",
                             "Initial condition/Image=" + write(0, label),
                             "Initial condition/Labels=1: 0.2, 2: 0.6",
                             "Scans/Type=outline",
                             "Scans/Labels=1: 0.2, 2: 0.6",
                             "Scans/Times=6, 12",
                             "Scans/Files=" + write(1, label) + "," + write(2, label)};
  }

  Settings with_areas() const
  {
    return common + table_of("0,60,250\n6,70,330\n12,,300\n") +
           Settings{"Scans/Inner noise factor=2"};
  }

private:
  static std::string write(unsigned visit, const std::function<double(double)> &show)
  {
    const VoxelGrid grid = {{31, 31, 1}, {}};
    Vector voxels;
    for (std::size_t voxel = 0; voxel < grid.size(); ++voxel) {
      const double r = norm(grid.indices(voxel) - Point{14.3, 15.6}) / (4.5 + 0.7 * visit);
      voxels.push_back(show(r < 2.5 ? 0.85 * std::exp(-r * r / 2) : 0));
    }
    std::string file = scratch_file(format("visit{}.nii.gz", visit));
    write_nifti(file, {grid, {}}, voxels, "");
    return file;
  }

  const Settings common = visible + Settings{"Mesh/Box size=30,30",
                                             "Mesh/Box cells=12,12",
                                             "Time/End time=16",
                                             "Time/Time step=2",
                                             "Time/Scheme=second order",
                                             "Diffusion/Nominal value=0.2",
                                             "Diffusion/Spread=0.5",
                                             "Proliferation/Nominal value=0.05",
                                             "Proliferation/Model=uniform",
                                             "Proliferation/Terms=2",
                                             "Radiotherapy/Times=0, 6",
                                             "Scans/Noise=0.1",
                                             "Solver/Tolerance=1e-12"};
};

/// Calls `check` for each kind of scan, on both engines.
void for_each_patient(const std::function<void(const Settings &)> &check)
{
  for (const auto make : {&Imaged::with_densities, &Imaged::with_outlines, &Imaged::with_areas})
    for (const Settings &engine : both_engines) {
      const Settings settings = (Imaged().*make)() + engine;
      SCOPED_TRACE(join(settings));
      check(settings);
    }
}

Vector moved(Vector x, std::size_t entry, double step)
{
  x[entry] += step;
  return x;
}

TEST(visibility, the_gradient_of_the_cost_matches_differences)
{
  for_each_patient([](const Settings &settings) {
    Case patient(settings);
    InverseProblem problem(patient.model, patient.inputs.scenario, *patient.inputs.scans);
    ASSERT_EQ(patient.model.fields.n_dimensions(), 1 + 2 + 4U);
    const Vector x = sine_vector(7);
    const Vector gradient = problem.evaluate({x}, 0.1, true)[0].gradient;
    for (std::size_t j = 0; j < x.size(); ++j) {
      const auto sides = problem.evaluate({moved(x, j, 1e-5), moved(x, j, -1e-5)}, 0.1, false);
      EXPECT_NEAR(gradient[j], (sides[0].cost - sides[1].cost) / 2e-5,
                  2e-5 * (1 + std::abs(gradient[j])))
          << j;
    }
  });
}

// Where the residuals vanish, Gauss-Newton's Hessian is the true one.
void expect_true_hessian(Case &patient, const Scans &scans, const Vector &x)
{
  InverseProblem problem(patient.model, patient.inputs.scenario, scans);
  std::vector<Vector> axes;
  for (std::size_t j = 0; j < x.size(); ++j)
    axes.push_back(moved(Vector(x.size()), j, 1));
  const LowRank hessian = problem.hessian(x, 0.1, axes, 1e-9, x.size());
  for (std::size_t j = 0; j < x.size(); ++j) {
    const auto sides = problem.evaluate({moved(x, j, 1e-5), moved(x, j, -1e-5)}, 0.1, true);
    for (std::size_t i = 0; i < x.size(); ++i) {
      double entry = i == j ? 1 : 0;
      for (std::size_t k = 0; k < hessian.values.size(); ++k)
        entry += hessian.values[k] * hessian.vectors[k][i] * hessian.vectors[k][j];
      EXPECT_NEAR(entry, (sides[0].gradient[i] - sides[1].gradient[i]) / 2e-5,
                  1e-4 * hessian.values[0])
          << i << j;
    }
  }
}

TEST(visibility, the_hessian_matches_differences_at_a_perfect_fit)
{
  for_each_patient([](const Settings &settings) {
    Case patient(settings);
    Scans scans = *patient.inputs.scans;
    const Vector x = sine_vector(7);
    const auto shown = states_at_scans(patient.model, patient.inputs.scenario, scans, x);
    const std::vector<Lanes> y = to_samples(patient.model.fields.laws, &x, 1).pack();
    for (std::size_t s = 0; s < shown.size(); ++s) {
      Scan &scan = scans.list[s];
      const NodalValues density(shown[s].values);
      for (std::size_t l = 0; l < scan.data.size(); ++l)
        scan.data[l] = scans.levels.empty() ? density : density.map([&](double value) {
          return from_logit((value - scans.levels[l]) / 0.1);
        });
      const double gain = patient.model.fields.visibility.of_follow_up(s).gain(y)[0];
      const Vector u =
          density.map([&](double value) { return ShownDensity(value, 1 / gain).value; }).list(0);
      for (LevelVolume &datum : scan.volumes)
        datum.volume = measure_region(*patient.inputs.discretization,
                                      patient.inputs.discretization->remnant(0), u,
                                      ShownDensity(datum.level, 1 / gain).value);
    }
    expect_true_hessian(patient, scans, x);
  });
}

void expect_jacobian_of_quantities(const Settings &settings)
{
  Case patient(settings);
  const Scenario scenario = patient.inputs.scenario.with_only_end_time();
  const Vector y = sine_vector(7);
  const std::size_t n_quantities = Quantities::all().size();
  std::vector<std::vector<Lanes>> by_tangent, by_adjoint;
  QuantityJacobian jacobian(patient.model, scenario, 0.2, {1, y});
  const auto axis = [](std::size_t size, std::size_t entry) {
    return Samples{1, moved(Vector(size), entry, 1)}.pack();
  };
  for (std::size_t j = 0; j < y.size(); ++j)
    by_tangent.push_back(jacobian.apply(axis(y.size(), j)));
  for (std::size_t q = 0; q < n_quantities; ++q)
    by_adjoint.push_back(jacobian.apply_transpose(axis(n_quantities, q)));
  for (std::size_t j = 0; j < y.size(); ++j) {
    const SampleTable up = solve_once(patient.inputs, patient.model, moved(y, j, 1e-5)).table,
                      down = solve_once(patient.inputs, patient.model, moved(y, j, -1e-5)).table;
    for (std::size_t q = 0; q < n_quantities; ++q) {
      const double slope = (up.final_column(q)[0] - down.final_column(q)[0]) / 2e-5;
      EXPECT_NEAR(by_tangent[j][q][0], slope, 1e-3 + 1e-5 * std::abs(slope)) << j << " " << q;
      EXPECT_NEAR(by_adjoint[q][j][0], by_tangent[j][q][0], 1e-6) << j << " " << q;
    }
  }
}

TEST(visibility, quantities_have_exact_derivatives_in_every_lane)
{
  for_each_patient(expect_jacobian_of_quantities);
}

TEST(visibility, a_restart_from_the_latest_scan_has_exact_derivatives)
{
  for (const auto make : {&Imaged::with_densities, &Imaged::with_outlines})
    for (const Settings &engine : both_engines)
      expect_jacobian_of_quantities((Imaged().*make)() + engine +
                                    Settings{"Scans/Forecast from=latest scan"});
}

// With no growth, the radius of each scan is that of day 0 plus e_j - e_0 widths: all is Gaussian
// but for the logarithm of the cube, which a quadrature over one number takes care of.
TEST(visibility, prediction_matches_quadrature)
{
  const auto ball = [](double r) { return 4 * pi / 3 * r * r * r; };
  const double radius = 25, measured = ball(27), noise = 0.1;
  Case patient(sphere + visible +
               table_of(format("0,,{}\n50,,{}\n300,,1000\n", ball(radius), measured)) +
               Settings{"Diffusion/Nominal value=1e-12", "Proliferation/Nominal value=0",
                        "Mesh/Cell size=0.5", "Time/Time step=100", "Scans/Held back=1",
                        "Initial condition/Front width=2", "Scans/Labels=whole: 0.16"});
  const Posterior posterior(patient.inputs, patient.model,
                            points_for_predictions(patient.inputs, patient.model), {});
  const ScanPredictions &predictions = *posterior.predictions;

  const double variance_1 = 2 * (0.81 - covariance_at(50)),
               variance_2 = 2 * (0.81 - covariance_at(300));
  const double covariance = 0.81 - covariance_at(50) - covariance_at(300) + covariance_at(250);
  const double rest = std::sqrt(variance_2 - covariance * covariance / variance_1);
  const double q95_radius = std::cbrt(predictions.quantile(1, 0.95) / ball(1));
  double evidence = 0, below_q95 = 0;
  for (int i = -500; i <= 500; ++i) {
    const double z = 0.01 * i, shift = z * std::sqrt(variance_1);
    const double residual = std::log((ball(radius + 2 * shift) + 1000) / (measured + 1000)) / noise;
    const double weight = 0.01 * std::exp(-(z * z + residual * residual) / 2) / (2 * pi * noise);
    evidence += weight;
    const double excess = (q95_radius - radius) / 2 - shift * covariance / variance_1;
    below_q95 += weight * std::erfc(-excess / rest / std::sqrt(2)) / 2;
  }
  EXPECT_NEAR(below_q95 / evidence, 0.95, 0.005);
}

/// The rows of a table that a sample of the prior would give, with the noise of the fitted ones.
std::string draw_rows(Case &prior, std::mt19937 &random, double &last_whole)
{
  std::normal_distribution<double> normal;
  Vector x(prior.model.fields.n_dimensions());
  std::generate(x.begin(), x.end(), [&] { return normal(random); });
  const Scans &scans = *prior.inputs.scans;
  const auto shown = states_at_scans(prior.model, prior.inputs.scenario, scans, x);
  std::string rows;
  for (std::size_t s = 0; s < shown.size(); ++s) {
    const auto measure = [&](double level) {
      const double volume =
          measure_region(*prior.inputs.discretization, prior.inputs.discretization->remnant(0),
                         shown[s].values, level);
      return std::max((volume + 1000) * std::exp(0.1 * normal(random)) - 1000, 0.0);
    };
    const double core = measure(0.8);
    last_whole = measure(0.16);
    rows += format("{},{},{}\n", scans.list[s].time, core, last_whole);
  }
  return rows;
}

TEST(visibility, intervals_hold_the_next_scan)
{
  const Settings model = sphere + visible + Settings{"Scans/Held back=1", "Sampling/Points=32"};
  const std::string first_row = "0,9000,40000\n";
  Case prior(model + table_of(first_row + "60,1,1000\n130,1,1000\n200,1,1000\n"));
  std::mt19937 random(5);
  const unsigned n_patients = n_repeats(20);
  unsigned n_held = 0;
  for (unsigned p = 0; p < n_patients; ++p) {
    double next = 0;
    Case patient(model + table_of(first_row + draw_rows(prior, random, next)));
    const Posterior posterior(patient.inputs, patient.model,
                              points_for_predictions(patient.inputs, patient.model), {});
    const ScanPredictions &found = *posterior.predictions;
    n_held += found.quantile(2, 0.05) <= next && next <= found.quantile(2, 0.95) ? 1 : 0;
  }
  std::cout << format("with Visibility, the 90% interval holds {} of {}\n", n_held, n_patients);
  EXPECT_NEAR(n_held, 0.9 * n_patients, std::max(0.05 * n_patients, 3.0));
}
} // namespace
} // namespace oncoqmc
