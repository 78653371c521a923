#pragma once

#include <oncoqmc/estimation/batch_solver.h>
#include <oncoqmc/sampling/weighted_estimator.h>
#include <oncoqmc/storage/checkpoint.h>

namespace oncoqmc {
struct SamplingOutcome {
  SampleStore state;
  std::uint64_t points, resumed_solves;
  std::optional<bool> met_tolerance; ///< Nothing if there is no tolerance.
  SamplingTimes seconds;
};

/// The loop over samples that every study shares. It goes on from `state` until the points are used
/// up or their tolerance is met, and writes `checkpoints` if it has any.
/// Collective over the world.
SamplingOutcome sample(const SampleSequence &sequence, SampleStore state,
                       Checkpoints *checkpoints = nullptr, const EscapeTest &escapes = {});

/// The same from the state that the checkpoints hold.
SamplingOutcome sample(const SampleSequence &sequence, Checkpoints &checkpoints);

/// Solves a sequence's first points, and leaves them in the checkpoints' state. The next sample()
/// counts them and their time as its own.
void sample_ahead(const SampleSequence &first_points, Checkpoints &checkpoints);
} // namespace oncoqmc
