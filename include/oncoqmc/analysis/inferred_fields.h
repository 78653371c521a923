#pragma once

#include <oncoqmc/analysis/posterior.h>

namespace oncoqmc {
/// What the scans say about one coefficient at each vertex, with its tissues' factors.
struct InferredField {
  Vector fit;                      ///< At the posterior's mode.
  Vector mean, standard_deviation; ///< Under the posterior.
  Vector q05, q95;                 ///< Of the lognormal with the posterior's logarithmic moments.
  /// The share of the prior's variance of the logarithm that is gone; 0 if none is.
  Vector variance_removed;
};

using InferredFields = std::array<InferredField, n_fields>;

/// For the first step after day 0, from the first of these samples of the posterior. It solves
/// nothing. Collective over the parts of the mesh.
InferredFields infer_fields(const StudyInputs &inputs, const FieldBasis &fields,
                            const Posterior &posterior, const WeightedSamples &samples);
} // namespace oncoqmc
