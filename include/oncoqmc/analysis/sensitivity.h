#pragma once

#include <oncoqmc/estimation/forecast.h>

namespace oncoqmc {
/// The shares of a quantity's variance that an input explains alone, and with all its interactions.
struct SobolIndices {
  Estimate first_order, total;
};

struct Sensitivity {
  /// Of the first of the two independent samples.
  Forecast results;

  /// For each quantity and input; on the world's first rank.
  std::vector<std::array<SobolIndices, n_inputs>> indices;
  std::array<bool, n_inputs> is_random;
  std::uint64_t solves, resumed_solves;

  /// One sentence on which input is worth measuring.
  std::string verdict() const;
};

/// Takes a point's even or odd coordinate for each of another sampler's, depending on the input
/// that it drives. The even ones make the sample A, and the odd ones the independent sample B.
class MixedSample : public Sampler {
public:
  MixedSample(const Sampler &sampler, const std::vector<Term> &terms,
              const std::array<bool, n_inputs> &from_b);

  double map(const double *point, double *y) const override;
  std::vector<double> findings() const override { return sampler.findings(); }

private:
  const Sampler &sampler;
  std::vector<std::size_t> sources;
};

/// A posterior's inputs depend on each other, so they cannot be mixed. Its indices come from
/// regressing each quantity on them, which is good while the quantity is nearly linear over the
/// posterior. The first-order index is what an input explains alone, and the total one what only it
/// explains. Collective over the world.
Sensitivity regress_sensitivity(const SampleSequence &study, Checkpoints &checkpoints);

/// Solves A, B, and for each random input A with that input from B. `first` samples A, with twice
/// the model's dimensions; `sampler` is what it mixes. Collective over the world.
Sensitivity estimate_sensitivity(const StudyInputs &inputs, const SampleSequence &first,
                                 const Sampler &sampler, Checkpoints &checkpoints,
                                 const CheckpointFolder &folder);
} // namespace oncoqmc
