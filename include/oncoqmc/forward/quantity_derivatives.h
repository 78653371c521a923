#pragma once

#include <oncoqmc/forward/forward_model.h>

namespace oncoqmc {
/// One pack's quantities at the end time, linearised: their Jacobian by y, and its transpose.
/// Collective over a group.
class QuantityJacobian {
public:
  /// The scenario's only output time must be its end.
  QuantityJacobian(ForwardModel &model, const Scenario &scenario, double threshold,
                   const Samples &samples);

  const std::vector<SampleStatus> &statuses() const { return linearization->statuses; }

  /// From an entry for each of y's to one for each of the study's quantities, and back.
  std::vector<Lanes> apply(const std::vector<Lanes> &directions);
  std::vector<Lanes> apply_transpose(const std::vector<Lanes> &weights);

  /// One quantity's value, and its derivatives by y.
  PackGradient gradient_of(std::size_t quantity);

private:
  /// A quantity's slopes by the total at each moment, and by its own measure at the last.
  struct Slopes {
    std::unique_ptr<StateMeasure> measure; ///< It may have none.
    Shift shift;                           ///< Of the level of that measure.
    Lanes level;
    Lanes measured = {}, value = {};
    std::vector<Lanes> by_total = {};
    Lanes by_measure = {};
  };
  void find_slopes(std::size_t quantity, const std::vector<Lanes> &totals);
  /// Returns the derivative by the shift.
  Lanes add_derivatives(const Slopes &own, const Lanes &weight, std::size_t moment,
                        const Views &state, const ByViews &derivatives) const;

  const Discretization &discretization;
  const QuantityList &quantities;
  const Scenario &scenario;
  double tolerance;
  std::vector<Lanes> y;
  std::vector<Slopes> slopes;
  std::unique_ptr<Linearization> linearization;
};

/// Any one of the model's quantities with its derivatives by y, for at most one pack. The
/// scenario's last output time must be its end. Collective over a group.
PackGradient gradient_of_quantity(std::size_t quantity, ForwardModel &model,
                                  const Scenario &scenario, double threshold,
                                  const Samples &samples);
} // namespace oncoqmc
