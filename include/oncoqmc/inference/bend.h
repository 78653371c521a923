#pragma once

#include <oncoqmc/inference/findings_reader.h>
#include <oncoqmc/inference/low_rank.h>

namespace oncoqmc {
/// Bends straight steps from a point x so that they follow the valleys of the misfit.
///
/// An entry of x with the spread b stands for a factor exp(b x) on a rate, and rates add up. Scans
/// that show the sum of two, such as the kills by radiation and by a drug, thus leave a valley that
/// is straight in the factors, but curved in x. If the scans are sharp, a straight step soon leaves
/// it, and so do the draws of a Gaussian.
///
/// A step s changes the factors by w(s) = (exp(b s) - 1) / b, in the same units. So the step that
/// does to the scans what a straight one, t, was meant to do is the solution of
///
///     t = s + P (w(s) - s),   with P = H (I + H)^-1.
///
/// P is 1 in the directions that the Hessian H informs, and 0 in those that it leaves to the prior.
/// Each t has exactly one s.
class Bend {
public:
  /// It leaves all steps straight.
  Bend() = default;

  /// The `spreads` are those of the first entries of x.
  Bend(const LowRank &hessian, Vector spreads, std::size_t n_unknowns);

  /// From findings() of another.
  Bend(FindingsReader &reader, std::size_t n_spreads, std::size_t n_unknowns);
  Vector findings() const;

  std::size_t n_spreads() const { return spreads.size(); }

  /// From t to s, and back.
  Vector bent(const Vector &straight_step) const;
  Vector straightened(const Vector &bent_step) const;

  /// The logarithm of the determinant of dt / ds.
  double log_stretch(const Vector &bent_step) const;

private:
  /// Adds `factor` times P (w(s) - s) to as many entries as `sum` has.
  Vector add_excess(Vector sum, double factor, const Vector &bent_step) const;
  /// Of the first entries of t by those of s, column by column.
  Vector jacobian(const Vector &bent_step) const;

  Vector spreads;
  std::vector<Vector> columns; ///< Of P, for the entries with a spread.
};
} // namespace oncoqmc
