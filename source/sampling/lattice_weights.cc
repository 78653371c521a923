#include <oncoqmc/base/point.h>
#include <oncoqmc/sampling/lattice_weights.h>

#include <boost/math/special_functions/zeta.hpp>

#include <algorithm>

namespace oncoqmc {
LatticeWeights power_weights(std::size_t n_dimensions, double decay)
{
  LatticeWeights weights;
  for (std::size_t j = 1; j <= n_dimensions; ++j)
    weights.product.push_back(std::max(std::pow(static_cast<double>(j), -decay), 1e-100));
  return weights;
}

LatticeWeights theorem_weights(const std::vector<double> &beta, double p, double rho)
{
  // For p <= 2/3 the theorem allows any delta > 0, and gives the rate 1 - delta.
  constexpr double delta = 0.05;
  const double lambda = std::clamp(p < 1 ? p / (2 - p) : 1, 1 / (2 - 2 * delta), 1.0);
  const double exponent = 2 / (1 + lambda);
  const double scale = std::sqrt(2 * boost::math::zeta(2 * lambda) / std::pow(2 * pi * pi, lambda));

  LatticeWeights weights{{}, {0}};
  for (std::size_t j = 0; j < beta.size(); ++j) {
    weights.product.push_back(std::max(std::pow(rho * beta[j] / scale, exponent), 1e-100));
    // The falling factorial: [1/2]_(j+1) = [1/2]_j |1/2 - j|.
    weights.log_order.push_back(weights.log_order.back() +
                                exponent * std::log(std::abs(0.5 - static_cast<double>(j))));
  }
  return weights;
}
} // namespace oncoqmc
