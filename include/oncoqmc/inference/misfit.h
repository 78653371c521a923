#pragma once

#include <oncoqmc/forward/functional.h>
#include <oncoqmc/inference/scans.h>
#include <oncoqmc/model/scenario.h>
#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// Minus the log-likelihood of the fitted scans. With the noise sigma and the noise length l, a
/// vertex that a scan covers adds m_i / l^d times
///
///     (u - d)^2 / (2 sigma^2)                            for a density d,
///     log(1 + exp(v)) - d v, with v = (u - c) / sigma    for the indicator d of each level c.
class Misfit : public Functional {
public:
  Misfit(const Scans &scans, const Discretization &discretization, const Scenario &scenario,
         double noise);

  bool depends_on(std::size_t moment) const override { return at_moment.count(moment) > 0; }
  Lanes term(std::size_t moment, const LaneVector &u) const override;
  void add_derivatives(std::size_t moment, const LaneVector &u,
                       LaneVector &derivatives) const override;

  /// Multiplies a change of the state by the second derivatives.
  void apply_curvature(std::size_t moment, const LaneVector &u, LaneVector &change) const;

  /// For each moment of the scenario, whether a fitted scan sees it.
  std::vector<bool> wanted;

private:
  /// One of a scan's densities or indicators.
  struct Observation {
    const NodalValues &data;
    double level;
    std::vector<double> weights;
    double without_tumour; ///< Its misfit at u = 0.
  };
  struct Expansion {
    double value, slope, curvature;
  };
  Expansion expand(const Observation &observation, std::size_t vertex, double u) const;

  bool for_outlines;
  double noise;
  std::map<std::size_t, std::vector<Observation>> at_moment;
};

/// The noise that explains best how these states, one for each scan, differ from the fitted scans.
/// The fit has used up so many `degrees_of_freedom`. Collective over the parts of the mesh.
double estimate_noise(const Scans &scans, const Discretization &discretization,
                      const std::vector<std::vector<double>> &states, double degrees_of_freedom);
} // namespace oncoqmc
