#pragma once

#include <oncoqmc/estimation/particles.h>
#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/sampling/weighted_estimator.h>

namespace oncoqmc {
/// How samples take account of a patient's scans, in one of three ways: not at all; by weights from
/// a likelihood; or by being tempered particles, which the points of a sequence then merely count.
class Conditioning {
public:
  Conditioning() = default;
  explicit Conditioning(const Likelihood &likelihood)
      : weighing(std::make_shared<const Likelihood>(likelihood))
  {
  }
  explicit Conditioning(std::shared_ptr<Particles> particles) : particles(std::move(particles)) {}

  bool has_scans() const { return weighing || particles; }
  bool is_tempered() const { return particles != nullptr; }

  /// Null unless the weights come from one.
  const Likelihood *likelihood() const { return weighing.get(); }

  /// Must precede the drawing of so many samples. Collective over the world.
  void prepare(std::uint64_t n_samples) const;

  /// Writes a sample's y, and returns its weight before any likelihood.
  double draw(const PointSet &points, const Sampler &sampler, std::uint64_t number,
              double *y) const;

  /// Multiplies the weights of a pack's samples by their likelihood, once the pack is solved. There
  /// is a weight for each of the `samples`, and both must outlive the observer.
  PackObserver weigh(const Samples &samples, PackPlace place, std::vector<double> &weights) const;

  /// With scans: the weights are scaled to lie near 1, and their mean times this unit is the
  /// evidence.
  double log_unit_of_weights() const;

  /// Of so many samples, whose weights the estimator has.
  double effective_fraction(const Estimator &estimator, std::uint64_t n_samples) const;

  /// Applies to the logarithm of each weight from a likelihood.
  std::function<double(double)> adjust_log_weight = [](double same) { return same; };

private:
  std::shared_ptr<const Likelihood> weighing;
  std::shared_ptr<Particles> particles;
};
} // namespace oncoqmc
