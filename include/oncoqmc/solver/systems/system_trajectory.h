#pragma once

#include <oncoqmc/solver/systems/system_stepper.h>

namespace oncoqmc {
/// The states that one pack of a model with Equations passes, for its derivatives. Only the blocks
/// that are awake are stored. If that takes more than a budget, the run is cut into segments as a
/// Trajectory is.
class SystemTrajectory {
public:
  struct Recalled {
    std::vector<const LaneVector *> pointers() const;

    std::vector<LaneVector> species; ///< They are at rest outside the blocks that are awake.
    BlockSet awake;
    std::optional<std::size_t> number = {}; ///< Among all states.
  };

  SystemTrajectory(SystemStepper &stepper, double most_bytes);

  /// One attempt of the stepper.
  StepFailure record(const PackObserver &observer);

  /// Makes `before` and `after` the states on either side of an operation.
  void recall(std::size_t operation);

  SystemStepper &stepper;
  Recalled before, after;

private:
  /// It goes from its first state to that of the next segment, so that it has both sides of each
  /// operation.
  struct Segment {
    std::size_t first_state;
    SystemState start;
  };

  /// The first so many blocks of `order`, in consecutive slots.
  struct Entry {
    std::size_t first_slot, n_blocks;
  };

  void start_keeping(std::size_t segment);
  void keep_state();
  void load(std::size_t segment);
  void fetch(std::size_t number, Recalled &recalled);
  Lanes *slot(std::size_t index);

  SystemWorkspace &workspace;
  double most_bytes;
  std::vector<std::size_t> operation_of_state;
  std::vector<Segment> segments;

  // Of the segment that is loaded:
  std::size_t loaded_segment = 0, n_slots = 0;
  std::vector<Entry> entries;
  BlockSet order;
};
} // namespace oncoqmc
