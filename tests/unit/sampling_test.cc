#include "support.h"

#include <oncoqmc/sampling/lattice_search.h>
#include <oncoqmc/sampling/random.h>
#include <oncoqmc/sampling/rotated_sampler.h>
#include <oncoqmc/sampling/weighted_estimator.h>
#include <oncoqmc/sampling/widening.h>
#include <oncoqmc/storage/reproducible_sum.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace oncoqmc {
namespace {
using Components = std::vector<std::uint32_t>;

/// e^2 by its definition, a sum over all subsets.
double squared_error(const Components &z, const LatticeWeights &weights, std::uint64_t n)
{
  double sum = 0;
  for (unsigned subset = 1; subset < 1U << z.size(); ++subset)
    for (std::uint64_t k = 0; k < n; ++k) {
      double term =
          weights.log_order.empty() ? 1 : std::exp(weights.log_order[__builtin_popcount(subset)]);
      for (unsigned j = 0; j < z.size(); ++j)
        if (const double x = static_cast<double>(k * z[j] % n) / static_cast<double>(n);
            (subset >> j & 1) != 0)
          term *= weights.product[j] * (x * x - x + 1.0 / 6);
      sum += term / static_cast<double>(n);
    }
  return sum;
}

/// Each component must do as well as the best unused candidate, tried one by one.
void expect_optimal(const LatticeWeights &weights, std::uint64_t min_points,
                    std::uint64_t max_points)
{
  const Components found = search_lattice(weights, min_points, max_points).components;
  for (std::size_t j = 1; j < found.size(); ++j) {
    const auto worst_ratio = [&](std::uint32_t candidate) {
      Components z(found.data(), found.data() + j);
      z.push_back(candidate);
      double worst = 0;
      for (std::uint64_t n = min_points; n <= max_points; n *= 2) {
        Components alone = search_lattice(weights, n, n).components;
        alone.resize(j + 1);
        worst = std::max(worst, squared_error(z, weights, n) / squared_error(alone, weights, n));
      }
      return worst;
    };
    const double reached = worst_ratio(found[j]);
    for (std::uint32_t candidate = 1; candidate < max_points / 2; candidate += 2)
      EXPECT_TRUE(std::count(found.data(), found.data() + j, candidate) > 0 ||
                  reached <= worst_ratio(candidate) * (1 + 1e-9))
          << "component " << j << ", candidate " << candidate;
  }
  EXPECT_NEAR(log10_worst_case_error({found}, weights, max_points),
              std::log10(squared_error(found, weights, max_points)) / 2, 1e-9);
}

TEST(sampling, search_matches_brute_force)
{
  for (const auto &weights : {power_weights(5, 2), theorem_weights({1, 0.7, 0.3, 0.2, 0.1}, 0.5, 2),
                              theorem_weights({1, 0.7, 0.3, 0.2, 0.1}, 0.9, 50)}) {
    expect_optimal(weights, 128, 128);
    expect_optimal(weights, 16, 128);
  }
}

TEST(sampling, weights_follow_the_theorem)
{
  // p = 6/7 gives lambda = 3/4, and zeta(3/2) = 2.6123753487. [1/2]_3 = 3/8.
  const LatticeWeights weights = theorem_weights({0.3, 0.2, 0.1}, 6.0 / 7, 5);
  EXPECT_NEAR(
      weights.product[1],
      std::pow(5 * 0.2 / std::sqrt(2 * 2.6123753487 / std::pow(2 * pi * pi, 0.75)), 8.0 / 7), 1e-9);
  EXPECT_NEAR(std::exp(weights.log_order[3]), std::pow(3.0 / 8, 8.0 / 7), 1e-12);
}

TEST(sampling, huge_weights_do_not_overflow)
{
  const LatticeWeights weights = theorem_weights(power_weights(1024, 1.2).product, 0.8, 1e8);
  const Lattice lattice = search_lattice(weights, 16, 64);
  EXPECT_EQ(lattice.components.size(), 1024U);
  const double error = log10_worst_case_error(lattice, weights, 64);
  EXPECT_TRUE(std::isfinite(error) && error > 308);
}

TEST(sampling, built_in_lattice_is_as_good_as_the_papers)
{
  const Lattice lattice = built_in_lattice();
  EXPECT_EQ(lattice.components.size(), 3600U);
  for (const auto &[m, papers] : {std::pair(6, 2.3123e-2),
                                  {10, 1.4580e-3},
                                  {14, 1.2721e-4},
                                  {17, 2.0855e-5},
                                  {20, 3.4939e-6}})
    EXPECT_LE(std::pow(10, log10_worst_case_error(lattice, power_weights(256, 2), 1U << m)),
              1.25 * papers);
}

TEST(sampling, lattice_files)
{
  const auto read = [](const std::string &text) {
    return read_lattice(scratch_file("z", text)).components;
  };
  for (const char *text :
       {"1\n19\n27", "  1  1\r\n  2 19\r\n  3 27\r\n", "0,1\n1,19\n2,27\n",
        "# lattice\n3 # dimensions\n64\n# z\n1\n19\n27\n", "3\n64\n1\n1.9e1\n27\n",
        "# lattice\n# oncoqmc lattice format 1\n3\n64\n1\n19\n27\n"})
    EXPECT_EQ(read(text), (Components{1, 19, 27})) << text;
  EXPECT_TRUE(refuses([&] { read("# lattice\n4\n64\n1\n19\n27\n"); }, "header"));
  EXPECT_TRUE(refuses([&] { read("1\n18\n"); }, "even"));
  EXPECT_TRUE(refuses([&] { read("1 1\n3 19\n"); }, "z:2"));
}

TEST(sampling, points_are_a_shifted_lattice_in_radical_inverse_order)
{
  const PointSet points(make_settings({"Sampling/Shifts=2", "Sampling/Transform=none"}).sampling,
                        {{1, 4294967293U}}, 2);
  std::array<double, 2> shift = {}, point = {};
  points.point(1, shift.data());
  points.point(2 * 6 + 1, point.data()); // The radical inverse of 6 is 3/8, and z_2 is 5 modulo 8.
  EXPECT_NEAR(point[0], std::fmod(shift[0] + 3.0 / 8, 1), 1e-15);
  EXPECT_NEAR(point[1], std::fmod(shift[1] + 7.0 / 8, 1), 1e-15);
  EXPECT_NEAR(inverse_normal(0.975), 1.959963984540054, 1e-14);
  EXPECT_TRUE(std::isfinite(inverse_normal(0)) && std::isfinite(inverse_normal(1)));
}

TEST(sampling, estimator_by_hand)
{
  // The shifts' means are 2 and 6.
  const Description lattice = WeightedEstimator(2, false).describe({1, 5, 3, 7});
  EXPECT_DOUBLE_EQ(lattice.mean.value, 4);
  EXPECT_DOUBLE_EQ(lattice.mean.standard_error, 2);
  EXPECT_NEAR(lattice.half_width, 2 * 12.7062047, 1e-6);
  EXPECT_DOUBLE_EQ(lattice.standard_deviation, std::sqrt(20.0 / 3));
  EXPECT_DOUBLE_EQ(lattice.q50.value, 4);

  std::vector<double> values(100);
  std::iota(values.begin(), values.end(), 1);
  EXPECT_NEAR(WeightedEstimator(2, false).worst_mean(values).value, 98, 1e-12);
}

TEST(sampling, weighted_estimator_by_hand)
{
  // The shifts' means of w (f - 3.5) are -1.5 and 1.5, and the mean weight is 1.5.
  const WeightedEstimator estimator(2, false, {1, 2, 1, 2});
  const Estimate mean = estimator.mean({1, 3, 3, 5.5});
  EXPECT_DOUBLE_EQ(mean.value, 3.5);
  EXPECT_DOUBLE_EQ(mean.standard_error, 1);
  EXPECT_DOUBLE_EQ(estimator.probability_above({1, 3, 3, 5.5}, 4).value, 1.0 / 3);
  EXPECT_DOUBLE_EQ(estimator.effective_fraction(), 0.9);
}

TEST(sampling, error_bars_match_the_spread_over_seeds)
{
  constexpr unsigned n_seeds = 300;
  for (const bool independent : {false, true})
    for (const double width : {1.0, 1.5}) {
      // For a standard normal: the mean, three quantiles, P(x > 1), and the mean of the worst 5%.
      const std::array exact = {0.0, -1.6448536, 0.0, 1.6448536, 0.15865525, 2.0627128};
      std::array<double, exact.size()> squared_errors = {}, squared_bars = {};
      for (unsigned seed = 0; seed < n_seeds; ++seed) {
        std::vector<double> x(2048), weights;
        uniform_numbers(seed, RandomStream::monte_carlo, 0, x.data(), x.size());
        for (double &value : x) {
          value = width * inverse_normal(value);
          if (width > 1)
            weights.push_back(widening_weight(value, width));
        }
        const WeightedEstimator estimator(16, independent, weights);
        const Description found = estimator.describe(x);
        ASSERT_NEAR(found.standard_deviation, 1, 0.07);
        const std::array estimates = {found.mean,
                                      found.q05,
                                      found.q50,
                                      found.q95,
                                      estimator.probability_above(x, 1),
                                      estimator.worst_mean(x)};
        for (std::size_t i = 0; i < exact.size(); ++i) {
          squared_errors[i] += std::pow(estimates[i].value - exact[i], 2);
          squared_bars[i] += std::pow(estimates[i].standard_error, 2);
        }
      }
      for (std::size_t i = 0; i < exact.size(); ++i)
        EXPECT_NEAR(std::sqrt(squared_bars[i] / squared_errors[i]), 1, 0.15)
            << "statistic " << i << ", width " << width;
    }
}

TEST(sampling, rotation_is_orthogonal_and_finds_the_gradient)
{
  RotatedSampler sampler({Law::normal, Law::uniform, Law::normal, Law::normal});
  const std::vector<double> gradients = {2, 0.1, -1, 2, 4, 0.1, -2, 4};
  sampler.align({0, 2, 3}, gradients);
  sampler.sort(gradients);
  std::array<double, 4> y = {};
  const std::array point = {normal_cdf(3), 0.75, 0.5, 0.5};
  EXPECT_EQ(
      RotatedSampler({Law::normal, Law::uniform, Law::normal, Law::normal}, sampler.findings())
          .map(point.data(), y.data()),
      1);
  EXPECT_NEAR(std::abs(2 * y[0] - y[2] + 2 * y[3]), 9, 1e-9);
  EXPECT_NEAR(y[0] * y[0] + y[2] * y[2] + y[3] * y[3], 9, 1e-9);
  EXPECT_EQ(y[1], 0.25);
}

TEST(sampling, widening_follows_the_share_of_the_first_direction)
{
  EXPECT_GT(best_width(0.3, 0), 1.5);
  EXPECT_LT(best_width(0.3, 1e-3), best_width(0.3, 1e-7));
  EXPECT_EQ(best_width(0.01, 0.1), 1);
}

TEST(sampling, quantile_error_bars_match_the_asymptotic_formula)
{
  std::vector<double> values(1 << 17);
  uniform_numbers(3, RandomStream::monte_carlo, 0, values.data(), values.size());
  std::transform(values.begin(), values.end(), values.begin(), inverse_normal);
  const Estimate q95 = WeightedEstimator(16, true).describe(values).q95;
  const double expected = std::sqrt(0.05 * 0.95 / (1 << 17)) / 0.103136; // Over the density.
  EXPECT_NEAR(q95.standard_error, expected, 0.2 * expected);
  EXPECT_NEAR(q95.value, 1.644854, 4 * expected);
}

TEST(sampling, a_quantile_of_a_few_heavy_samples_has_a_wide_error_bar)
{
  // Three samples have nearly all the weight, and a light one lies just above the highest.
  std::vector<double> values(128, -3), weights(128, 1e-3);
  const std::vector<double> heavy = {-1, 0, 1, 1.00001};
  std::copy(heavy.begin(), heavy.end(), values.begin());
  std::fill_n(weights.begin(), heavy.size(), 1);
  weights[3] = 0.01;
  EXPECT_GT(WeightedEstimator(16, true, weights).describe(values).q95.standard_error, 0.1);
}

TEST(sampling, a_reproducible_sum_is_accurate_and_the_same_in_any_order)
{
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (const double unit : {1e-150, 1e-6, 1.0, 1e150}) {
    std::vector<double> terms(100 * n_lanes);
    std::generate(terms.begin(), terms.end(),
                  [&] { return unit * (1 + normal(random)) * std::exp(15 * normal(random)); });
    const auto sum_in_a_new_order = [&] {
      std::shuffle(terms.begin(), terms.end(), random);
      std::array<std::int64_t, reproducible_sum::n_words> words = {};
      for (std::size_t first = 0; first < terms.size(); first += n_lanes) {
        Lanes some;
        std::copy_n(&terms[first], n_lanes, some.begin());
        reproducible_sum::add(some, words.data());
      }
      return reproducible_sum::value(words.data());
    };
    const double sum = sum_in_a_new_order();
    EXPECT_NEAR(sum / std::accumulate(terms.begin(), terms.end(), 0.0), 1, 1e-13);
    for (unsigned repeat = 0; repeat < 20; ++repeat)
      EXPECT_EQ(sum_in_a_new_order(), sum);
  }
}
} // namespace
} // namespace oncoqmc
