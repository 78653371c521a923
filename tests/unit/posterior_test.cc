#include "support.h"

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>
#include <random>

namespace oncoqmc {
namespace {
const Settings scanned = {"Time/Forecast times=20, 40"};
const Settings fields = {"Diffusion/Model=lognormal",
                         "Diffusion/Terms=16",
                         "Diffusion/Lognormal/Variance=0.1",
                         "Diffusion/Lognormal/Correlation length=40",
                         "Proliferation/Model=lognormal",
                         "Proliferation/Terms=16",
                         "Proliferation/Lognormal/Variance=0.05",
                         "Proliferation/Lognormal/Correlation length=40"};

/// A patient of the slab, with scans on days 20 and 40 whose voxels lie on the vertices.
struct Patient {
  /// With `noise`, that of the model for a noise length of 4 mm. `see` turns u into a voxel's
  /// value.
  Patient(
      Case &truth, const Vector &y, double noise, std::mt19937 &random,
      const std::function<double(double)> &see = [](double u) { return u; })
  {
    std::vector<Vector> states;
    total = solve_once(truth.inputs, truth.model, y, [&](double, const NodalState &state) {
              states.push_back(state.u);
            }).table.final_column(total_cellularity)[0];
    const auto n = static_cast<std::size_t>(truth.inputs.settings.mesh.box_cells[0]);
    const double h = 60.0 / static_cast<double>(n);
    std::vector<std::string> files;
    for (const unsigned s : {1, 2}) {
      Vector voxels(states[s].size());
      for (std::size_t i = 0; i < voxels.size(); ++i) {
        const Point &p = truth.mesh().vertices[i];
        states[s][i] =
            see(states[s][i] + noise * 4 / std::sqrt(truth.inputs.discretization->masses()[i]) *
                                   std::normal_distribution<double>()(random));
        voxels[std::lround(p[0] / h) + (n + 1) * std::lround(p[1] / h)] = states[s][i];
      }
      write_nifti(
          files.emplace_back(scratch_file(format("scan{}.nii.gz", s))),
          {{{n + 1, voxels.size() / (n + 1), 1}, {{{{h, 0, 0}, {0, h, 0}, {0, 0, h}}}}}, {}},
          voxels, "");
      scans.push_back(states[s]);
    }
    settings = {"Scans/Files=" + join(files), "Scans/Times=20, 40", "Scans/Noise=0.05",
                "Scans/Noise length=4", "Time/Forecast times=70"};
  }

  double total;
  std::vector<Vector> scans;
  Settings settings;
};

/// The posterior's mean and deviation by the trapezoidal rule over the spreads of diffusion and
/// proliferation.
void expect_quadrature(const Settings &more, const std::function<double(double)> &see, double noise,
                       const std::function<double(double, double)> &misfit)
{
  const Settings model = slab + Settings{"Radiotherapy/Spread=0", "Time/Time step=2"};
  Case prior(model + scanned);
  std::mt19937 random(3);
  const Patient patient(prior, {0.8, -0.5}, noise, random, see);
  Case posterior(model + patient.settings + more);
  const Forecaster study(
      posterior.inputs, posterior.model,
      make_points(posterior.inputs.settings.sampling, posterior.model, posterior.inputs.scenario));
  const Fit &fit = study.posterior->calibration->fit;
  const auto cost_and_total = [&](const Vector &x) {
    double cost = inner(x, x) / 2;
    const auto add = [&](double time, const NodalState &state) {
      const Vector &u = state.u;
      for (std::size_t i = 0; i < u.size() && (time == 20 || time == 40); ++i)
        cost += prior.inputs.discretization->masses()[i] / 16 *
                misfit(u[i], patient.scans[time == 20 ? 0 : 1][i]);
    };
    const double total =
        solve_once(prior.inputs, prior.model, x, add).table.final_column(total_cellularity)[0];
    return std::pair(cost, total);
  };
  EXPECT_NEAR(fit.cost, cost_and_total(fit.mode).first, 1e-4);

  Point sums = {};
  for (int a = -10; a <= 10; ++a)
    for (int b = -10; b <= 10; ++b) {
      const auto [cost, total] =
          cost_and_total({fit.mode[0] + 0.5 * a * std::sqrt(fit.hessian.variance(0)),
                          fit.mode[1] + 0.5 * b * std::sqrt(fit.hessian.variance(1))});
      EXPECT_GE(cost, fit.cost - 1e-3);
      sums = sums + std::exp(fit.cost - cost) * Point{1, total, total * total};
    }
  const double mean = sums[1] / sums[0], deviation = std::sqrt(sums[2] / sums[0] - mean * mean);
  for (const char *method : {"lattice", "multilevel"}) {
    SamplingSettings sampling = posterior.inputs.settings.sampling;
    sampling.method = method;
    const Forecast results = posterior.run(sampling);
    EXPECT_NEAR(results.total().mean.value, mean,
                4 * results.total().mean.standard_error + 1e-3 * deviation)
        << method;
    EXPECT_NEAR(results.total().standard_deviation / deviation, 1, 0.02) << method;
    EXPECT_GT(results.effective_fraction, 0.5) << method;
  }
}

TEST(posterior, of_densities_matches_quadrature)
{
  expect_quadrature(
      {}, [](double u) { return u; }, 0.05,
      [](double u, double d) { return (u - d) * (u - d) / (2 * 0.05 * 0.05); });
}

TEST(posterior, of_outlines_matches_quadrature)
{
  const auto misfit = [](double u, double label) {
    const double low = (u - 0.15) / 0.05, high = (u - 0.45) / 0.05;
    return std::log1p(std::exp(low)) - (label >= 2 ? low : 0) + std::log1p(std::exp(high)) -
           (label == 3 ? high : 0);
  };
  expect_quadrature(
      {"Scans/Type=outline", "Scans/Labels=2: 0.15, 3: 0.45"},
      [](double u) { return u > 0.45   ? 3
                            : u > 0.15 ? 2
                                       : 0; }, 0, misfit);
}

void expect_honest_intervals(const char *noise)
{
  Case prior(slab + fields + scanned);
  std::mt19937 random(11);
  const unsigned n_patients = n_repeats(10);
  unsigned n_held = 0;
  double squared_scores = 0;
  for (unsigned p = 0; p < n_patients; ++p) {
    Vector y(35);
    std::generate(y.begin(), y.end(), [&] { return std::normal_distribution<double>()(random); });
    const Patient patient(prior, y, 0.05, random);
    const Description found = Case(slab + fields + patient.settings +
                                   Settings{noise, "Sampling/Points=32", "Solver/Tolerance=1e-7"})
                                  .run()
                                  .total();
    n_held += found.q05.value <= patient.total && patient.total <= found.q95.value ? 1 : 0;
    squared_scores += std::pow((patient.total - found.mean.value) / found.standard_deviation, 2);
  }
  std::cout << format("{}: the 90% interval holds {} of {}\n", noise, n_held, n_patients);
  EXPECT_NEAR(n_held, 0.9 * n_patients, std::max(0.05 * n_patients, 2.0));
  EXPECT_NEAR(std::sqrt(squared_scores / n_patients), 1, 2.2 / std::sqrt(n_patients));
}

TEST(posterior, intervals_are_honest)
{
  expect_honest_intervals("Scans/Noise=0.05");
}

TEST(posterior, intervals_are_honest_with_estimated_noise)
{
  expect_honest_intervals("Scans/Noise=auto");
}

TEST(posterior, halving_cells_moves_it_only_as_a_discretization_error_of_order_two)
{
  Case truth(slab + scanned + Settings{"Mesh/Box cells=60,48"});
  std::mt19937 random(0);
  const Patient patient(truth, {0.5, 0.3, -0.2}, 0, random);
  std::vector<Description> found;
  for (const char *cells : {"Mesh/Box cells=15,12", "Mesh/Box cells=30,24", "Mesh/Box cells=60,48"})
    found.push_back(Case(slab + patient.settings +
                         Settings{cells, "Sampling/Points=32", "Solver/Tolerance=1e-7"})
                        .run()
                        .total());
  const double first = found[0].mean.value - found[1].mean.value,
               second = found[1].mean.value - found[2].mean.value;
  std::cout << format("halving moves the mean by {:.3g}, then by {:.3g}\n", first, second);
  EXPECT_GT(first / second, 3);
  EXPECT_NEAR(found[2].standard_deviation / found[1].standard_deviation, 1, 0.1);
}

TEST(posterior, leading_eigenpairs_of_a_known_matrix)
{
  const auto multiply = [](std::vector<Vector> block) {
    for (Vector &vector : block)
      for (std::size_t j = 0; j < vector.size(); ++j)
        vector[j] *= 1e4 * std::pow(0.7, j);
    return block;
  };
  const LowRank pairs = find_leading_pairs(multiply, {Vector(200, 1)}, 0.1, 256, MPI_COMM_WORLD);
  for (std::size_t k = 0; k < 28; ++k)
    EXPECT_NEAR(pairs.values.at(k) / (1e4 * std::pow(0.7, k)), 1, 0.01);
  EXPECT_LT(pairs.values.size(), 100U);
}
} // namespace
} // namespace oncoqmc
