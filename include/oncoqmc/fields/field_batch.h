#pragma once

#include <oncoqmc/base/simd.h>
#include <oncoqmc/fields/field_settings.h>

namespace oncoqmc {
/// The random parts of both coefficients for some samples, in packs of `n_lanes`. The lanes that
/// the last pack has to spare repeat its last sample.
struct FieldBatch {
  /// One sample with y = 0.
  FieldBatch(const FieldPair &fields, std::size_t n_vertices)
      : additive{fields[0].is_additive(), fields[1].is_additive()}
  {
    packs.fill({LaneVector(n_vertices, Lanes::all(1))});
  }

  /// A coefficient at a vertex, given its nominal value there.
  double coefficient(unsigned field, unsigned sample, std::size_t vertex, double nominal) const
  {
    const double random = packs[field][sample / n_lanes][vertex][sample % n_lanes];
    return additive[field] ? nominal + random : nominal * random;
  }

  unsigned n_samples = 1;
  std::array<bool, n_fields> additive;
  std::array<std::vector<LaneVector>, n_fields> packs;
};
} // namespace oncoqmc
