#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/image.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
/// Which of x, y and z a direction is nearest to. The weights differ a little, so that round-off
/// does not decide about an image that is turned by 45 degrees.
unsigned nearest_world_axis(const Point &direction)
{
  const Point nearness = {std::abs(direction[0]), 0.99 * std::abs(direction[1]),
                          0.98 * std::abs(direction[2])};
  return std::max_element(nearness.begin(), nearness.end()) - nearness.begin();
}
} // namespace

bool VoxelGrid::runs_forward(unsigned axis) const
{
  const Point &direction = to_world.axes[axis];
  return direction[nearest_world_axis(direction)] > 0;
}

std::array<unsigned, 3> VoxelGrid::axes_in_ras_order() const
{
  // Two axes of a very oblique image may be nearest to the same one of the world.
  const auto rank = [&](unsigned axis) {
    const Point direction = unit_vector(to_world.axes[axis]);
    const unsigned nearest = nearest_world_axis(direction);
    return std::pair(nearest, -std::abs(direction[nearest]));
  };
  std::array<unsigned, 3> axes = {0, 1, 2};
  std::stable_sort(axes.begin(), axes.end(),
                   [&](unsigned a, unsigned b) { return rank(a) < rank(b); });
  return axes;
}

void VoxelGrid::for_each_in_ras_order(const std::function<void(std::size_t)> &visit) const
{
  const std::array<std::size_t, 3> strides = {1, shape[0], shape[0] * shape[1]};
  const auto offsets_along = [&](unsigned axis) {
    std::vector<std::size_t> offsets;
    for (std::size_t index = 0; index < shape[axis]; ++index)
      offsets.push_back(index * strides[axis]);
    if (!runs_forward(axis))
      std::reverse(offsets.begin(), offsets.end());
    return offsets;
  };
  const std::array<unsigned, 3> axes = axes_in_ras_order();
  const std::vector<std::size_t> columns = offsets_along(axes[0]), rows = offsets_along(axes[1]);
  for (const std::size_t layer : offsets_along(axes[2]))
    for (const std::size_t row : rows)
      for (const std::size_t column : columns)
        visit(layer + row + column);
}

GridBlock VoxelGrid::near(const BoundingBox &indices, const Point &reach) const
{
  GridBlock block{shape};
  for (unsigned d = 0; d < 3; ++d) {
    const auto size = static_cast<double>(shape[d]);
    const double first = std::ceil(indices.low[d] - reach[d]);
    const double end = std::floor(indices.high[d] + reach[d]) + 1;
    block.is_clipped = block.is_clipped || first < 0 || end > size;
    block.first[d] = static_cast<std::size_t>(std::clamp(first, 0.0, size));
    block.end[d] = static_cast<std::size_t>(std::clamp(end, 0.0, size));
  }
  return block;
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

std::optional<double> Image::value_throughout(const GridBlock &voxels) const
{
  std::optional<double> found;
  if (voxels.is_clipped)
    found = 0;
  const auto differs_from_first = [&](std::size_t voxel) {
    found = found.value_or(values[voxel]);
    return values[voxel] != *found;
  };
  return voxels.any(differs_from_first) ? std::nullopt : found;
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

ImageSampler ImageSampler::for_scattered_points(const Image &image, const Affine &frame,
                                                unsigned dimension)
{
  ImageSampler sampler(image);
  for (unsigned along = 0; along < dimension; ++along) {
    const Point slopes = sampler.to_indices.linear(frame.axes[along]);
    for (unsigned d = 0; d < 3; ++d)
      if (std::abs(slopes[d]) > 1e-6)
        sampler.tolerances[d] = 0;
  }
  return sampler;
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

  // Along each axis, the two nearest voxels. The outer half of a boundary voxel keeps its value.
  std::array<std::array<std::size_t, 2>, 3> neighbours = {};
  std::array<std::array<double, 2>, 3> weights = {};
  for (unsigned d = 0; d < 3; ++d) {
    const double below = std::floor(indices[d]);
    const auto above = static_cast<std::size_t>(below + 1);
    neighbours[d] = {std::max<std::size_t>(above, 1) - 1, std::min(above, image.grid.shape[d] - 1)};
    weights[d] = {1 - (indices[d] - below), indices[d] - below};
  }
  double value = 0;
  for (unsigned k = 0; k < 2; ++k)
    for (unsigned j = 0; j < 2; ++j) {
      const std::size_t row = neighbours[2][k] * image.grid.shape[1] + neighbours[1][j];
      for (unsigned i = 0; i < 2; ++i)
        value += weights[2][k] * weights[1][j] * weights[0][i] *
                 image.values[row * image.grid.shape[0] + neighbours[0][i]];
    }
  return value;
}
} // namespace oncoqmc
