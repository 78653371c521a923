#pragma once

#include <oncoqmc/base/simd.h>
#include <oncoqmc/fields/prior_settings.h>

namespace oncoqmc {
/// The shift e of one scan's logit, as a linear function of the parameter vector.
struct Shift {
  /// For each lane; `y` has one Lanes for each entry. As the function is linear, this also turns a
  /// change of y into that of e.
  Lanes operator()(const std::vector<Lanes> &y) const;

  /// exp(e), by which the scan multiplies the odds of u.
  Lanes gain(const std::vector<Lanes> &y) const;

  /// The value of u that the scan shows as this level: logistic(logit(level) - e).
  Lanes behind(double level, const std::vector<Lanes> &y) const;

  /// The transpose: adds what a derivative by e means for those by y.
  void add_derivatives(const Lanes &by_shift, std::vector<Lanes> &by_y) const;

  std::size_t first_entry = 0;
  std::vector<double> weights; ///< Of the entries from that one on; none without Visibility.
};

/// What scans show. Scan j shows logistic(logit(u) + e_j) in place of u, with Gaussian e_j and
///
///     cov(e_i, e_j) = s^2 ((1 - n) exp(-|t_i - t_j| / tau) + n [i = j]).
///
/// With the Cholesky factor L of that matrix, e = L z for standard normal z: the last entries of y,
/// one for each scan in the order of time. So a later scan changes nothing about an earlier one.
/// One more entry serves a scan that has not been taken: it is the part of its e that the others
/// leave open.
class Visibility {
public:
  Visibility() = default;
  Visibility(const VisibilitySettings &settings, std::size_t first_entry);

  bool is_uncertain() const { return settings.spread > 0; }

  /// Of the scan that gives the initial condition; zero if none does.
  Shift at_start() const;
  Shift of_follow_up(std::size_t scan) const;
  /// Of the last scan that is fitted; zero if there is none.
  Shift of_last_fitted() const;

  /// Of a new scan at a time. On day 0 that is the scan of the start itself, if there is one.
  Shift of_new_scan(double time) const;

private:
  /// The next row of L, were there one more scan at this time after the first `n_earlier`.
  std::vector<double> row_after(std::size_t n_earlier, double time) const;

  VisibilitySettings settings;
  std::size_t first_entry = 0;
  std::vector<double> times;
  std::vector<std::vector<double>> rows; ///< Of L, each up to the diagonal.
};
} // namespace oncoqmc
