#include <oncoqmc/sampling/random.h>
#include <oncoqmc/sampling/sampler.h>

namespace oncoqmc {
double from_probability(Law law, double probability)
{
  return law == Law::normal ? inverse_normal(probability) : probability - 0.5;
}

double from_normal(Law law, double x)
{
  return law == Law::normal ? x : normal_cdf(x) - 0.5;
}

double to_normal(Law law, double y)
{
  return law == Law::normal ? y : inverse_normal(y + 0.5);
}

double slope_from_normal(Law law, double x)
{
  return law == Law::normal ? 1 : normal_density(x);
}

double PriorSampler::map(const double *point, double *y) const
{
  for (std::size_t j = 0; j < laws.size(); ++j)
    y[j] = from_probability(laws[j], point[j]);
  return 1;
}
} // namespace oncoqmc
