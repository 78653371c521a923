#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/image.h>

#include <algorithm>

namespace oncoqmc {
std::pair<double, double> Image::range() const
{
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  return {*low, *high};
}

std::map<long long, std::size_t> Image::count_labels() const
{
  std::map<long long, std::size_t> counts;
  auto last = counts.end();
  for (const double value : values) {
    // A scaled integer type stores labels only nearly.
    if (std::abs(value) > 1e9 || std::abs(value - std::round(value)) > 1e-3)
      return {};
    const long long label = std::llround(value);
    if (last == counts.end() || last->first != label)
      last = counts.emplace(label, 0).first;
    ++last->second;
  }
  return counts;
}

ImageSampler::ImageSampler(const Image &image)
    : image(image), to_indices(image.grid.to_world.inverse())
{
  if (image.n_volumes != 1)
    throw InputError(image.file, format("the image is 4D, with {} volumes", image.n_volumes),
                     "Extract the one you mean, for example with: fslroi IN OUT 0 1");
}

bool ImageSampler::contains(const Point &indices) const
{
  for (unsigned d = 0; d < 3; ++d)
    if (!(indices[d] >= -0.5 && indices[d] < static_cast<double>(image.grid.shape[d]) - 0.5))
      return false;
  return true;
}

bool ImageSampler::covers(const Point &position) const
{
  return contains(to_indices(position));
}

double ImageSampler::nearest(const Point &position) const
{
  const Point indices = to_indices(position);
  if (!contains(indices))
    return 0;
  const auto &shape = image.grid.shape;
  std::size_t voxel = 0;
  for (unsigned d = 3; d-- > 0;)
    voxel = voxel * shape[d] +
            std::min(static_cast<std::size_t>(std::floor(indices[d] + 0.5)), shape[d] - 1);
  return image.values[voxel];
}

double ImageSampler::linear(const Point &position) const
{
  const Point indices = to_indices(position);
  if (!contains(indices))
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
