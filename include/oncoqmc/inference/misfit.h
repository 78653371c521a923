#pragma once

#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/inference/scan_misfit.h>

namespace oncoqmc {
/// Minus the log-likelihood of the fitted scans, but for a constant: the sum of their ScanMisfits.
///
/// It depends on a pack's parameter vectors y in two ways: through the states, and directly through
/// each scan's shift e. y has one Lanes for each entry. All methods are collective over the parts
/// of the mesh.
class Misfit {
public:
  /// The scans and the scenario must outlive this.
  Misfit(const Scans &scans, const ForwardModel &model, const Scenario &scenario, double noise);

  /// Adds up this part's share while a pack advances; `sum` must outlive that.
  PackObserver summing(std::vector<Lanes> y, Lanes &sum) const;

  /// Solves at most a batch.
  SampleSums values(ForwardModel &model, const Samples &samples) const;

  /// Solves at most one pack.
  PackGradient gradient(ForwardModel &model, const Samples &samples) const;

  /// The Gauss-Newton Hessian times a direction of y for each lane. The linearization is at y, and
  /// on this scenario.
  std::vector<Lanes> apply_hessian(Linearization &linearization, const std::vector<Lanes> &y,
                                   const std::vector<Lanes> &directions) const;

  MPI_Comm parts; ///< Of the mesh.

private:
  struct Fitted {
    std::size_t moment;
    ViewNumber view;
    Shift shift;
    std::shared_ptr<const ScanMisfit> misfit;
  };

  /// The whole of some derivatives by y, from those `through_states`, which are whole already, and
  /// this part's share of the `direct` ones.
  std::vector<Lanes> add_up(std::vector<Lanes> through_states, std::vector<Lanes> direct) const;

  const Scenario &scenario;
  std::vector<Fitted> fitted; ///< In the order of time.
  std::vector<bool> wanted;   ///< For each moment, whether a fitted scan sees it.
};
} // namespace oncoqmc
