#include <oncoqmc/forward/region_measure.h>
#include <oncoqmc/inference/scan_misfit.h>

#include <cmath>

namespace oncoqmc {
namespace {
/// 1 cm^3 or 1 cm^2.
double volume_offset(unsigned dimension)
{
  return dimension == 3 ? 1000 : 100;
}

/// The misfit is half the sum of the squares of one residual for each volume,
///
///     r = (log(V + 1 mL) - log(d + 1 mL)) / sigma.
///
/// The scan shows the level c where u is at least logistic(logit(c) - e), so V is the measure of
/// that region. It is a sum over the parts of the mesh, which the logarithm needs whole.
class VolumeMisfit : public ScanMisfit {
public:
  VolumeMisfit(const Scan &scan, const Scans &scans, const Discretization &discretization,
               double noise)
      : scan(scan), scans(scans), part(discretization.part()), noise(noise),
        measure(part.mesh, *scan.remnant, discretization.simd)
  {
  }

  Lanes value(const LaneVector &u, const Lanes &gain) const override
  {
    Lanes sum = {};
    for (const LevelVolume &datum : scan.volumes) {
      const Residual residual = find_residual(datum, u, gain);
      sum += 0.5 * (residual.value * residual.value);
    }
    return rank_in(part.comm) == 0 ? sum : Lanes{};
  }

  Lanes add_derivatives(const LaneVector &u, const Lanes &gain, LaneVector &by_state) const override
  {
    Lanes by_shift = {};
    for (const LevelVolume &datum : scan.volumes) {
      const Residual residual = find_residual(datum, u, gain);
      by_shift += add_derivatives_of(residual, residual.value, u, by_state);
    }
    return by_shift;
  }

  Lanes add_curvature(const LaneVector &u, const Lanes &gain, const LaneVector &change,
                      const Lanes &change_of_shift, LaneVector &by_state) const override
  {
    Lanes by_shift = {};
    for (const LevelVolume &datum : scan.volumes) {
      const Residual residual = find_residual(datum, u, gain);
      LaneVector slopes(u.size());
      Lanes change_of_residual =
          add_derivatives_of(residual, Lanes::all(1), u, slopes) * change_of_shift;
      for (std::size_t i = 0; i < u.size(); ++i)
        change_of_residual += slopes[i] * change[i];
      change_of_residual = reduce(change_of_residual, MPI_SUM, part.comm);
      by_shift += add_derivatives_of(residual, change_of_residual, u, by_state);
    }
    return by_shift;
  }

private:
  struct Residual {
    Lanes value, by_volume;
    Lanes level, level_by_shift; ///< The value of u that shows as the datum's level.
  };

  Residual find_residual(const LevelVolume &datum, const LaneVector &u, const Lanes &gain) const
  {
    Residual residual = {};
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      const ShownDensity behind(datum.level, 1 / gain[lane]);
      residual.level[lane] = behind.value;
      residual.level_by_shift[lane] = -behind.by_shift;
    }
    const Lanes volume = reduce(measure(u, residual.level), MPI_SUM, part.comm);
    const unsigned dimension = part.mesh.dimension;
    const double sigma = noise * scans.noise_factor(scan, datum.level);
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      residual.value[lane] =
          (log_volume(volume[lane], dimension) - log_volume(datum.volume, dimension)) / sigma;
      residual.by_volume[lane] = 1 / (sigma * (volume[lane] + volume_offset(dimension)));
    }
    return residual;
  }

  /// Adds `factor` times the residual's derivatives by the nodal values, and returns that by e.
  Lanes add_derivatives_of(const Residual &residual, const Lanes &factor, const LaneVector &u,
                           LaneVector &by_state) const
  {
    const Lanes by_level = add_region_derivatives(part.mesh, *scan.remnant, u, residual.level,
                                                  factor * residual.by_volume, by_state);
    return by_level * residual.level_by_shift;
  }

  const Scan &scan;
  const Scans &scans;
  const MeshPart &part;
  double noise;
  mutable RegionMeasure measure; ///< Only its workspace changes.
};
} // namespace

double log_volume(double volume, unsigned dimension)
{
  return std::log(volume + volume_offset(dimension));
}

std::unique_ptr<ScanMisfit> make_volume_misfit(const Scan &scan, const Scans &scans,
                                               const Discretization &discretization, double noise)
{
  return std::make_unique<VolumeMisfit>(scan, scans, discretization, noise);
}
} // namespace oncoqmc
