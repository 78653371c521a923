#pragma once

#include <oncoqmc/setup/inputs.h>
#include <oncoqmc/solver/layer_shares.h>

namespace oncoqmc {
/// The diffusion and the proliferation of samples at one time, as values at the part's vertices.
class NodalCoefficients {
public:
  /// `with_tissues`, each vertex also has the mean of the tissues' factors around it. Collective
  /// over the parts.
  NodalCoefficients(const StudyInputs &inputs, double time, bool with_tissues);

  LaneVector operator()(const FieldBatch &batch, unsigned pack, unsigned field) const;

private:
  std::array<NodalValues, n_fields> nominal;
  std::vector<LayerShares> layers; ///< Of each field.
};
} // namespace oncoqmc
