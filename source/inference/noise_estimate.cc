#include <oncoqmc/inference/noise_estimate.h>
#include <oncoqmc/inference/scan_misfit.h>
#include <oncoqmc/mesh/level_set.h>

#include <boost/math/tools/minima.hpp>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
using States = std::vector<ShownState>;

/// Those of the scans that are fitted, and have the Noise.
States with_the_noise(States shown, const Scans &scans)
{
  const auto has_other = [&](const ShownState &state) {
    const Scan &scan = scans.list[state.scan];
    return scan.is_held_back || !scans.shares_noise(scan);
  };
  shown.erase(std::remove_if(shown.begin(), shown.end(), has_other), shown.end());
  return shown;
}

/// Residuals of equal variance.
struct Residuals {
  void add_square(double square)
  {
    sum_of_squares += square;
    ++count;
  }

  /// A fit that has nearly as many degrees of freedom as there are residuals says little about
  /// their size, so at least half of them count.
  double deviation(double degrees_of_freedom) const
  {
    return std::sqrt(sum_of_squares / std::max({count - degrees_of_freedom, count / 2, 1.0}));
  }

  double sum_of_squares = 0, count = 0;
};

/// Cubes that fill the mesh's box: of the noise length, unless the cells are larger or the cubes
/// would be too many.
class Patches {
public:
  Patches(const MeshFigures &mesh, double noise_length) : box(mesh.box)
  {
    const double spacing =
        std::pow(mesh.measure / static_cast<double>(mesh.n_vertices), 1.0 / mesh.dimension);
    side = std::max({noise_length, spacing, norm(box.extent()) / 300});
  }

  std::size_t size() const { return at(box.high) + 1; }

  std::size_t at(const Point &position) const
  {
    std::size_t number = 0;
    for (unsigned d = 0; d < 3; ++d)
      number = number * static_cast<std::size_t>(box.extent()[d] / side + 1) +
               static_cast<std::size_t>((position[d] - box.low[d]) / side);
    return number;
  }

private:
  BoundingBox box;
  double side;
};

/// A patch of a density. Its mean residual is one measurement's error, whether the voxels' errors
/// are independent or not.
struct PatchResidual {
  double square;       ///< Of that error.
  double of_vertices;  ///< The sum of its vertices' squared errors, as the misfit weighs them.
  bool shows_anything; ///< In the scan or in the model.
  bool is_seen_in_scan;
};

std::vector<PatchResidual>
residuals_of_patches(const Scans &scans, const Discretization &discretization, const States &shown)
{
  const MeshPart &part = discretization.part();
  const Patches patches(discretization.figures, scans.noise_length);
  const double one_measurement = std::pow(scans.noise_length, part.mesh.dimension);
  constexpr double empty_in_model = 0.01, empty_in_scan = 0.001; // Mean densities.
  std::vector<PatchResidual> residuals;
  for (const ShownState &state : shown) {
    const Scan &scan = *state.part;
    std::vector<double> mass(patches.size()), residual = mass, squares = mass, in_model = mass,
                                              in_scan = mass;
    for (std::size_t i = 0; i < part.mesh.vertices.size(); ++i) {
      const std::size_t p = patches.at(part.mesh.vertices[i]);
      const double weight = scan.remnant->masses[i] * scan.covered[i];
      const double error = state.values[i] - scan.data[0][i];
      mass[p] += weight;
      residual[p] += weight * error;
      squares[p] += weight * error * error;
      in_model[p] += weight * state.values[i] / empty_in_model;
      in_scan[p] += weight * std::abs(scan.data[0][i]) / empty_in_scan;
    }
    for (std::vector<double> *sums : {&mass, &residual, &squares, &in_model, &in_scan})
      reduce(*sums, MPI_SUM, part.comm);
    for (std::size_t p = 0; p < patches.size(); ++p)
      if (mass[p] > 0)
        residuals.push_back({residual[p] * residual[p] / (mass[p] * one_measurement),
                             squares[p] / one_measurement, in_model[p] + in_scan[p] > mass[p],
                             in_scan[p] > mass[p]});
  }
  return residuals;
}

/// Patches where both scan and model are empty say nothing, since the scan is masked there.
double estimate_from_densities(const Scans &scans, const Discretization &discretization,
                               const States &shown, double degrees_of_freedom)
{
  Residuals residuals;
  for (const PatchResidual &patch : residuals_of_patches(scans, discretization, shown))
    if (patch.shows_anything)
      residuals.add_square(patch.square);
  constexpr double least = 1e-3;
  return std::max(residuals.deviation(degrees_of_freedom), least);
}

/// By maximum likelihood, which would go to zero for an outline that the model separates exactly.
/// Vertices where both scan and model are empty are left out, as for densities.
double estimate_from_outlines(const Scans &scans, const Discretization &discretization,
                              const States &shown)
{
  const double usual_patch = std::pow(scans.noise_length, discretization.figures.dimension);
  const auto misfit = [&](double noise) {
    double sum = 0;
    for (const auto &[part, place, values] : shown)
      for (std::size_t l = 0; l < part->levels.size(); ++l)
        for (std::size_t i = 0; i < values.size(); ++i) {
          const Scan &scan = *part;
          const double inside = scan.data[l][i];
          const double v = (values[i] - scan.levels[l]) / noise;
          if (inside > 0 || values[i] > 0.01)
            sum += usual_patch / scan.patch.value_or(usual_patch) * scan.remnant->masses[i] *
                   scan.covered[i] * (scan.unhidden(l, i) * softplus(v) - inside * v);
        }
    return reduce(sum, MPI_SUM, discretization.part().comm);
  };
  constexpr double least = 0.02, most = 1;
  constexpr int bits = 16;
  const auto [noise, least_misfit] =
      boost::math::tools::brent_find_minima(misfit, least, most, bits);
  return noise;
}

/// A few volumes are easily matched exactly, but none is measured to better than 5%.
double estimate_from_volumes(const Scans &scans, const Discretization &discretization,
                             const States &shown, double degrees_of_freedom)
{
  const unsigned dimension = discretization.figures.dimension;
  Residuals residuals;
  for (const auto &[row, place, values] : shown)
    for (const auto &[level, volume] : row->volumes) {
      const double fitted = measure_region(discretization, *row->remnant, values, level);
      const double difference = log_volume(fitted, dimension) - log_volume(volume, dimension);
      residuals.add_square(std::pow(difference / scans.noise_factor(*row, level), 2));
    }
  constexpr double least = 0.05;
  return std::max(residuals.deviation(degrees_of_freedom), least);
}
} // namespace

double estimate_noise(const Scans &scans, const Discretization &discretization,
                      const States &of_all, double degrees_of_freedom)
{
  const States shown = with_the_noise(of_all, scans);
  if (!scans.shares_noise(scans.last_fitted()))
    return Scans::usual_noise;
  if (scans.are_volumes())
    return estimate_from_volumes(scans, discretization, shown, degrees_of_freedom);
  if (scans.are_outlines())
    return estimate_from_outlines(scans, discretization, shown);
  return estimate_from_densities(scans, discretization, shown, degrees_of_freedom);
}

// The likelihood of an outline is a probability, and needs nothing more. That of a volume is a
// Gaussian density, with the factor 1 / sigma. A density's noise is estimated from the means of its
// patches, so those take the place of its vertices, and each that the scan shows has that factor.
double log_normalization(const Scans &scans, const Discretization &discretization,
                         const States &of_all, double noise)
{
  const States shown = with_the_noise(of_all, scans);
  const double log_noise = scans.noise ? 0 : std::log(noise);
  double sum = 0;
  for (const auto &[row, place, values] : shown)
    for (const auto &[level, volume] : row->volumes)
      if (volume > 0) // A volume of 0 stands for all errors that would take it below.
        sum -= log_noise + std::log(scans.noise_factor(*row, level));
  if (scans.type == ScanSettings::Type::density && !scans.noise)
    for (const PatchResidual &patch : residuals_of_patches(scans, discretization, shown))
      sum += (patch.of_vertices - patch.square) / (2 * noise * noise) -
             (patch.is_seen_in_scan ? log_noise : 0);
  return sum;
}

double measure_region(const Discretization &discretization, const Remnant &remnant,
                      const std::vector<double> &values, double level)
{
  const MeshPart &part = discretization.part();
  return reduce(measure_at_least(level, values, part.mesh, remnant.is_removed), MPI_SUM, part.comm);
}
} // namespace oncoqmc
