#include <oncoqmc/inference/importance_weights.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace oncoqmc {
std::vector<double> to_weights(const std::vector<double> &logarithms, double power)
{
  const double largest = *std::max_element(logarithms.begin(), logarithms.end());
  std::vector<double> weights;
  for (const double logarithm : logarithms)
    weights.push_back(std::exp(power * (logarithm - largest)));
  return weights;
}

double effective_fraction(const std::vector<double> &weights)
{
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double squares = std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
  return sum * sum / squares / static_cast<double>(weights.size());
}

double log_of_mean(const std::vector<double> &logarithms)
{
  const std::vector<double> weights = to_weights(logarithms);
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  return *std::max_element(logarithms.begin(), logarithms.end()) +
         std::log(sum / static_cast<double>(weights.size()));
}
} // namespace oncoqmc
