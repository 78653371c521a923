#include "support.h"

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/sampling/random.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Its volume grows tenfold in half a year. Slow growth with odd scans explains that, and so does
/// fast growth, which is rare in the prior and far from the fit.
Settings small_fast_tumour()
{
  return {"Mesh/Sphere radius=70",
          "Initial condition/Type=outline",
          "Initial condition/Front width=4",
          "Scans/Type=volume",
          "Scans/Files=" + scratch_file("fast.csv", "day,whole\n0,3000\n84,10000\n175,30000\n"),
          "Scans/Labels=whole: 0.16",
          "Scans/Noise=0.15",
          "Scans/Visibility/Spread=1.5",
          "Diffusion/Nominal value=0.02",
          "Diffusion/Spread=0.7",
          "Proliferation/Nominal value=0.004",
          "Proliferation/Spread=0.7",
          "Time/End time=270",
          "Time/Time step=15",
          "Time/Forecast times=270",
          "Time/Scheme=second order",
          "Solver/Tolerance=1e-5",
          "Sampling/Points=64"};
}

/// Two scans of the model's own tumour under radiotherapy, on a mesh that has a coarser level.
Settings scanned_tumour()
{
  const Settings model = slab + Settings{"Mesh/Box size=60,60",
                                         "Initial condition/Center=28,31",
                                         "Mesh/Box cells=30,30",
                                         "Initial condition/Width=5",
                                         "Proliferation/Nominal value=0.05",
                                         "Time/End time=50",
                                         "Time/Time step=2",
                                         "Time/Scheme=second order",
                                         "Radiotherapy/Times=22, 24, 26, 28, 30",
                                         "Radiotherapy/Dose=3"};
  const Solution truth = solve(model + Settings{"Time/Forecast times=20, 40"}, {0.8, 0.5, -0.6});
  std::vector<std::string> files;
  for (const std::size_t scan : {1, 2})
    files.push_back(slice_file(format("own{}", scan), 31, 31, 2, 0, [&](double x, double y) {
      const auto &vertices = truth.mesh.vertices;
      const auto is_here = [&](const Point &p) { return std::hypot(p[0] - x, p[1] - y) < 0.1; };
      return truth.states[scan].at(std::find_if(vertices.begin(), vertices.end(), is_here) -
                                   vertices.begin());
    }));
  return model + Settings{"Scans/Files=" + join(files), "Scans/Times=20, 40", "Scans/Noise=0.05",
                          "Time/Forecast times=50"};
}

/// At a tolerance so loose that the study's own level directly follows the coarse one.
Settings grown_tumour()
{
  const std::string image = slice_file("grown", 64, 64, 1, 0.5, [](double x, double y) {
    const double radius = std::hypot(x - 29, y - 31);
    return radius < 7 ? 2 : radius < 11 ? 1 : 0;
  });
  return {"Mesh/Box size=64,64",
          "Mesh/Box cells=32,32",
          "Initial condition/Type=grown",
          "Initial condition/Image=" + image,
          "Initial condition/Labels=1: 0.3, 2: 0.65",
          "Initial condition/Age=150",
          "Initial condition/Age spread=0.4",
          "Initial condition/Measurements=14",
          "Diffusion/Nominal value=0.08",
          "Diffusion/Spread=0.6",
          "Proliferation/Nominal value=0.03",
          "Proliferation/Spread=0.3",
          "Scans/Noise=0.05",
          "Scans/Least effective share=0",
          "Time/End time=60",
          "Time/Time step=15",
          "Time/Forecast times=60",
          "Time/Scheme=second order",
          "Solver/Tolerance=1e-4"};
}

/// Fits once for all seeds.
Settings with_cache(const Settings &settings)
{
  return settings + Settings{"Karhunen-Loeve/Cache directory=" + scratch_file("here") + "-cache"};
}

void expect_coverage(const char *name, const Settings &settings, double exact, unsigned quick_seeds)
{
  Case problem(with_cache(settings));
  SamplingSettings sampling = problem.inputs.settings.sampling;
  const unsigned n_seeds = n_repeats(quick_seeds);
  unsigned n_held = 0;
  for (sampling.seed = 1; sampling.seed <= n_seeds; ++sampling.seed) {
    const Description total = problem.run(sampling).total();
    n_held += std::abs(total.mean.value - exact) <= total.half_width ? 1 : 0;
  }
  std::cout << format("{}: {} of {} intervals hold {:.6g}\n", name, n_held, n_seeds, exact);
  EXPECT_GE(n_held, std::min(0.9 * n_seeds, n_seeds - 2.0));
}

double mean_on_one_level(const Settings &settings)
{
  const std::string points = format("Sampling/Points={}", n_repeats(1) > 1 ? 2048 : 128);
  return Case(with_cache(settings) + Settings{points}).run().total().mean.value;
}

std::string warnings_of(const Settings &settings)
{
  std::vector<std::string> warnings;
  const logging::Capture capture(warnings);
  Case(settings).run();
  return join(warnings);
}

TEST(weights, intervals_hold_for_a_small_fast_tumour)
{
  // By an independent finite-volume solver and weighted draws of the prior, to 1%.
  expect_coverage("small and fast", small_fast_tumour(), 19143, 6);
}

TEST(weights, intervals_hold_on_levels_under_scans)
{
  const Settings study = scanned_tumour();
  expect_coverage("levels", study + Settings{"Sampling/Method=multilevel", "Sampling/Points=64"},
                  mean_on_one_level(study), 6);
}

TEST(weights, intervals_hold_on_levels_for_a_grown_tumour_that_stops_early)
{
  const Settings study = grown_tumour();
  expect_coverage("grown",
                  study + Settings{"Sampling/Method=multilevel", "Sampling/Points=64",
                                   "Sampling/Relative tolerance=0.02"},
                  mean_on_one_level(study), 6);
}

TEST(weights, the_choice_to_temper_is_the_same_over_seeds)
{
  Case problem(with_cache(small_fast_tumour()) + Settings{"Sampling/Points=1"});
  SamplingSettings sampling = problem.inputs.settings.sampling;
  for (sampling.seed = 1; sampling.seed <= 3; ++sampling.seed) {
    const Forecaster study(problem.inputs, problem.model,
                           make_points(sampling, problem.model, problem.inputs.scenario));
    EXPECT_TRUE(study.posterior->particles);
  }
}

TEST(weights, doubts_are_the_same_over_seeds)
{
  for (const char *seed : {"Sampling/Seed=1", "Sampling/Seed=2", "Sampling/Seed=3"})
    EXPECT_NE(warnings_of(with_cache(small_fast_tumour()) +
                          Settings{"Scans/Least effective share=0", seed})
                  .find("the error bars may be too small"),
              std::string::npos);
}

TEST(weights, a_handful_of_samples_is_named_over_seeds)
{
  const Settings study = with_cache(scanned_tumour());
  EXPECT_NE(warnings_of(study + Settings{"Sampling/Points=2", "Sampling/Shifts=2"})
                .find("of the 4 samples are effective"),
            std::string::npos);
  EXPECT_EQ(warnings_of(study + Settings{"Sampling/Points=8"}), "");
}

/// Draws a proposal of three unknowns as it is read from a file. Returns the largest weight.
double expect_moments_of_prior(const Proposal &made)
{
  const Proposal proposal(made.laws, made.findings());
  constexpr unsigned count = 40000;
  double mass = 0, largest = 0;
  Point means = {}, squares = {};
  for (unsigned i = 0; i < count; ++i) {
    Vector point(3);
    uniform_numbers(6, RandomStream::monte_carlo, i, point.data(), point.size());
    const Vector x = proposal.draw(point.data()).x;
    const double weight = std::exp(proposal.log_prior_ratio(x));
    largest = std::max(largest, weight);
    mass += weight / count;
    means = means + (weight / count) * Point{x[0], x[1], x[2]};
    squares = squares + (weight / count) * Point{x[0] * x[0], x[1] * x[1], x[2] * x[2]};
  }
  EXPECT_NEAR(mass, 1, 0.02);
  for (unsigned j = 0; j < 3; ++j) {
    EXPECT_NEAR(means[j], 0, 0.03) << j;
    EXPECT_NEAR(squares[j], 1, 0.05) << j;
  }
  return largest;
}

TEST(weights, a_defence_keeps_the_prior_and_bounds_its_weights)
{
  Fit fit;
  fit.mode = {0.5, -1, 0.3};
  fit.hessian = {{30}, {{0.6, 0.8, 0}}};
  Proposal plain(std::vector(3, Law::normal), fit, MPI_COMM_WORLD);
  plain.defence = {0.3, 2, 1.6};
  EXPECT_LE(expect_moments_of_prior(plain), 1.6 / 0.3 * (1 + 1e-12));
}

TEST(weights, a_bent_step_keeps_the_sum_of_two_factors_that_the_scans_fix)
{
  const double half = std::sqrt(0.5);
  const Bend bend(LowRank{{1e9}, {{half, half, 0}}}, {0.4, 0.4}, 3);
  const Vector along_valley = {2, -2, 0.7}, step = bend.bent(along_valley);
  EXPECT_NEAR(std::exp(0.4 * step[0]) + std::exp(0.4 * step[1]), 2, 1e-8);
  EXPECT_NEAR(step[0] - step[1], 4, 1e-12);
  EXPECT_EQ(step[2], 0.7);
  EXPECT_NEAR(bend.straightened(step)[1], along_valley[1], 1e-12);
}

TEST(weights, a_bent_proposal_keeps_the_prior)
{
  Fit fit;
  fit.mode = {0.2, -0.3, 0.1};
  fit.noise = 0.1;
  fit.hessian = {{3}, {{0.6, 0.8, 0}}};
  Proposal made(std::vector(3, Law::normal), fit, MPI_COMM_WORLD);
  made.bend = Bend(fit.hessian, {0.9, 0.6}, 3);
  made.defence = {0.3, 2, 1};
  expect_moments_of_prior(made);
}

TEST(weights, the_shape_and_share_of_a_pareto_tail_are_found_from_any_draws)
{
  // Under the proposal, p is uniform and w = p^-k. The draws of p crowd towards 0.
  constexpr int count = 4096;
  for (const double shape : {0.3, 0.9}) {
    Vector log_weights, log_frequencies;
    for (int i = 0; i < count; ++i) {
      const double even = (i + 0.5) / count;
      log_weights.push_back(-shape * 3 * std::log(even));
      log_frequencies.push_back(2 * std::log(even));
    }
    const WeightQuality quality = WeightQuality::measure(log_weights, log_frequencies);
    EXPECT_NEAR(quality.tail_shape, shape, 0.01);
    EXPECT_NEAR(quality.effective_fraction, std::max(1 - 2 * shape, 0.0) / std::pow(1 - shape, 2),
                0.01);
    EXPECT_EQ(Trial{count}.shows_heavy_tail(quality), shape > 0.7);
  }
}
} // namespace
} // namespace oncoqmc
