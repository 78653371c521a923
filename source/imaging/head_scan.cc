#include <oncoqmc/base/errors.h>
#include <oncoqmc/imaging/head_scan.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr std::size_t fewest_layers = 4;

/// Means over blocks of voxels that are about so large.
Image shrink(const Image &image, double mm)
{
  const auto &[shape, to_world] = image.grid;
  std::array<std::size_t, 3> factors = {};
  Image small = {{image.grid}, image.file};
  Point first_centre = {};
  for (unsigned d = 0; d < 3; ++d) {
    const auto wanted = static_cast<std::size_t>(std::min(mm / norm(to_world.axes[d]) + 0.2, 1e3));
    factors[d] = std::clamp<std::size_t>(wanted, 1, shape[d] / fewest_layers);
    small.grid.shape[d] = shape[d] / factors[d];
    small.grid.to_world.axes[d] = static_cast<double>(factors[d]) * to_world.axes[d];
    first_centre[d] = static_cast<double>(factors[d] - 1) / 2;
  }
  small.grid.to_world.origin = to_world(first_centre);
  small.values.resize(small.grid.size());
  const auto [nx, ny, nz] = small.grid.shape;
  const auto [fx, fy, fz] = factors;
  for (std::size_t k = 0; k < nz * fz; ++k)
    for (std::size_t j = 0; j < ny * fy; ++j)
      for (std::size_t i = 0; i < nx * fx; ++i)
        small.values[i / fx + nx * (j / fy + ny * (k / fz))] +=
            image.values[i + shape[0] * (j + shape[1] * k)] / static_cast<double>(fx * fy * fz);
  return small;
}

/// Mutual information counts values in even bins. In a CT the whole brain would fall into one, so
/// each value is blended with its rank within the head.
void spread_contrast(Image &image)
{
  constexpr std::size_t n_ranked = 20'000;
  constexpr double air_in_ct = -1000, noise_in_air = 0.08;
  std::vector<double> sorted;
  const std::size_t stride = (image.values.size() / n_ranked) | 1;
  for (std::size_t voxel = 0; voxel < image.values.size(); voxel += stride)
    sorted.push_back(image.values[voxel]);
  std::sort(sorted.begin(), sorted.end());
  const double lowest = sorted[sorted.size() / 100], highest = sorted[sorted.size() * 998 / 1000];
  // A CT has yet lower values outside its round field of view.
  const double air = highest > 0 ? std::max(lowest, air_in_ct) : lowest;
  const double darkest = air + noise_in_air * (highest - air);
  if (!(highest > darkest))
    throw InputError(image.file, "the image is the same nearly all over",
                     "Register the scans themselves, and use their transform for a mask");
  sorted.erase(sorted.begin(), std::upper_bound(sorted.begin(), sorted.end(), darkest));
  for (double &value : image.values) {
    const auto [first, end] = std::equal_range(sorted.begin(), sorted.end(), value);
    const double rank = static_cast<double>((first - sorted.begin()) + (end - sorted.begin())) /
                        static_cast<double>(2 * sorted.size());
    value = (rank + std::clamp((value - darkest) / (highest - darkest), 0.0, 1.0)) / 2;
  }
}
} // namespace

HeadScan::HeadScan(const Image &scan)
{
  constexpr double coarse_size = 2, rim = 4, least_of_tissue = 0.03, least_volume = 1000;
  scan.require_one_volume();
  if (*std::min_element(scan.grid.shape.begin(), scan.grid.shape.end()) < fewest_layers)
    throw InputError(scan.file, "the image has fewer than four slices", "Name a whole volume");
  intensities = shrink(scan, 1);
  spread_contrast(intensities);

  const Image coarse = shrink(intensities, coarse_size);
  coarse_grid = coarse.grid;
  const VoxelMask head = fill_holes(coarse_grid, voxels_from(least_of_tissue, coarse.values));
  const std::vector<double> distances = distances_to(coarse_grid, head);
  for (std::size_t voxel = 0; voxel < head.size(); ++voxel) {
    if (distances[voxel] <= rim)
      voxels_with_rim.push_back(voxel);
    if (head[voxel]) {
      const Point position = coarse_grid.to_world(coarse_grid.indices(voxel));
      volume += coarse.voxel_volume();
      centre = centre + coarse.voxel_volume() * position;
      box.include(position);
    }
  }
  if (volume < least_volume)
    throw InputError(scan.file, "the image shows less than a millilitre",
                     "Name a scan of the head, whose header is in mm");
  centre = (1 / volume) * centre;
}

Image HeadScan::at_resolution(double mm) const
{
  Image image = shrink(intensities, mm);
  // The blur takes all beyond the grid as 0, which would give a slab a false edge.
  const std::vector<double> weights =
      blur(image.grid, std::vector<double>(image.grid.size(), 1), mm / 2);
  image.values = blur(image.grid, std::move(image.values), mm / 2);
  for (std::size_t voxel = 0; voxel < weights.size(); ++voxel)
    image.values[voxel] /= weights[voxel];
  return image;
}

// Points off the voxels' centres keep the interpolation from favouring aligned grids.
std::vector<Point> HeadScan::sample(std::size_t count, unsigned draw) const
{
  constexpr std::array irrationals = {0.8566748839, 0.7338918566, 0.6287067210, 0.5385972572};
  std::vector<Point> points;
  for (std::size_t i = 0; i < count; ++i) {
    const auto fraction = [&](unsigned d) {
      return std::fmod(static_cast<double>(1 + i + draw * count) * irrationals[d], 1.0);
    };
    const double share = (static_cast<double>(i) + fraction(3)) / static_cast<double>(count);
    Point indices = coarse_grid.indices(voxels_with_rim[static_cast<std::size_t>(
        share * static_cast<double>(voxels_with_rim.size()))]);
    for (unsigned d = 0; d < 3; ++d)
      indices[d] += fraction(d) - 0.5;
    points.push_back(coarse_grid.to_world(indices));
  }
  return points;
}
} // namespace oncoqmc
