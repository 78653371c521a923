#include <oncoqmc/inference/denoising.h>

#include <functional>
#include <utility>

namespace oncoqmc {
namespace {
using Values = std::vector<double>;
using Marks = std::vector<bool>;

/// A patch with a lower mean density may be background.
constexpr double plain_tumour = 0.1;

/// Noise below this does less harm than the blur of smoothing it further.
constexpr double tolerable_noise = 0.05;

/// Half of a normal variable's values lie within so many deviations of its mean.
constexpr double normal_quartile = 0.6745;

/// Operations on the vertices that a scan covers. Vertices are neighbours if they share a cell.
/// All are collective over the parts of the mesh.
class CoveredMesh {
public:
  CoveredMesh(const Discretization &discretization, const Values &count)
      : part(discretization.part()), masses(discretization.masses()), count(count)
  {
    for (const Cell &cell : part.mesh.cells)
      cell_weights.push_back(part.mesh.signed_measure(cell) / cell.size());
    total_weights = sum_over_neighbours(Values(count.size(), 1));
  }

  /// The mean over the cells around each vertex.
  Values smoothed(const Values &values) const
  {
    Values means = sum_over_neighbours(values);
    for (std::size_t i = 0; i < means.size(); ++i)
      means[i] = count[i] > 0 ? means[i] / total_weights[i] : 0;
    return means;
  }

  /// Adds all vertices that can be reached from the marked ones by steps that are allowed.
  Marks flooded(Marks marks, const std::function<bool(Index from, Index to)> &allows) const
  {
    for (bool has_grown = true; has_grown;) {
      has_grown = false;
      for (const Cell &cell : part.mesh.cells)
        has_grown = flood_cell(cell, allows, marks) || has_grown;
      Values shared(marks.begin(), marks.end());
      part.sum_over_parts(shared);
      marks.assign(shared.begin(), shared.end());
      has_grown = on_any_rank(has_grown, part.comm);
    }
    return marks;
  }

  /// Of the covered vertices that are chosen.
  template <typename Predicate>
  double measure(const Predicate &is_chosen) const
  {
    double sum = 0;
    for (std::size_t i = 0; i < masses.size(); ++i)
      if (count[i] > 0 && is_chosen(i))
        sum += masses[i];
    return reduce(sum, MPI_SUM, part.comm);
  }

  /// The value that this share of a region does not exceed, but at least 0. The values count as
  /// those of a single scan. Bisection needs no rank to hold them all.
  double quantile(const Values &values, const Marks &region, double share) const
  {
    const double wanted = share * measure([&](std::size_t i) { return region[i]; });
    double low = 0, high = 4;
    while (high - low > 1e-9) {
      const double middle = (low + high) / 2;
      const auto is_below = [&](std::size_t i) {
        return region[i] && values[i] <= middle * noise_factor(count[i]);
      };
      if (measure(is_below) >= wanted)
        high = middle;
      else
        low = middle;
    }
    return low;
  }

private:
  Values sum_over_neighbours(const Values &values) const
  {
    Values sums(values.size());
    for (std::size_t c = 0; c < cell_weights.size(); ++c) {
      double sum = 0;
      for (const Index vertex : part.mesh.cells[c])
        sum += count[vertex] * values[vertex];
      for (const Index vertex : part.mesh.cells[c])
        sums[vertex] += cell_weights[c] * sum;
    }
    part.sum_over_parts(sums);
    return sums;
  }

  bool flood_cell(const Cell &cell, const std::function<bool(Index, Index)> &allows,
                  Marks &marks) const
  {
    bool has_grown = false;
    for (const Index to : cell) {
      const auto leads_here = [&](Index from) { return marks[from] && allows(from, to); };
      if (!marks[to] && count[to] > 0 && std::any_of(cell.begin(), cell.end(), leads_here)) {
        marks[to] = true;
        has_grown = true;
      }
    }
    return has_grown;
  }

  const MeshPart &part;
  const Values &masses, &count;
  Values cell_weights, total_weights;
};

/// A density is never negative, so negative values are noise, unless they are a few outliers.
double noise_below_zero(const CoveredMesh &mesh, const Values &density)
{
  constexpr double fewest = 0.05;
  Values depths(density.size());
  Marks is_negative(density.size());
  for (std::size_t i = 0; i < density.size(); ++i) {
    depths[i] = -density[i];
    is_negative[i] = density[i] < 0;
  }
  const double share = mesh.measure([&](std::size_t i) { return is_negative[i]; }) /
                       mesh.measure([](std::size_t) { return true; });
  return share < fewest ? 0 : mesh.quantile(depths, is_negative, 0.5) / normal_quartile;
}

/// For a scan whose negative values were cut off, the background's upper quartile still shows the
/// noise. A tumour's tail reaches into the background too; but it falls steadily, as noise does
/// not.
double noise_above_zero(const CoveredMesh &mesh, const Values &density, const Marks &is_tumour)
{
  const Marks is_tail =
      mesh.flooded(is_tumour, [&](Index from, Index to) { return density[to] < density[from]; });
  Values without_tails(density.size());
  for (std::size_t i = 0; i < density.size(); ++i)
    without_tails[i] = is_tail[i] ? 0 : density[i];
  Marks is_background = is_tumour;
  is_background.flip();
  return mesh.quantile(without_tails, is_background, 0.75) / normal_quartile;
}

/// How many smoothings average over a patch. With vertices h apart, each adds a variance of about
/// 0.4 h^2 along each axis, so n of them average noise as a cube with the side h sqrt(5 n) does.
unsigned smoothings_for_a_patch(double noise_length, const MeshFigures &mesh)
{
  constexpr double most = 64;
  const double spacing =
      std::pow(mesh.measure / static_cast<double>(mesh.n_vertices), 1.0 / mesh.dimension);
  const double ratio = noise_length / spacing;
  return static_cast<unsigned>(std::clamp(std::round(ratio * ratio / 5), 1.0, most));
}

/// Steps 1 and 2 of denoise(). Smoothing also ends once it no longer helps.
DenoisedScan smooth_out_noise(const CoveredMesh &mesh, const NoisyScan &scan,
                              const Values &patch_means, unsigned most_smoothings)
{
  Marks is_tumour(patch_means.size());
  for (std::size_t i = 0; i < is_tumour.size(); ++i)
    is_tumour[i] = patch_means[i] >= plain_tumour;
  const auto with_its_noise = [&](Values density) {
    const double noise =
        std::max(noise_below_zero(mesh, density), noise_above_zero(mesh, density, is_tumour));
    return DenoisedScan{std::move(density), noise, {}};
  };

  DenoisedScan best = with_its_noise(scan.density);
  for (unsigned n = 0; n < most_smoothings && best.noise > std::max(scan.noise, tolerable_noise);
       ++n) {
    DenoisedScan smoother = with_its_noise(mesh.smoothed(best.density));
    if (smoother.noise > 0.95 * best.noise)
      break;
    best = std::move(smoother);
  }
  return best;
}

/// Step 3 of denoise(). The levels for a start are such that the million vertices of a brain
/// hardly ever reach both by chance.
Marks find_lesions(const CoveredMesh &mesh, const NoisyScan &scan, const DenoisedScan &smooth,
                   const Values &patch_means)
{
  const double patch_level = std::max(2 * scan.noise, 5 * noise_below_zero(mesh, patch_means));
  const double rim_level = std::max(2 * smooth.noise, scan.noise / 10);
  const double start_level = std::max(4.5 * smooth.noise, rim_level);
  const auto exceeds = [&](const Values &values, double level, std::size_t i) {
    return values[i] > level * noise_factor(scan.count[i]);
  };

  Marks starts(patch_means.size());
  for (std::size_t i = 0; i < starts.size(); ++i)
    starts[i] = exceeds(patch_means, patch_level, i) && exceeds(smooth.density, start_level, i);
  return mesh.flooded(std::move(starts), [&](Index /*from*/, Index to) {
    return exceeds(smooth.density, rim_level, to);
  });
}
} // namespace

DenoisedScan denoise(const NoisyScan &scan, const Discretization &discretization)
{
  const CoveredMesh mesh(discretization, scan.count);
  const unsigned n_smoothings = smoothings_for_a_patch(scan.noise_length, discretization.figures);
  Values patch_means = scan.density;
  for (unsigned n = 0; n < n_smoothings; ++n)
    patch_means = mesh.smoothed(patch_means);

  DenoisedScan result = smooth_out_noise(mesh, scan, patch_means, n_smoothings);
  result.is_lesion = find_lesions(mesh, scan, result, patch_means);
  return result;
}
} // namespace oncoqmc
