#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/sampling/rotated_sampler.h>
#include <oncoqmc/sampling/widening.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace oncoqmc {
RotatedSampler::RotatedSampler(std::vector<Law> parameter_laws)
    : laws(std::move(parameter_laws)), order(laws.size())
{
  std::iota(order.begin(), order.end(), 0);
}

RotatedSampler::RotatedSampler(std::vector<Law> parameter_laws, const std::vector<double> &findings)
    : width(findings.at(0)), laws(std::move(parameter_laws))
{
  for (std::size_t c = 0; c < laws.size(); ++c)
    order.push_back(static_cast<std::size_t>(findings.at(1 + c)));
  reflections.assign(findings.data() + 1 + laws.size(), findings.data() + findings.size());
}

std::vector<double> RotatedSampler::findings() const
{
  std::vector<double> list = {width};
  list.insert(list.end(), order.begin(), order.end());
  list.insert(list.end(), reflections.begin(), reflections.end());
  return list;
}

// The Householder factorisation of the directions leaves the other entries close to the modes that
// they were, so these keep their order of importance.
void RotatedSampler::align(const std::vector<std::size_t> &block,
                           const std::vector<double> &gradients)
{
  const std::size_t n = laws.size(), n_gradients = gradients.size() / n, size = block.size();
  if (size < 2 || n_gradients == 0)
    return;
  std::vector<double> directions(size * n_gradients), values(std::min(size, n_gradients)),
      scratch(values.size());
  for (std::size_t g = 0; g < n_gradients; ++g)
    for (std::size_t i = 0; i < size; ++i)
      directions[g * size + i] = gradients[g * n + block[i]];
  if (LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'O', 'N', blas(size), blas(n_gradients), directions.data(),
                     blas(size), values.data(), nullptr, 1, nullptr, 1, scratch.data()) != 0)
    throw Failure(
        "the pilot's gradients have no principal directions.\n  Use Sampling/Method = lattice.");
  const auto is_noise = [&](double value) { return value <= 1e-8 * values[0]; };
  const std::size_t rank = std::find_if(values.begin(), values.end(), is_noise) - values.begin();

  LAPACKE_dgeqrf(LAPACK_COL_MAJOR, blas(size), blas(rank), directions.data(), blas(size),
                 scratch.data());
  for (std::size_t k = 0; k < rank; ++k) {
    const std::size_t start = reflections.size();
    reflections.resize(start + n);
    for (std::size_t i = k; i < size; ++i)
      reflections[start + block[i]] =
          std::sqrt(scratch[k]) * (i == k ? 1 : directions[k * size + i]);
  }
}

void RotatedSampler::sort(const std::vector<double> &gradients)
{
  const std::size_t n = laws.size();
  std::vector<double> importance(n), turned;
  for (std::size_t first = 0; first < gradients.size(); first += n) {
    turned.assign(&gradients[first], &gradients[first] + n);
    rotate_back(turned.data());
    for (std::size_t j = 0; j < n; ++j)
      importance[j] += turned[j] * turned[j] / (laws[j] == Law::uniform ? 12 : 1);
  }
  // The pilot cannot see beyond as many directions as it has gradients; those keep their order.
  const double largest = *std::max_element(importance.begin(), importance.end());
  for (double &value : importance)
    value = value > 1e-20 * largest ? value : 0;
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return importance[a] > importance[b]; });
}

// Not BLAS, whose rounding may depend on where in memory the vector lies.
void RotatedSampler::reflect(std::size_t index, double *vector) const
{
  const std::size_t n = laws.size();
  const double *v = &reflections[index * n];
  std::array<double, 4> sums = {};
  std::size_t j = 0;
  for (; j + sums.size() <= n; j += sums.size())
    sums = {sums[0] + v[j] * vector[j], sums[1] + v[j + 1] * vector[j + 1],
            sums[2] + v[j + 2] * vector[j + 2], sums[3] + v[j + 3] * vector[j + 3]};
  const double along =
      std::inner_product(v + j, v + n, vector + j, sums[0] + sums[1] + sums[2] + sums[3]);
  for (j = 0; j < n; ++j)
    vector[j] -= along * v[j];
}

void RotatedSampler::rotate(double *z) const
{
  for (std::size_t index = reflections.size() / std::max<std::size_t>(laws.size(), 1); index-- > 0;)
    reflect(index, z);
}

void RotatedSampler::rotate_back(double *y) const
{
  for (std::size_t index = 0; index * laws.size() < reflections.size(); ++index)
    reflect(index, y);
}

double RotatedSampler::map(const double *point, double *y) const
{
  for (std::size_t c = 0; c < laws.size(); ++c)
    y[order[c]] = from_probability(laws[order[c]], point[c]);
  const double weight = width == 1 ? 1 : widening_weight(y[order[0]] *= width, width);
  rotate(y);
  return weight;
}
} // namespace oncoqmc
