#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/misalignment.h>
#include <oncoqmc/inference/scan_warnings.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace oncoqmc {
namespace {
/// A cut that takes less of the fitted tumour changes no result by much.
constexpr double least_share_cut_off = 0.03;

/// The share of the whole fitted tumour that lies at the vertices for which a condition holds.
double share_of_fitted(const ScanAndFit &pair, const std::function<bool(Index)> &condition)
{
  const std::vector<double> &masses = pair.discretization.masses();
  double chosen = 0, whole = 0;
  for (Index i = 0; i < masses.size(); ++i) {
    const double amount = masses[i] * pair.fitted.density[i];
    whole += amount;
    if (amount != 0 && condition(i))
      chosen += amount;
  }
  MPI_Comm parts = pair.discretization.part().comm;
  return reduce(chosen, MPI_SUM, parts) / std::max(reduce(whole, MPI_SUM, parts), 1e-300);
}

/// Along how many of its axes an image ends within the mesh. For a slab, that is one.
unsigned count_cropped_axes(const ScanBorders &borders, const MeshPart &part)
{
  unsigned count = 0;
  for (unsigned axis = 0; axis < 3; ++axis) {
    bool ends_within = false;
    for (Index i = 0; i < part.mesh.vertices.size() && !ends_within; ++i)
      ends_within = borders.is_outside(part.mesh.world_position(i), axis);
    if (on_any_rank(ends_within, part.comm))
      ++count;
  }
  return count;
}

const char *consequence_of_lesion(ScanRole role)
{
  if (role == ScanRole::restarts)
    return "The forecast takes it from this scan, but the rates are not fitted to it.";
  if (role == ScanRole::could_restart)
    return "The forecast leaves it out; with Scans/Forecast from = latest scan, it takes it from "
           "this scan.";
  return "The model starts no new lesion.";
}
} // namespace

// A real tumour grows to one side, so some shift always helps a little. Only a scan that is out of
// place has the model's size and shape, and so loses most of its mismatch.
void warn_if_not_registered(const ScanAndFit &pair)
{
  constexpr double good_dice = 0.9, largest_ratio_of_volumes = 3;
  constexpr double least_shift = 2; // mm; registration itself is hardly better.
  constexpr double least_shifted_overlap = 0.8, largest_share_of_mismatch_left = 0.4;

  const Scores scores = Scorer(pair.discretization, pair.scan).score(pair.fitted, pair.seen);
  const bool have_like_sizes =
      std::abs(std::log1p(scores.volume_error)) < std::log(largest_ratio_of_volumes);
  if (scores.dice >= good_dice || !have_like_sizes)
    return;
  const auto found =
      find_misalignment(pair.discretization, pair.seen.region, pair.scan.covered, pair.u);
  if (!found || norm(found->shift) < least_shift || found->overlap >= good_dice ||
      found->shifted_overlap < least_shifted_overlap ||
      1 - found->shifted_overlap > largest_share_of_mismatch_left * (1 - found->overlap))
    return;
  logging::warn(format("{}: the scan of day {:g} would fit far better if it were shifted by "
                       "({}, {}, {}) mm: its overlap with the fitted tumour would go from {:.2f} "
                       "to {:.2f}. Check that it is registered to the mesh.",
                       pair.scan.file, pair.scan.time, std::lround(found->shift[0]),
                       std::lround(found->shift[1]), std::lround(found->shift[2]), found->overlap,
                       found->shifted_overlap));
}

void warn_if_padded(const ScanAndFit &pair)
{
  const std::vector<FlatEdge> &edges = pair.scan.borders.flat_edges;
  const Mesh &mesh = pair.discretization.part().mesh;
  const double share = share_of_fitted(pair, [&](Index i) {
    const auto is_beyond = [&](const FlatEdge &edge) {
      return edge.is_beyond(mesh.world_position(i));
    };
    return pair.scan.covered[i] > 0 && std::any_of(edges.begin(), edges.end(), is_beyond);
  });
  if (share >= least_share_cut_off)
    logging::warn(format("{}: the scan of day {:g} ends at a plane, with only zeros beyond, where "
                         "{:.0f}% of the fitted tumour lies. They count as healthy tissue. If they "
                         "are padding, set them to NaN, or give the scan on its own grid.",
                         pair.scan.file, pair.scan.time, 100 * share));
}

// An image whose border runs through the tumour plainly shows only a part, and is used as such. One
// that holds its tumour whole probably means that there is none outside, but does not say so.
void warn_if_cropped(const ScanAndFit &pair)
{
  const ScanBorders &borders = pair.scan.borders;
  const MeshPart &part = pair.discretization.part();
  if (!borders.flat_edges.empty() || count_cropped_axes(borders, part) < 2)
    return;
  const double share = share_of_fitted(pair, [&](Index i) {
    const Point position = part.mesh.world_position(i);
    return borders.is_outside(position, 0) || borders.is_outside(position, 1) ||
           borders.is_outside(position, 2);
  });
  if (share >= least_share_cut_off)
    logging::warn(
        format("{}: the scan of day {:g} seems cropped to its tumour, and does not cover "
               "{:.0f}% of the fitted one. That part is neither fitted nor scored, so the "
               "scores are too good. If no tumour was there, pad the image with zeros.",
               pair.scan.file, pair.scan.time, 100 * share));
}

void warn_of_unreached_lesion(const ScanAndFit &pair, ScanRole role)
{
  const auto is_unreached = [&](Index i) {
    return pair.seen.includes(i) && pair.scan.covered[i] > 0 && pair.u[i] < 0.01 * pair.level;
  };
  // Noise alone puts specks above the level, but seldom a whole cell.
  const MeshPart &part = pair.discretization.part();
  double unreached = 0;
  for (const Cell &cell : part.mesh.cells)
    if (std::all_of(cell.begin(), cell.end(), is_unreached))
      unreached += part.mesh.signed_measure(cell);

  const double volume = Scorer(pair.discretization, pair.scan).volume(pair.seen);
  const double share = reduce(unreached, MPI_SUM, part.comm) / std::max(volume, 1e-300);
  if (share > 0.02)
    logging::warn(format("{}: at least {:.0f}% of the tumour on day {:g} is a lesion that the "
                         "fitted one does not reach. {} If it is no new lesion, check that the "
                         "scan is registered.",
                         pair.scan.file, 100 * share, pair.scan.time, consequence_of_lesion(role)));
}
} // namespace oncoqmc
