#pragma once

#include <oncoqmc/analysis/forecaster.h>

namespace oncoqmc {
/// The shares of a quantity's variance that an input explains alone, and with all its interactions.
struct SobolIndices {
  Estimate first_order, total;
};

/// For each input, whether it belongs to a set.
using InputSet = std::array<bool, n_inputs>;

struct Sensitivity {
  /// With all indices at 0, and the solves of the `forecast`.
  Sensitivity(const StudyInputs &inputs, const Forecast &forecast);

  /// One sentence on which input is worth measuring.
  std::string verdict() const;
  /// The tables list the rates even if they are certain, but the other inputs only if they are not.
  std::vector<unsigned> listed_inputs() const;

  /// For each quantity and input; on the world's first rank.
  std::vector<std::array<SobolIndices, n_inputs>> indices;
  InputSet is_random = {}; ///< The inputs that have entries in y.
  InputSet can_matter;     ///< Those, without a therapy that has no doses.
  std::uint64_t solves, resumed_solves;
  PriorSettings prior; ///< It names the inputs.
  std::vector<std::string> quantities;
};

/// With a Correlation r, the first entry of y drives both rates. Turned by r, the second entry is
/// all of the proliferation's factor, and the first is what that leaves open of the diffusion's.
/// They are still independent, and -r turns them back.
std::vector<double> turn_rates(std::vector<double> y, double correlation);

/// The indices under the prior, whose entries of y are independent. Each point has twice the
/// model's dimensions, and gives two independent samples A and B. Solving those, and for each input
/// A with that input from B, tells what each changes. All methods are collective over the world.
class SobolDesign {
public:
  /// The `checkpoints` are those of A; the other samples' lie beside them.
  SobolDesign(const StudyInputs &inputs, ForwardModel &model, const PointSet &points,
              Checkpoints &checkpoints);

  /// Solves A. Under a tolerance, that decides how many points all get.
  Forecast solve_first_sample();

  Sensitivity estimate(const Forecast &first) const;

private:
  SamplingOutcome solve_mixed(const std::string &series, const PointSet &used,
                              const Sampler &mixed) const;

  const StudyInputs &inputs;
  ForwardModel &model;
  const PointSet &points;
  Checkpoints &checkpoints;
  std::unique_ptr<const Sampler> sampler; ///< Of one parameter vector.
};

/// A posterior's inputs depend on each other, so they cannot be mixed. Its indices come from
/// regressing each quantity on them, which is good while the quantity is nearly linear over the
/// posterior. The first-order index is what an input explains alone, and the total one what only it
/// explains. Collective over the world.
Sensitivity regress_sensitivity(const Forecaster &posterior, const Forecast &forecast);
} // namespace oncoqmc
