#pragma once

#include <oncoqmc/inference/scans.h>
#include <oncoqmc/solver/discretization.h>

#include <memory>

namespace oncoqmc {
/// Minus the log-likelihood of one scan, given the state u on its day and the `gain` exp(e) by
/// which it shows the odds of u. Each method gives this part's share, and is collective over the
/// parts of the mesh.
class ScanMisfit {
public:
  virtual ~ScanMisfit() = default;

  virtual Lanes value(const LaneVector &u, const Lanes &gain) const = 0;

  /// Adds the derivatives by the nodal values, and returns that by e.
  virtual Lanes add_derivatives(const LaneVector &u, const Lanes &gain,
                                LaneVector &by_state) const = 0;

  /// The same for the Gauss-Newton Hessian times a change of u and of e. That Hessian leaves out
  /// the second derivatives of what the scan shows, and so is never negative.
  virtual Lanes add_curvature(const LaneVector &u, const Lanes &gain, const LaneVector &change,
                              const Lanes &change_of_shift, LaneVector &by_state) const = 0;
};

/// With the noise sigma and the noise length l, a vertex that the image covers, and at which it
/// should show s, adds m_i / l^d times
///
///     (s - d)^2 / (2 sigma^2)                            for a density d,
///     log(1 + exp(v)) - d v, with v = (s - c) / sigma    for the indicator d of each level c.
std::unique_ptr<ScanMisfit> make_image_misfit(const Scan &scan, const Scans &scans,
                                              const Discretization &discretization, double noise,
                                              std::optional<std::size_t> only_level = std::nullopt);

/// Each volume d of a table's row adds
///
///     (log(V + 1 mL) - log(d + 1 mL))^2 / (2 sigma^2),
///
/// where V is the measure of the region that should show at least its level.
std::unique_ptr<ScanMisfit> make_volume_misfit(const Scan &scan, const Scans &scans,
                                               const Discretization &discretization, double noise);

/// log(volume + 1 mL), or in 2D log(area + 1 cm^2): the scale on which volumes are compared. The
/// offset keeps a lesion that is barely seen from counting as much as a large one.
double log_volume(double volume, unsigned dimension);

/// log(1 + exp(v)), without overflow.
double softplus(double v);
} // namespace oncoqmc
