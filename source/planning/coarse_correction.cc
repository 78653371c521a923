#include <oncoqmc/planning/coarse_correction.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
Vector row_of(const Design &design)
{
  return Outcome{0, design}.to_row();
}

/// The logarithm of a risk, and its slopes.
Vector logarithm_of(const Outcome &risk)
{
  const double value = std::max(risk.value, 1e-300); // Without any tumour, all plans are equal.
  Vector row = times(1 / value, risk.to_row());
  row[0] = std::log(value);
  return row;
}
} // namespace

CoarseCorrection::CoarseCorrection(const Design &anchor, const Outcome &own, const Outcome &coarse)
    : anchor(row_of(anchor)), correction(plus(logarithm_of(own), -1, logarithm_of(coarse)))
{
}

Outcome CoarseCorrection::operator()(const Design &design, const Outcome &coarse) const
{
  Vector logarithm = plus(logarithm_of(coarse), 1, correction);
  const double value = std::exp(logarithm[0] + inner(correction, plus(row_of(design), -1, anchor)));
  logarithm[0] = 1;
  return Outcome::from_row(times(value, logarithm), design);
}
} // namespace oncoqmc
