#include <oncoqmc/inference/denoising.h>
#include <oncoqmc/inference/restart.h>

#include <algorithm>
#include <vector>

namespace oncoqmc {
namespace {
/// With Noise = auto, no density counts as more exact than this. The fit's own noise will not do
/// here: it includes the model's error, so a new lesion would raise it until it hid that lesion.
constexpr double least_automatic_noise = 0.02;

/// The scans of one visit as one.
struct Visit {
  NodalValues count;             ///< Of the scans that cover each vertex.
  std::vector<NodalValues> data; ///< The means of their Scan::data.
};

Visit merge_latest_visit(const Scans &scans)
{
  const Scan &last = scans.last_fitted();
  Visit visit{NodalValues(0), std::vector<NodalValues>(last.data.size())};
  for (const Scan &scan : scans.list) {
    if (scan.is_held_back || scan.is_first || scan.remnant != last.remnant ||
        last.time - scan.time >= length_of_a_visit)
      continue;
    visit.count = visit.count + scan.covered;
    for (std::size_t level = 0; level < visit.data.size(); ++level)
      visit.data[level] = visit.data[level] + scan.covered * scan.data[level];
  }
  for (NodalValues &data : visit.data)
    data = data.combine(visit.count,
                        [](double sum, double count) { return count > 0 ? sum / count : 0; });
  return visit;
}

/// u lies between the level of the innermost outline around a vertex and the next level. On an
/// outline, or where two scans disagree, its indicator is a fraction, and the bounds widen.
void bound_by_outlines(const Visit &visit, const Scan &last, Restart &restart)
{
  const std::vector<double> &levels = last.levels;
  restart.lower = NodalValues(0);
  restart.upper = NodalValues(levels[0]);
  for (std::size_t l = 0; l < levels.size(); ++l) {
    const double level_below = l > 0 ? levels[l - 1] : 0;
    const double level_above = l + 1 < levels.size() ? levels[l + 1] : 1;
    restart.lower = restart.lower + NodalValues(levels[l] - level_below) * visit.data[l];
    const NodalValues may_be_inside =
        last.hidden.empty() ? visit.data[l] : visit.data[l] + last.hidden[l];
    restart.upper = restart.upper + NodalValues(level_above - levels[l]) * may_be_inside;
  }
  restart.noise = NodalValues(0);
}

/// A vertex of a lesion's rim belongs to it only if its noise is upwards, so the rim reads too
/// high. Breiman's garrote takes off all of a density at the rim's level, and little of one far
/// above.
double without_selection_bias(double density, double rim_level)
{
  return density > rim_level ? density - rim_level * rim_level / density : 0;
}

/// In a lesion, both bounds are near the density. Elsewhere the scan only says that u is not above
/// it, since the least speck of noise that became tumour would grow exponentially.
void bound_by_density(const Visit &visit, const Scans &scans, const Discretization &discretization,
                      Restart &restart)
{
  const std::size_t n_vertices = discretization.masses().size();
  const double stated_noise = scans.noise.value_or(least_automatic_noise);
  const DenoisedScan scan = denoise({visit.data[0].list(n_vertices), visit.count.list(n_vertices),
                                     stated_noise, scans.noise_length},
                                    discretization);

  std::vector<double> lower(n_vertices), upper(n_vertices), noise(n_vertices);
  for (std::size_t i = 0; i < n_vertices; ++i) {
    const double density = std::clamp(scan.density[i], 0.0, 1.0);
    const double repetition = noise_factor(visit.count[i]);
    const double rim_level = 2 * scan.noise * repetition;
    lower[i] = scan.is_lesion[i] ? without_selection_bias(density, rim_level) : 0;
    upper[i] = scan.is_lesion[i] ? density : density + rim_level;
    noise[i] = std::max(stated_noise, scan.noise) * repetition;
  }
  restart.lower = NodalValues(std::move(lower));
  restart.upper = NodalValues(std::move(upper));
  restart.noise = NodalValues(std::move(noise));
}
} // namespace

Restart restart_at_latest_scans(const Scans &scans, const Discretization &discretization)
{
  const Visit visit = merge_latest_visit(scans);
  Restart restart{scans.last_fitted().time, NodalValues(), NodalValues(), NodalValues(),
                  visit.count.map([](double count) { return std::min(count, 1.0); })};
  if (scans.are_outlines())
    bound_by_outlines(visit, scans.last_fitted(), restart);
  else
    bound_by_density(visit, scans, discretization, restart);
  return restart;
}
} // namespace oncoqmc
