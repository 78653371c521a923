#pragma once

#include <oncoqmc/sampling/sampler.h>

namespace oncoqmc {
/// The prior in other coordinates. Coordinate c of the cube fills the entry `order[c]` of a vector
/// z, and y = Q z, where Q is a product of reflections that mix normal parameters only. That leaves
/// the law of y alone. The first coordinate may be drawn wider, and is then weighed back.
class RotatedSampler : public Sampler {
public:
  /// The prior as it is.
  explicit RotatedSampler(std::vector<Law> laws);

  /// From the findings() of another.
  RotatedSampler(std::vector<Law> laws, const std::vector<double> &findings);

  /// Turns the first of the entries in `block` to the principal directions of the gradients within
  /// it. Gradients are by y, and lie end to end.
  void align(const std::vector<std::size_t> &block, const std::vector<double> &gradients);

  /// Gives the best coordinates of the cube to the entries along which the gradients are largest.
  void sort(const std::vector<double> &gradients);

  /// From z to y and back, in place.
  void rotate(double *z) const;
  void rotate_back(double *y) const;

  double map(const double *point, double *y) const override;
  bool has_weights() const override { return true; }
  std::size_t parameter_of(std::size_t coordinate) const override { return order[coordinate]; }
  std::vector<double> findings() const override;

  double width = 1; ///< The standard deviation with which the first coordinate is drawn.

private:
  void reflect(std::size_t index, double *vector) const;

  std::vector<Law> laws;
  std::vector<std::size_t> order;
  std::vector<double> reflections; ///< Each is x -> x - v (v . x); the v lie end to end.
};
} // namespace oncoqmc
