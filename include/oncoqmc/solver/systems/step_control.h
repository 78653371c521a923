#pragma once

#include <oncoqmc/solver/time_stepping.h>

namespace oncoqmc {
/// Keeps the steps of each sample short enough for its reactions, which are explicit. How fast
/// those are depends on the state, so it shows only on the way: a sample that proves too fast
/// halves its steps, and its pack starts again.
class StepControl {
public:
  explicit StepControl(const std::vector<std::string> &species) : species(species) {}

  /// Whether a step is short enough in all lanes, by each species' SystemFormulas::speeds(). It
  /// notes those in which it is not, with the species' largest distances from rest.
  bool accepts(const Operation &step, const std::vector<Lanes> &speeds,
               const std::vector<Lanes> &sizes);

  bool needs_shorter_steps() const { return too_fast.any(); }

  /// Fails for a sample that would need more than the most halvings, or that blows up.
  StepFailure shorten_steps(unsigned most_halvings);

  /// Empty for a lane that has kept its steps.
  std::string cause(unsigned lane) const;

  Halvings halvings = {};

private:
  /// A step that was too long.
  struct Excess {
    unsigned species;
    double speed, size, time, step;
  };

  /// Whether the size or the speed seems to become infinite at some time.
  bool diverges(unsigned lane, double Excess::*quantity) const;

  const std::vector<std::string> &species;
  std::array<std::vector<Excess>, n_lanes> excesses; ///< One for each attempt that a lane ended.
  LaneSet too_fast;                                  ///< In the last attempt.
};
} // namespace oncoqmc
