#include <oncoqmc/inference/scan_misfit.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
/// Below this in all lanes, u changes no digit of a misfit. Most of a brain is like that.
bool is_negligible(const Lanes &u)
{
  return std::all_of(u.begin(), u.end(), [](double value) { return std::abs(value) < 1e-15; });
}

class ImageMisfit : public ScanMisfit {
public:
  ImageMisfit(const Scan &scan, const Scans &scans, const Discretization &discretization,
              double noise, std::optional<std::size_t> only_level)
      : scan(scan), levels(scan.levels), first_level(only_level.value_or(0)),
        end_level(only_level ? first_level + 1 : levels.size()), noise(noise),
        weights(scan.remnant->masses)
  {
    const double patch =
        scan.patch.value_or(std::pow(scans.noise_length, discretization.figures.dimension));
    for (std::size_t i = 0; i < weights.size(); ++i) {
      weights[i] *= scan.covered[i] / patch;
      without_tumour += expand(i, 0).value;
    }
  }

  Lanes value(const LaneVector &u, const Lanes &gain) const override
  {
    Lanes sum = Lanes::all(without_tumour);
    for (std::size_t i = 0; i < u.size(); ++i) {
      if (is_negligible(u[i]))
        continue;
      const double counted = expand(i, 0).value;
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        sum[lane] += expand(i, ShownDensity(u[i][lane], gain[lane]).value).value - counted;
    }
    return sum;
  }

  Lanes add_derivatives(const LaneVector &u, const Lanes &gain, LaneVector &by_state) const override
  {
    Lanes by_shift = {};
    for (std::size_t i = 0; i < u.size(); ++i) {
      if (is_negligible(u[i])) {
        by_state[i] += expand(i, 0).slope * gain;
        continue;
      }
      for (unsigned lane = 0; lane < n_lanes; ++lane) {
        const ShownDensity shown(u[i][lane], gain[lane]);
        const double by_shown = expand(i, shown.value).slope;
        by_state[i][lane] += by_shown * shown.by_density;
        by_shift[lane] += by_shown * shown.by_shift;
      }
    }
    return by_shift;
  }

  Lanes add_curvature(const LaneVector &u, const Lanes &gain, const LaneVector &change,
                      const Lanes &change_of_shift, LaneVector &by_state) const override
  {
    Lanes by_shift = {};
    for (std::size_t i = 0; i < u.size(); ++i) {
      if (change[i] == Lanes{} && is_negligible(u[i]))
        continue;
      for (unsigned lane = 0; lane < n_lanes; ++lane) {
        const ShownDensity shown(u[i][lane], gain[lane]);
        const double change_of_shown =
            shown.by_density * change[i][lane] + shown.by_shift * change_of_shift[lane];
        const double by_shown = expand(i, shown.value).curvature * change_of_shown;
        by_state[i][lane] += by_shown * shown.by_density;
        by_shift[lane] += by_shown * shown.by_shift;
      }
    }
    return by_shift;
  }

private:
  /// A vertex's misfit, and its first two derivatives by the density that is shown there.
  struct Expansion {
    double value = 0, slope = 0, curvature = 0;
  };

  Expansion expand(std::size_t vertex, double shown) const
  {
    const double weight = weights[vertex];
    if (levels.empty()) {
      const double v = (shown - scan.data[0][vertex]) / noise;
      return {weight * v * v / 2, weight * v / noise, weight / (noise * noise)};
    }
    Expansion sum;
    for (std::size_t l = first_level; l < end_level; ++l) {
      const double v = (shown - levels[l]) / noise;
      const double inside = scan.data[l][vertex], chance_of_inside = from_logit(v);
      const double told = scan.unhidden(l, vertex);
      sum.value += weight * (told * softplus(v) - inside * v);
      sum.slope += weight * (told * chance_of_inside - inside) / noise;
      sum.curvature += weight * told * chance_of_inside * (1 - chance_of_inside) / (noise * noise);
    }
    return sum;
  }

  const Scan &scan;
  const std::vector<double> &levels;
  std::size_t first_level, end_level;
  double noise;
  std::vector<double> weights; ///< How many measurements each vertex stands for.
  double without_tumour = 0;   ///< The misfit of u = 0.
};
} // namespace

double softplus(double v)
{
  return std::max(v, 0.0) + std::log1p(std::exp(-std::abs(v)));
}

std::unique_ptr<ScanMisfit> make_image_misfit(const Scan &scan, const Scans &scans,
                                              const Discretization &discretization, double noise,
                                              std::optional<std::size_t> only_level)
{
  return std::make_unique<ImageMisfit>(scan, scans, discretization, noise, only_level);
}
} // namespace oncoqmc
