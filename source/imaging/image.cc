#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/image.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
bool VoxelGrid::contains(const Point &indices) const
{
  for (unsigned d = 0; d < 3; ++d)
    if (!(indices[d] >= -0.5 && indices[d] < static_cast<double>(shape[d]) - 0.5))
      return false;
  return true;
}

std::optional<std::size_t> VoxelGrid::voxel_at(const Point &indices) const
{
  if (!contains(indices))
    return std::nullopt;
  std::size_t voxel = 0;
  for (unsigned d = 3; d-- > 0;) // The sum is not negative, so the cast rounds down.
    voxel = voxel * shape[d] + std::min(static_cast<std::size_t>(indices[d] + 0.5), // NOLINT
                                        shape[d] - 1);
  return voxel;
}

bool have_one_grid(const VoxelGrid &a, const VoxelGrid &b)
{
  const Point last = a.indices(a.size() - 1);
  double gap = norm(a.to_world.origin - b.to_world.origin);
  for (unsigned d = 0; d < 3; ++d)
    gap = std::max(gap, last[d] * norm(a.to_world.axes[d] - b.to_world.axes[d]));
  return a.shape == b.shape && gap <= 0.1;
}

std::pair<double, double> Image::range() const
{
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  return {*low, *high};
}

std::pair<double, Point> Image::integral_and_centre() const
{
  double sum = 0;
  Point moment = {};
  for (std::size_t voxel = 0; voxel < values.size(); ++voxel)
    if (values[voxel] != 0) {
      sum += values[voxel];
      moment = moment + values[voxel] * grid.indices(voxel % grid.size());
    }
  return {sum * voxel_volume(), grid.to_world((1 / sum) * moment)};
}

std::vector<std::size_t> Image::largest_structures_first() const
{
  std::vector<std::size_t> order(structures.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return structures[a].n_voxels > structures[b].n_voxels;
  });
  return order;
}

void Image::require_one_volume() const
{
  if (structures.size() > 1)
    throw InputError(file, format("the file has {} structures", structures.size()),
                     "Choose by name with Labels, or as in FILE@GTV; \"oncoqmc image\" lists them");
  if (n_volumes > 1 && !segments.empty())
    throw InputError(file, format("the segmentation has {} layers", n_volumes),
                     "Choose segments by name with Labels; \"oncoqmc image\" lists them");
  if (n_volumes > 1)
    throw InputError(file, format("the image is 4D, with {} volumes", n_volumes),
                     "Extract the one you mean, for example with: fslroi IN OUT 0 1");
}

ImageSampler::ImageSampler(const Image &image)
    : image(image), to_indices(image.grid.to_world.inverse())
{
  image.require_one_volume();
}

bool ImageSampler::covers(const Point &position) const
{
  const auto voxel = voxel_at(position);
  return voxel && (image.missing.empty() || !image.missing[*voxel]);
}

double ImageSampler::nearest(const Point &position) const
{
  const auto voxel = voxel_at(position);
  return voxel ? image.values[*voxel] : 0;
}

double ImageSampler::linear(const Point &position) const
{
  const Point indices = to_indices(position);
  if (!image.grid.contains(indices))
    return 0;
  double value = 0;
  for (unsigned corner = 0; corner < 8; ++corner) {
    double weight = 1;
    std::size_t voxel = 0;
    for (unsigned d = 3; d-- > 0;) {
      // The outer half of a boundary voxel keeps that voxel's value.
      const double below = std::floor(indices[d]), upper = corner >> d & 1;
      const auto last = static_cast<double>(image.grid.shape[d] - 1);
      weight *= upper > 0 ? indices[d] - below : 1 - (indices[d] - below);
      voxel = voxel * image.grid.shape[d] +
              static_cast<std::size_t>(std::clamp(below + upper, 0.0, last));
    }
    value += weight * image.values[voxel];
  }
  return value;
}
} // namespace oncoqmc
