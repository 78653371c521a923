#include "support.h"

#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/inference/tempering.h>

namespace oncoqmc {
namespace {
using Function = std::function<double(const Vector &x)>;

/// A posterior in 40 unknowns, of which the first two are independent of the others.
struct KnownPosterior {
  /// By the trapezoidal rule, for a function of the first two.
  double exact_mean(const Function &function) const
  {
    double sum = 0, mass = 0;
    for (int a = -600; a <= 600; ++a)
      for (int b = -600; b <= 600; ++b) {
        const Vector x = {0.01 * a, 0.01 * b};
        const double density = std::exp(-misfit(x) - inner(x, x) / 2);
        sum += density * function(x);
        mass += density;
      }
    return sum / mass;
  }

  /// From a fit with this mode, and this curvature of the misfit along one axis.
  Proposal proposal(const Vector &mode, unsigned axis, double curvature) const
  {
    Fit fit;
    fit.mode = mode;
    fit.mode.resize(40);
    fit.hessian = {{curvature}, {Vector(40)}};
    fit.hessian.vectors[0][axis] = 1;
    return {std::vector(40, Law::normal), fit, MPI_COMM_WORLD};
  }

  /// The particles of four swarms, which are half of what a study takes by default.
  Swarm temper(const Proposal &start, unsigned seed) const
  {
    const auto costs_at = [&](const std::vector<Vector> &points) {
      Vector costs;
      for (const Vector &x : points)
        costs.push_back(misfit(x) + inner(x, x) / 2);
      return costs;
    };
    Swarm all;
    for (unsigned number = 0; number < 4; ++number) {
      const Tempering tempering(start, costs_at, 16, seed, number, MPI_COMM_WORLD);
      Swarm swarm = tempering.start();
      while (swarm.progress.is_complete == 0)
        tempering.advance(swarm);
      EXPECT_GT(swarm.progress.effective_fraction, 0.2);
      all.positions.insert(all.positions.end(), swarm.positions.begin(), swarm.positions.end());
      all.log_weights.insert(all.log_weights.end(), swarm.log_weights.begin(),
                             swarm.log_weights.end());
    }
    return all;
  }

  /// The errors of the means over some seeds must be as large as they say, and average to zero.
  void expect_honest_means(const Proposal &start, const std::vector<Function> &functions) const
  {
    const unsigned n_seeds = n_repeats(12);
    std::vector<std::vector<Estimate>> means(functions.size());
    for (unsigned seed = 0; seed < n_seeds; ++seed) {
      const Swarm swarm = temper(start, seed);
      for (std::size_t f = 0; f < functions.size(); ++f) {
        Vector values;
        for (const Vector &position : swarm.positions)
          values.push_back(functions[f](start.from_coordinates(position)));
        means[f].push_back(
            WeightedEstimator(16, false, to_weights(swarm.log_weights)).mean(values));
      }
    }

    for (std::size_t f = 0; f < functions.size(); ++f) {
      const double exact = exact_mean(functions[f]);
      double bias = 0, variance = 0;
      unsigned n_held = 0;
      for (const auto &[mean, error] : means[f]) {
        bias += (mean - exact) / n_seeds;
        variance += error * error / n_seeds;
        n_held += std::abs(mean - exact) <= 2.131 * error ? 1 : 0; // Student's t for 16 islands.
      }
      std::cout << format("{:.4f}: bias {:.4f}, error {:.4f}, {} of {} held\n", exact, bias,
                          std::sqrt(variance), n_held, n_seeds);
      EXPECT_LT(std::abs(bias), (0.1 + 3 / std::sqrt(n_seeds)) * std::sqrt(variance));
      EXPECT_GE(n_held, std::min(0.9 * n_seeds, n_seeds - 3.0));
    }
  }

  Function misfit;
};

TEST(tempering, intervals_hold_on_a_curved_posterior)
{
  // The ridge is the parabola x1 = x0^2 / 2. A Gaussian at its vertex runs straight on.
  const KnownPosterior ridge = {
      [](const Vector &x) { return std::pow((x[1] - x[0] * x[0] / 2) / 0.1, 2) / 2; }};
  ridge.expect_honest_means(ridge.proposal({0, 0}, 1, 100),
                            {[](const Vector &x) { return x[1]; },
                             [](const Vector &x) { return x[0] * x[0]; },
                             [](const Vector &x) { return x[0] > 1; }});
}

TEST(tempering, intervals_hold_on_a_posterior_with_two_peaks)
{
  // The peaks are at -0.8 and 1.2, and twenty of their widths apart. The fit knows only the first.
  const KnownPosterior peaks = {
      [](const Vector &x) { return std::pow((x[0] + 0.8) * (x[0] - 1.2) / 0.2, 2) / 2; }};
  peaks.expect_honest_means(
      peaks.proposal({-0.8, 0}, 0, 100),
      {[](const Vector &x) { return x[0] > 0; }, [](const Vector &x) { return x[1] * x[1]; }});
}

TEST(tempering, intervals_hold_from_near_the_fit_where_the_scans_tell_very_much)
{
  // A parabola again, but so far out in the prior that the particles cannot come from there.
  const KnownPosterior remote = {[](const Vector &x) {
    double sum = std::pow((x[1] - x[0] * x[0] / 8) / 0.3, 2) / 2;
    for (std::size_t j = 2; j < x.size(); ++j)
      sum -= 2 * x[j];
    return sum;
  }};
  Vector mode(40, 2);
  mode[0] = mode[1] = 0;
  remote.expect_honest_means(remote.proposal(mode, 1, 11), {[](const Vector &x) { return x[1]; }});
}

TEST(tempering, agrees_with_importance_sampling_on_a_patient)
{
  const Settings patient = {"Mesh/Sphere radius=50",
                            "Mesh/Cell size=2.5",
                            "Time/End time=200",
                            "Time/Time step=20",
                            "Initial condition/Type=outline",
                            "Diffusion/Nominal value=0.03",
                            "Diffusion/Spread=0.5",
                            "Proliferation/Nominal value=0.007",
                            "Proliferation/Spread=0.5",
                            "Scans/Type=volume",
                            "Scans/Files=" +
                                scratch_file("tempered.csv", "day,whole\n0,30000\n100,45000\n"),
                            "Scans/Labels=whole: 0.2",
                            "Scans/Noise=0.15",
                            "Scans/Visibility/Spread=1",
                            "Solver/Tolerance=1e-5"};
  const Forecast weighted = Case(patient + Settings{"Scans/Least effective share=0"}).run();
  const Forecast tempered =
      Case(patient + Settings{"Scans/Least effective share=1", "Sampling/Points=64"}).run();
  for (std::size_t q = 0; q < weighted.quantities.size(); ++q)
    for (const auto member : {&Description::mean, &Description::q05, &Description::q95}) {
      const Estimate a = weighted.quantities[q].at_end().*member,
                     b = tempered.quantities[q].at_end().*member;
      EXPECT_NEAR(a.value, b.value, 4 * std::hypot(a.standard_error, b.standard_error)) << q;
    }
}
} // namespace
} // namespace oncoqmc
