#include <oncoqmc/inference/misfit_kernel.h>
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
      : term{scan, only_level.value_or(0), only_level ? *only_level + 1 : scan.levels.size(), noise,
             scan.remnant->masses},
        simd(discretization.simd)
  {
    const double patch =
        scan.patch.value_or(std::pow(scans.noise_length, discretization.figures.dimension));
    for (std::size_t i = 0; i < term.weights.size(); ++i)
      term.weights[i] *= scan.covered[i] / patch;
    without_tumour = scan.is_outline() ? outline_without_tumour() : density_without_tumour();
  }

  Lanes value(const LaneVector &u, const Lanes &gain) const override
  {
    return Lanes::all(without_tumour) + misfit_of_tumour(simd, term, u, gain);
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
  double density_without_tumour() const
  {
    double sum = 0;
    for (std::size_t i = 0; i < term.weights.size(); ++i)
      sum += term.weights[i] * std::pow(term.scan.data[0][i] / term.noise, 2) / 2;
    return sum;
  }

  double outline_without_tumour() const
  {
    double sum = 0;
    for (std::size_t l = term.first_level; l < term.end_level; ++l) {
      const double v = -term.scan.levels[l] / term.noise, of_outside = softplus(v);
      for (std::size_t i = 0; i < term.weights.size(); ++i)
        sum += term.weights[i] * (term.scan.unhidden(l, i) * of_outside - term.scan.data[l][i] * v);
    }
    return sum;
  }

  /// The first two derivatives of a vertex's misfit by the density that is shown there.
  struct Expansion {
    double slope = 0, curvature = 0;
  };

  Expansion expand(std::size_t vertex, double shown) const
  {
    const Scan &scan = term.scan;
    const double weight = term.weights[vertex], noise = term.noise;
    if (!scan.is_outline())
      return {weight * (shown - scan.data[0][vertex]) / (noise * noise), weight / (noise * noise)};
    Expansion sum;
    for (std::size_t l = term.first_level; l < term.end_level; ++l) {
      const double chance_of_inside = from_logit((shown - scan.levels[l]) / noise);
      const double told = scan.unhidden(l, vertex);
      sum.slope += weight * (told * chance_of_inside - scan.data[l][vertex]) / noise;
      sum.curvature += weight * told * chance_of_inside * (1 - chance_of_inside) / (noise * noise);
    }
    return sum;
  }

  ImageTerm term;
  Simd simd;
  double without_tumour = 0; ///< The misfit of u = 0.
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
