#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/itk/filters.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/imaging/tissue_classifier.h>

#include <algorithm>
#include <limits>

namespace oncoqmc {
namespace {
enum Tissue { outside, fluid, grey, white };

void require_skull_stripped_scan(const Image &t1, const VoxelMask &bright)
{
  constexpr std::size_t fewest_slices = 8, fewest_values = 8;
  constexpr double largest_brain = 2.3e6; // mm^3
  const auto &shape = t1.grid.shape;
  if (*std::min_element(shape.begin(), shape.end()) < fewest_slices)
    throw InputError(t1.file, format("it has fewer than {} slices", fewest_slices),
                     "Give a scan of the whole brain");
  if (const auto values = count_labels(t1); !values.empty() && values.size() < fewest_values)
    throw InputError(t1.file,
                     format("it has only {} different values, so it is no scan", values.size()),
                     "Give the T1 here, and its segmentation with --tumor");
  const auto n_bright = static_cast<double>(std::count(bright.begin(), bright.end(), true));
  if (n_bright * t1.voxel_volume() > largest_brain ||
      n_bright > 0.95 * static_cast<double>(bright.size()))
    throw InputError(
        t1.file,
        format("{:.0f} mL of it are above 0, so it is not skull-stripped",
               n_bright * t1.voxel_volume() / 1000),
        "Set all outside the brain to 0 first, for example with HD-BET, SynthStrip or FSL's bet");
  const auto is_negative = [](double value) { return value < 0; };
  if (static_cast<double>(std::count_if(t1.values.begin(), t1.values.end(), is_negative)) >
      0.2 * n_bright)
    throw InputError(t1.file,
                     "much of it is negative, as after normalising, so its brain cannot be told",
                     "Give the scan with its own intensities");
}

/// Means over the healthy voxels of blocks about 4 mm wide, and 0 in blocks that have few of those.
/// Shading is smooth, so it needs no more.
Image shrink(const Image &t1, const VoxelMask &healthy)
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
} // namespace

std::vector<double> classify_tissues(const Image &t1, const VoxelMask &tumour)
{
  const VoxelGrid &grid = t1.grid;
  const VoxelMask bright = voxels_from(std::numeric_limits<double>::min(), t1.values);
  require_skull_stripped_scan(t1, bright);
  VoxelMask healthy = bright;
  for (std::size_t voxel = 0; voxel < healthy.size(); ++voxel)
    healthy[voxel] = bright[voxel] && !tumour[voxel];
  const Image small = shrink(t1, healthy);
  if (small.range().second == 0)
    throw InputError(t1.file, "it has no brain outside the tumour",
                     "Give only the tumour's labels with --tumor");

  const Image shading = estimate_shading(small);
  const ImageSampler shading_at(shading);
  std::vector<double> corrected; // Of the healthy voxels.
  for (std::size_t voxel = 0; voxel < healthy.size(); ++voxel)
    if (healthy[voxel])
      corrected.push_back(t1.values[voxel] / shading_at.linear(grid.to_world(grid.indices(voxel))));
  const std::vector<double> thresholds = find_thresholds(corrected, 3);

  const VoxelMask brain = fill_holes(grid, bright);
  std::vector<double> labels(grid.size(), outside);
  auto next = corrected.begin();
  for (std::size_t voxel = 0; voxel < labels.size(); ++voxel)
    if (tumour[voxel])
      labels[voxel] = white;
    else if (healthy[voxel])
      labels[voxel] = static_cast<double>(
          fluid +
          (std::upper_bound(thresholds.begin(), thresholds.end(), *next++) - thresholds.begin()));
    else if (brain[voxel])
      labels[voxel] = fluid;
  warn_of_unusual_shares(labels, t1.file);
  return labels;
}
} // namespace oncoqmc
