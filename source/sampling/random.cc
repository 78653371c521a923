#include <oncoqmc/sampling/random.h>

#include <Random123/philox.h>
#include <boost/math/distributions/normal.hpp>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
void uniform_numbers(std::uint64_t seed, RandomStream stream, std::uint64_t index, double *values,
                     std::size_t count)
{
  const r123::Philox4x64 generator;
  for (std::size_t first = 0; first < count; first += 4) {
    const auto bits =
        generator({{index, first, 0, 0}}, {{seed, static_cast<std::uint64_t>(stream)}});
    for (std::size_t i = first; i < std::min(first + 4, count); ++i)
      values[i] = (static_cast<double>(bits[i - first] >> 12) + 0.5) * 0x1p-52;
  }
}

double inverse_normal(double probability)
{
  using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return quantile(boost::math::normal_distribution<double, InDouble>(),
                  std::clamp(probability, 0x1p-53, 1 - 0x1p-53));
}

double normal_cdf(double x)
{
  return std::erfc(-x * boost::math::double_constants::one_div_root_two) / 2;
}

double normal_density(double x)
{
  return std::exp(-x * x / 2) * boost::math::double_constants::one_div_root_two_pi;
}
} // namespace oncoqmc
