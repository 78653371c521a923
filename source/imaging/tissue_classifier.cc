#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/itk/filters.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/imaging/tissue_classifier.h>

#include <algorithm>

namespace oncoqmc {
namespace {
enum Tissue { outside, fluid, grey, white };

constexpr double largest_brain = 2.3e6; // mm^3
/// Of the typical intensity. A spline's ripples stay below it, and nearly all fluid is above.
constexpr double faint_share = 0.1;

double count_of(const VoxelMask &mask)
{
  return static_cast<double>(std::count(mask.begin(), mask.end(), true));
}

/// The values of a scan in a mask.
std::vector<double> values_in(const VoxelMask &mask, const std::vector<double> &values)
{
  std::vector<double> chosen;
  for (std::size_t voxel = 0; voxel < mask.size(); ++voxel)
    if (mask[voxel])
      chosen.push_back(values[voxel]);
  return chosen;
}

double quantile_of(std::vector<double> values, double share)
{
  const auto place = static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), values.begin() + place, values.end());
  return values[place];
}

/// The mean of the positive values, each weighted by itself, so that no faint ones affect it.
double typical_intensity(const std::vector<double> &values)
{
  double sum = 0, sum_of_squares = 0;
  for (const double value : values)
    if (value > 0) {
      sum += value;
      sum_of_squares += value * value;
    }
  return sum > 0 ? sum_of_squares / sum : 0;
}

void require_scan(const Image &t1)
{
  constexpr std::size_t fewest_slices = 8, fewest_values = 8;
  const auto &shape = t1.grid.shape;
  if (*std::min_element(shape.begin(), shape.end()) < fewest_slices)
    throw InputError(t1.file, format("it has fewer than {} slices", fewest_slices),
                     "Give a scan of the whole brain");
  if (const auto values = count_labels(t1); !values.empty() && values.size() < fewest_values)
    throw InputError(t1.file,
                     format("it has only {} different values, so it is no scan", values.size()),
                     "Give the T1 here, and its segmentation with --tumor");
}

void require_own_intensities(const std::vector<double> &values, const std::string &file)
{
  const double faint = faint_share * typical_intensity(values);
  const auto n_bright =
      std::count_if(values.begin(), values.end(), [&](double value) { return value > faint; });
  const auto n_negative =
      std::count_if(values.begin(), values.end(), [&](double value) { return value < -faint; });
  if (n_bright == 0 || 5 * n_negative > n_bright)
    throw InputError(
        file, "much of it is negative or 0, as after normalising, so its brain cannot be told",
        "Give the scan with its own intensities");
}

// The noise in a scanner's air is all positive. What resampling leaves around a stripped brain is
// as often negative, or next to nothing.
void require_stripped_skull(const Image &t1, double typical, const VoxelMask &bright)
{
  const double nothing = 1e-3 * typical;
  double excess_of_positive = 0;
  for (const double value : t1.values)
    if (std::abs(value) > nothing)
      excess_of_positive += value > 0 ? 1 : -1;
  const double n_voxels = std::max(excess_of_positive, count_of(bright));
  const double volume = n_voxels * t1.voxel_volume();
  if (volume > largest_brain || n_voxels > 0.95 * static_cast<double>(bright.size()))
    throw InputError(
        t1.file, format("{:.0f} mL of it are above 0, so it is not skull-stripped", volume / 1000),
        "Give the brain with --mask, for example from HD-BET, SynthStrip or FSL's bet");
}

void check_brain_mask(const Image &t1, const VoxelMask &brain)
{
  constexpr double most_of_faint = 0.15;
  if (const double volume = count_of(brain) * t1.voxel_volume(); volume > largest_brain)
    throw InputError("--mask",
                     format("it holds {:.0f} mL, which is more than a brain", volume / 1000),
                     "Give a mask of the brain alone, and not of the head");
  const std::vector<double> values = values_in(brain, t1.values);
  require_own_intensities(values, t1.file);
  const double n_bright = count_of(voxels_from(faint_share * typical_intensity(values), values));
  if (const double share = 1 - n_bright / count_of(brain); share > most_of_faint)
    logging::warn(format("{}: {:.0f}% of the mask is as dark as bone or air. Check that it is the "
                         "brain alone, and registered to the scan.",
                         t1.file, 100 * share));
}

/// The voxels whose intensities tell the classes: those of the healthy brain, but for the black
/// ones and the rim. At the surface, resampling blends the brain with the background, and a mask
/// takes in bone. What is darker there than anything deep within the brain would claim the fluid's
/// class.
VoxelMask find_telling_voxels(const Image &t1, const VoxelMask &healthy,
                              const std::vector<double> &depths)
{
  constexpr double thinnest_rim = 4, voxels_in_rim = 1.5, share_of_outliers = 0.002;
  double rim = thinnest_rim;
  for (const Point &axis : t1.grid.to_world.axes)
    rim = std::max(rim, voxels_in_rim * norm(axis));
  const double faint = faint_share * typical_intensity(values_in(healthy, t1.values));

  VoxelMask telling(healthy.size());
  std::vector<double> deep_values;
  for (std::size_t voxel = 0; voxel < healthy.size(); ++voxel) {
    telling[voxel] = healthy[voxel] && t1.values[voxel] > faint;
    if (telling[voxel] && depths[voxel] > rim)
      deep_values.push_back(t1.values[voxel]);
  }
  if (deep_values.empty())
    return telling;
  const double darkest_within = quantile_of(std::move(deep_values), share_of_outliers);
  for (std::size_t voxel = 0; voxel < healthy.size(); ++voxel)
    if (depths[voxel] <= rim && t1.values[voxel] < darkest_within)
      telling[voxel] = false;
  return telling;
}

/// Means over the healthy voxels of blocks about 4 mm wide, and 0 in blocks that have few of those.
/// Shading is smooth, so it needs no more.
Image shrink_healthy_part(const Image &t1, const VoxelMask &healthy)
{
  constexpr double block_width = 4;
  Image small;
  Point factors = {};
  for (unsigned d = 0; d < 3; ++d) {
    const Point &axis = t1.grid.to_world.axes[d];
    const auto length = static_cast<double>(t1.grid.shape[d]);
    factors[d] = std::clamp(std::round(block_width / norm(axis)), 1.0, std::floor(length / 4));
    small.grid.shape[d] = static_cast<std::size_t>(std::ceil(length / factors[d]));
    small.grid.to_world.axes[d] = factors[d] * axis;
  }
  small.grid.to_world.origin = t1.grid.to_world(0.5 * (factors - Point{1, 1, 1}));

  const Affine to_blocks = small.grid.to_world.inverse();
  std::vector<double> counts(small.grid.size());
  small.values = counts;
  for (std::size_t voxel = 0; voxel < healthy.size(); ++voxel)
    if (healthy[voxel]) {
      const std::size_t block =
          small.grid.voxel_at(to_blocks(t1.grid.to_world(t1.grid.indices(voxel)))).value();
      small.values[block] += t1.values[voxel];
      ++counts[block];
    }
  for (std::size_t block = 0; block < counts.size(); ++block)
    small.values[block] = 2 * counts[block] > factors[0] * factors[1] * factors[2]
                              ? small.values[block] / counts[block]
                              : 0;
  return small;
}

/// In a T1, fluid is the rarest of the three. Where the classes' sizes say otherwise, they are not
/// these tissues.
void warn_of_unusual_shares(const std::vector<double> &labels, const std::string &file)
{
  const auto count = [&](Tissue tissue) {
    return static_cast<double>(std::count(labels.begin(), labels.end(), tissue));
  };
  const double brain = count(fluid) + count(grey) + count(white);
  if (count(fluid) > 0.35 * brain || std::min(count(grey), count(white)) < 0.2 * brain)
    logging::warn(format("{}: {:.0f}% of the brain is labelled as fluid, {:.0f}% as grey and "
                         "{:.0f}% as white, which is unusual. "
                         "Check that it is a T1 without contrast, and look at the labels.",
                         file, 100 * count(fluid) / brain, 100 * count(grey) / brain,
                         100 * count(white) / brain));
}

/// The cortex is grey. So in a T1, the brightest class is about half as common in the outer quarter
/// of the tissue as further in. In a FLAIR or a T2 it is more common there, though the classes'
/// sizes may be usual.
void warn_of_bright_cortex(const std::vector<double> &labels, const VoxelMask &healthy,
                           const std::vector<double> &depths, const std::string &file)
{
  constexpr double outer_share = 0.25, most_ratio = 1.1;
  VoxelMask tissue(labels.size());
  for (std::size_t voxel = 0; voxel < labels.size(); ++voxel)
    tissue[voxel] = healthy[voxel] && labels[voxel] >= static_cast<double>(grey);
  if (count_of(tissue) == 0)
    return;
  const double depth_of_cortex = quantile_of(values_in(tissue, depths), outer_share);

  struct Layer {
    double white_share() const { return n_white / std::max(n_voxels, 1.0); }
    double n_voxels = 0, n_white = 0;
  };
  Layer outer, inner;
  for (std::size_t voxel = 0; voxel < labels.size(); ++voxel)
    if (tissue[voxel]) {
      Layer &layer = depths[voxel] <= depth_of_cortex ? outer : inner;
      ++layer.n_voxels;
      layer.n_white += labels[voxel] == static_cast<double>(white) ? 1 : 0;
    }
  if (inner.n_voxels > 0 && outer.white_share() > most_ratio * inner.white_share())
    logging::warn(
        format("{}: {:.0f}% of the tissue at the surface is labelled as white, and {:.0f}% "
               "of that within, so the cortex is bright, as in a FLAIR or a T2. Check that "
               "it is a T1 without contrast, and that no scalp is left.",
               file, 100 * outer.white_share(), 100 * inner.white_share()));
}
} // namespace

VoxelMask find_brain(const Image &t1, const std::optional<VoxelMask> &mask)
{
  require_scan(t1);
  if (mask) {
    VoxelMask brain = fill_holes(t1.grid, *mask);
    check_brain_mask(t1, brain);
    return brain;
  }
  require_own_intensities(t1.values, t1.file);
  const double typical = typical_intensity(t1.values);
  const VoxelMask bright = voxels_from(faint_share * typical, t1.values);
  require_stripped_skull(t1, typical, bright);
  return fill_holes(t1.grid, bright);
}

std::vector<double> classify_tissues(const Image &t1, const VoxelMask &brain,
                                     const VoxelMask &tumour)
{
  const VoxelGrid &grid = t1.grid;
  VoxelMask healthy = brain, background = brain;
  background.flip();
  for (std::size_t voxel = 0; voxel < healthy.size(); ++voxel)
    healthy[voxel] = brain[voxel] && !tumour[voxel];
  const std::vector<double> depths = distances_to(grid, background);
  const VoxelMask telling = find_telling_voxels(t1, healthy, depths);
  const Image small = shrink_healthy_part(t1, telling);
  if (small.range().second == 0)
    throw InputError(t1.file, "it has no brain outside the tumour",
                     "Give only the tumour's labels with --tumor");

  const Image shading = estimate_shading(small);
  const ImageSampler shading_at(shading);
  std::vector<double> corrected(grid.size());
  for (std::size_t voxel = 0; voxel < healthy.size(); ++voxel)
    if (healthy[voxel])
      corrected[voxel] = t1.values[voxel] / shading_at.linear(grid.to_world(grid.indices(voxel)));
  const std::vector<double> thresholds = find_thresholds(values_in(telling, corrected), 3);

  std::vector<double> labels(grid.size(), outside);
  for (std::size_t voxel = 0; voxel < labels.size(); ++voxel)
    if (tumour[voxel])
      labels[voxel] = white;
    else if (healthy[voxel]) {
      const auto above = std::upper_bound(thresholds.begin(), thresholds.end(), corrected[voxel]);
      labels[voxel] = static_cast<double>(fluid + (above - thresholds.begin()));
    }
  warn_of_unusual_shares(labels, t1.file);
  warn_of_bright_cortex(labels, healthy, depths, t1.file);
  return labels;
}
} // namespace oncoqmc
