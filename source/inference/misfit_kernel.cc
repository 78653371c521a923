#include <oncoqmc/inference/misfit_kernel.h>
#include <oncoqmc/inference/scan_misfit.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "inference/misfit_kernel.cc"
#include <hwy/foreach_target.h>
// The kernel headers must follow the one above.
#include <oncoqmc/base/pack-inl.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
/// The value of a ShownDensity.
HWY_INLINE Pack show(const Pack &u, const Pack &gain)
{
  const Pack within = min(max(u, 0), 1);
  const Pack inverse = 1 / add_product(splat(1), within, gain - 1);
  return gain * inverse * add_product(within, u - within, inverse);
}

HWY_INLINE Pack softplus_of(const Pack &v)
{
  constexpr double beyond_round_off = 40;
  Pack rest = 0 - min(abs(v), beyond_round_off);
  for (auto &part : rest.part)
    part = hn::Log1p(Tag(), hn::Exp(Tag(), part));
  return max(v, 0) + rest;
}

Lanes sum_over_density(const ImageTerm &term, const LaneVector &u, const Lanes &gain)
{
  Pack sum = splat(0);
  for (std::size_t i = 0; i < u.size(); ++i) {
    const Pack shown = show(load(u[i]), load(gain));
    sum = add_product(sum, term.weights[i] * shown, 0.5 * shown - term.scan.data[0][i]);
  }
  return to_lanes(sum / (term.noise * term.noise));
}

Lanes sum_over_outline(const ImageTerm &term, std::size_t level, const LaneVector &u,
                       const Lanes &gain)
{
  // Most of a brain shows so little that two terms of a series give all digits.
  constexpr double small_rise = 1e-4;
  const double v_0 = -term.scan.levels[level] / term.noise, softplus_0 = softplus(v_0);
  const double slope = from_logit(v_0), half_curvature = slope * (1 - slope) / 2;

  Pack sum = splat(0);
  for (std::size_t i = 0; i < u.size(); ++i) {
    const Pack rise_of_v = show(load(u[i]), load(gain)) * (1 / term.noise);
    const Pack rise_of_softplus = largest(abs(rise_of_v)) < small_rise
                                      ? rise_of_v * (slope + half_curvature * rise_of_v)
                                      : softplus_of(v_0 + rise_of_v) - softplus_0;
    sum = add_product(sum, splat(term.weights[i]),
                      term.scan.unhidden(level, i) * rise_of_softplus -
                          term.scan.data[level][i] * rise_of_v);
  }
  return to_lanes(sum);
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(sum_over_density);
HWY_EXPORT(sum_over_outline);

Lanes misfit_of_tumour(Simd simd, const ImageTerm &term, const LaneVector &u, const Lanes &gain)
{
  if (!term.scan.is_outline())
    return simd.pick(HWY_DISPATCH_TABLE(sum_over_density))(term, u, gain);
  Lanes sum = {};
  for (std::size_t level = term.first_level; level < term.end_level; ++level)
    sum += simd.pick(HWY_DISPATCH_TABLE(sum_over_outline))(term, level, u, gain);
  return sum;
}
} // namespace oncoqmc
#endif
