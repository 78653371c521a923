#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/meshing/tissue_image.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
std::vector<int> choose_labels(const Image &image, const std::vector<int> &wanted)
{
  const auto counts = image.count_labels();
  if (counts.empty() || (wanted.empty() && counts.size() > 64))
    throw InputError(
        image.file,
        format("the values, from {:g} to {:g}, are not a mask or up to 64 labels",
               image.range().first, image.range().second),
        "Select some with --labels, or cut intensities into tissues with --thresholds");
  std::vector<int> present;
  for (const auto &[label, count] : counts)
    if (label != 0)
      present.push_back(static_cast<int>(label));
  for (const int label : wanted)
    if (label <= 0 || counts.count(label) == 0 ||
        std::count(wanted.begin(), wanted.end(), label) > 1)
      throw InputError(image.file,
                       format("the label {} is absent, repeated or not positive", label),
                       "List each label once; \"oncoqmc image\" shows those that the image has");
  if (wanted.empty() && !present.empty() && present[0] < 0)
    throw InputError(image.file, "the image has negative labels", "Select labels with --labels");
  return wanted.empty() ? present : wanted;
}

/// The share that each class has in each cell, from points spread evenly over it.
std::vector<float> measure_shares(const Mesh &mesh, const TissueImage &image)
{
  constexpr unsigned n_points = 32;
  const ImageSampler sampler(image.classes);
  std::vector<float> shares(mesh.cells.size() * image.n_classes());
  for (std::size_t c = 0; c < mesh.cells.size(); ++c)
    for (unsigned p = 1; p <= n_points; ++p) {
      // The gaps between sorted uniform numbers are uniform barycentric coordinates.
      const std::array<double, 3> steps = {0.8191725134, 0.6710436067, 0.5497004779};
      std::array<double, 5> cuts = {0, 1, 1, 1, 1};
      for (unsigned d = 0; d < mesh.dimension; ++d)
        cuts[d + 1] = std::fmod(0.5 + p * steps[d], 1.0);
      std::sort(cuts.begin(), cuts.end());
      Point position = {};
      for (unsigned i = 0; i <= mesh.dimension; ++i)
        position = position + (cuts[i + 1] - cuts[i]) * mesh.vertices[mesh.cells[c][i]];
      const auto found = static_cast<std::size_t>(sampler.nearest(mesh.to_world(position)));
      shares[c * image.n_classes() + found] += 1.0F / n_points;
    }
  return shares;
}
} // namespace

TissueImage::TissueImage(Image source, const TissueSelection &selection)
    : classes(std::move(source))
{
  const ImageSampler refuses_4d(classes);
  const auto &thresholds = selection.thresholds;
  if (!std::is_sorted(thresholds.begin(), thresholds.end(), std::less_equal()))
    throw InputError("--thresholds", "the values do not increase", "Sort them");
  if (!thresholds.empty())
    for (double &value : classes.values)
      value = static_cast<double>(std::upper_bound(thresholds.begin(), thresholds.end(), value) -
                                  thresholds.begin());

  labels = choose_labels(classes, selection.labels);
  if (!selection.names.empty() && selection.names.size() != labels.size())
    throw InputError(
        "--names",
        format("there are {} names for {} tissues", selection.names.size(), labels.size()),
        "Give one name for each label");
  for (std::size_t i = 0; i < selection.names.size(); ++i)
    names[labels[i]] = selection.names[i];

  const VoxelGrid &grid = classes.grid;
  volumes.resize(n_classes());
  for (std::size_t voxel = 0; voxel < grid.size(); ++voxel) {
    const auto label = std::find(labels.begin(), labels.end(),
                                 std::lround(std::exchange(classes.values[voxel], 0)));
    if (label == labels.end())
      continue;
    const Point centre = grid.to_world(grid.indices(voxel));
    bool inside = true;
    for (unsigned d = 0; d < 3; ++d)
      inside =
          inside && centre[d] >= selection.region.low[d] && centre[d] <= selection.region.high[d];
    if (inside) {
      const std::size_t found = 1 + (label - labels.begin());
      classes.values[voxel] = static_cast<double>(found);
      volumes[found] += std::abs(grid.to_world.determinant());
      box.include(centre);
    }
  }
  if (box.low[0] > box.high[0])
    throw InputError(classes.file, "no voxel is selected",
                     "Check the image, and --labels, --thresholds and the ranges");
  Point margin = {};
  for (const Point &axis : grid.to_world.axes)
    margin = margin + 0.5 * Point{std::abs(axis[0]), std::abs(axis[1]), std::abs(axis[2])};
  box = {box.low - margin, box.high + margin};
}

void assign_tissues(Mesh &mesh, const TissueImage &image, bool drop_outside)
{
  const std::size_t n = image.n_classes(), first = drop_outside ? 0 : 1;
  std::vector<float> shares = measure_shares(mesh, image);
  std::vector<double> measures, targets(n), bonus(n), noise(n);
  for (std::size_t c = 0; c < mesh.cells.size(); ++c) {
    measures.push_back(mesh.signed_measure(mesh.cells[c]));
    uniform_numbers(0, RandomStream::meshing, c, noise.data(), n);
    for (std::size_t k = first; k < n; ++k) {
      float &share = shares[c * n + k];
      targets[k] += share * measures[c];
      // A class cannot win a cell where it is absent. The noise breaks ties.
      share = share > 0 ? share + static_cast<float>(noise[k] / 64) : -1e6F;
    }
  }
  const double to_mesh = std::accumulate(measures.begin(), measures.end(), 0.0) /
                         std::accumulate(targets.begin(), targets.end(), 0.0);
  for (std::size_t k = 1; k < n; ++k)
    targets[k] = drop_outside ? image.volumes[k] : to_mesh * targets[k];

  std::vector<std::size_t> winners(mesh.cells.size(), first);
  for (double step = 0.2; step > 2e-4; step *= 0.85) {
    std::vector<double> reached(n);
    for (std::size_t c = 0; c < winners.size(); ++c) {
      for (std::size_t k = first; k < n; ++k)
        if (shares[c * n + k] + bonus[k] > shares[c * n + winners[c]] + bonus[winners[c]])
          winners[c] = k;
      reached[winners[c]] += measures[c];
    }
    for (std::size_t k = 1; k < n; ++k)
      bonus[k] += reached[k] < targets[k] ? step : -step;
  }

  std::vector<Cell> kept;
  for (std::size_t c = 0; c < winners.size(); ++c)
    if (winners[c] > 0)
      kept.push_back({mesh.cells[c].shape, image.labels[winners[c] - 1], mesh.cells[c].corners});
  mesh.cells = std::move(kept);
  mesh.tag_names = image.names;
}
} // namespace oncoqmc
