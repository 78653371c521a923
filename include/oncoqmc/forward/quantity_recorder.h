#pragma once

#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/forward/sample_table.h>

#include <map>

namespace oncoqmc {
/// Turns the states of packs into rows of a SampleTable, at a scenario's output times.
class QuantityRecorder {
public:
  QuantityRecorder(const ForwardModel &model, const Scenario &scenario, double threshold);

  /// With room for so many samples.
  SampleTable empty_table(unsigned n_samples = 0) const;

  /// Writes the pack's rows of a table for all the `samples`, on all ranks of the group.
  PackObserver observer(const Samples &samples, PackPlace place, SampleTable &table);

  struct Solved {
    SampleTable table;
    std::vector<SampleStatus> statuses;
  };

  /// The plain way to use this: solves a batch, and observes nothing else.
  Solved solve(ForwardModel &model, const Samples &samples);

  double seconds = 0; ///< Spent in the observers.

private:
  /// For each recorded quantity, its measure at each moment; and then each species' integral.
  using Measured = std::vector<std::vector<Lanes>>;

  void write_rows(const std::vector<Lanes> &totals, Measured &measured, PackPlace place,
                  SampleTable &table);

  struct Recorded {
    const Quantity &quantity;
    std::map<const Remnant *, std::unique_ptr<StateMeasure>> measures; ///< Empty if it has none.
    std::vector<Shift> shifts; ///< Of its level, at each moment.
  };

  const Discretization &discretization;
  const Scenario &scenario;
  SampleTable empty;
  double threshold, tolerance;
  std::vector<bool> wanted;
  std::vector<Recorded> recorded;
};
} // namespace oncoqmc
