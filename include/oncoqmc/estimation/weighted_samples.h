#pragma once

#include <oncoqmc/estimation/sample_sequence.h>

namespace oncoqmc {
/// The parameter vectors y of a study with their weights, in the order of its SampleTable. They can
/// be too many to store, so each is drawn again on demand. This needs nothing else of the study.
class WeightedSamples {
public:
  /// For the points of each set in turn. No weights means equal ones.
  /// Collective over the world, and the same on all its ranks.
  WeightedSamples(const SampleSequence &sequence, std::shared_ptr<const Sampler> sampler,
                  std::vector<PointSet> point_sets, std::vector<double> weights_of_first_rank);

  std::size_t size() const { return weights.size(); }
  std::uint64_t n_shifts() const { return point_sets[0].settings.shifts; }

  std::vector<double> y(std::size_t sample) const;

  std::vector<std::string> names; ///< Of the entries of y.
  std::vector<double> weights;    ///< They add up to 1. On several levels, some are negative.

private:
  std::shared_ptr<const Sampler> sampler;
  std::vector<PointSet> point_sets;
  std::vector<std::vector<double>> particles; ///< No sampler gives those, so they are stored.
};
} // namespace oncoqmc
