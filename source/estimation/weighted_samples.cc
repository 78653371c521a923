#include <oncoqmc/base/sums.h>
#include <oncoqmc/estimation/weighted_samples.h>

namespace oncoqmc {
WeightedSamples::WeightedSamples(const SampleSequence &sequence,
                                 std::shared_ptr<const Sampler> sampler,
                                 std::vector<PointSet> point_sets,
                                 std::vector<double> weights_of_first_rank)
    : names(sequence.model.fields.prior.names_of_terms()),
      weights(std::move(weights_of_first_rank)), sampler(std::move(sampler)),
      point_sets(std::move(point_sets))
{
  broadcast(weights, 0, sequence.groups().world);
  if (weights.empty())
    weights.assign(this->point_sets[0].size(), 1);
  const double total = sum_of(weights);
  for (double &weight : weights)
    weight /= total;

  if (!sequence.conditioning.is_tempered())
    return;
  const SampleSequence own = sequence.with_points(this->point_sets[0]);
  for (std::size_t sample = 0; sample < size(); ++sample)
    particles.push_back(own.draw(sample, 1).y);
}

std::vector<double> WeightedSamples::y(std::size_t sample) const
{
  if (!particles.empty())
    return particles[sample];
  auto points = point_sets.begin();
  for (; sample >= points->size(); ++points)
    sample -= points->size();
  std::vector<double> drawn(names.size());
  Conditioning().draw(*points, *sampler, points->number_at(sample), drawn.data());
  return drawn;
}
} // namespace oncoqmc
