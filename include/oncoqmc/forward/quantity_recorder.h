#pragma once

#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/forward/sample_table.h>

namespace oncoqmc {
/// Turns the states of packs into rows of a SampleTable, at a scenario's output times.
class QuantityRecorder {
public:
  QuantityRecorder(const Discretization &discretization, const Scenario &scenario,
                   double threshold);

  SampleTable empty_table() const { return {scenario.output_times, domain_measure}; }

  /// Writes a row for each of `count` lanes, `stride` apart, on all ranks of the group. `also`, if
  /// set, sees the states that the rows need, among which is the last.
  PackObserver observer(double *rows, std::size_t stride, unsigned count,
                        const std::function<void(std::size_t, const LaneVector &)> &also = nullptr);

  double seconds = 0; ///< Spent in the observers.

private:
  /// For each recorded quantity, its measure at each moment.
  using Measured = std::vector<std::vector<Lanes>>;

  void write_rows(const std::vector<Lanes> &totals, Measured &measured, double *rows,
                  std::size_t stride, unsigned count);

  struct Recorded {
    const Quantity &quantity;
    Quantity::StateMeasure measure;
  };

  const Scenario &scenario;
  double domain_measure;
  MPI_Comm comm;
  std::vector<bool> wanted;
  std::vector<Recorded> recorded;
};
} // namespace oncoqmc
