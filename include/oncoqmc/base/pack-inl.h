// Highway compiles this header once for each instruction set, hence the unusual guard.
#if defined(ONCOQMC_PACK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONCOQMC_PACK_INL_H
#undef ONCOQMC_PACK_INL_H
#else
#define ONCOQMC_PACK_INL_H
#endif

#include <oncoqmc/base/simd.h>

#include <hwy/highway.h>

#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// A cache line of numbers in registers: one AVX-512 vector, two AVX2 vectors, and so on. With it,
/// a kernel reads like scalar code.
template <typename Real>
struct PackOf {
  using Line = std::array<Real, sizeof(Lanes) / sizeof(Real)>;
  using Tag = hn::CappedTag<Real, std::tuple_size_v<Line>>;
  static constexpr std::size_t width = hn::MaxLanes(Tag());
  static constexpr std::size_t n_parts = std::tuple_size_v<Line> / width;

  hn::Vec<Tag> part[n_parts]; // NOLINT(modernize-avoid-c-arrays): std::array drops the alignment.
};

using Pack = PackOf<double>;
using Tag = Pack::Tag;
constexpr std::size_t vector_width = Pack::width, n_parts = Pack::n_parts;

#define ONCOQMC_EACH_PART(expression)                                                              \
  PackOf<Real> result;                                                                             \
  _Pragma("GCC unroll 16") for (std::size_t p = 0; p < result.n_parts; ++p) result.part[p] =       \
      expression;                                                                                  \
  return result

template <typename Real = double>
HWY_INLINE PackOf<Real> splat(double x)
{
  ONCOQMC_EACH_PART(hn::Set(typename PackOf<Real>::Tag(), static_cast<Real>(x)));
}

// A plain number on either side stands for a pack of it.
#define ONCOQMC_BINARY(name, expression)                                                           \
  template <typename Real>                                                                         \
  HWY_INLINE PackOf<Real> name(const PackOf<Real> &a, const PackOf<Real> &b)                       \
  {                                                                                                \
    ONCOQMC_EACH_PART(expression);                                                                 \
  }                                                                                                \
  template <typename Real>                                                                         \
  HWY_INLINE PackOf<Real> name(double a, const PackOf<Real> &b)                                    \
  {                                                                                                \
    return name(splat<Real>(a), b);                                                                \
  }                                                                                                \
  template <typename Real>                                                                         \
  HWY_INLINE PackOf<Real> name(const PackOf<Real> &a, double b)                                    \
  {                                                                                                \
    return name(a, splat<Real>(b));                                                                \
  }

ONCOQMC_BINARY(operator+, a.part[p] + b.part[p])
ONCOQMC_BINARY(operator-, a.part[p] - b.part[p])
ONCOQMC_BINARY(operator*, a.part[p] * b.part[p])
ONCOQMC_BINARY(operator/, a.part[p] / b.part[p])
ONCOQMC_BINARY(max, hn::Max(a.part[p], b.part[p]))
ONCOQMC_BINARY(min, hn::Min(a.part[p], b.part[p]))
#undef ONCOQMC_BINARY

template <typename Real, std::size_t size>
HWY_INLINE PackOf<Real> load(const std::array<Real, size> &line)
{
  ONCOQMC_EACH_PART(hn::LoadU(typename PackOf<Real>::Tag(), &line[p * result.width]));
}

template <typename Real>
HWY_INLINE PackOf<Real> abs(const PackOf<Real> &a)
{
  ONCOQMC_EACH_PART(hn::Abs(a.part[p]));
}

/// c + a b
template <typename Real>
HWY_INLINE PackOf<Real> add_product(const PackOf<Real> &c, const PackOf<Real> &a,
                                    const PackOf<Real> &b)
{
  ONCOQMC_EACH_PART(hn::MulAdd(a.part[p], b.part[p], c.part[p]));
}

/// c - a b
template <typename Real>
HWY_INLINE PackOf<Real> subtract_product(const PackOf<Real> &c, const PackOf<Real> &a,
                                         const PackOf<Real> &b)
{
  ONCOQMC_EACH_PART(hn::NegMulAdd(a.part[p], b.part[p], c.part[p]));
}

/// `value` where a >= b, and zero elsewhere.
template <typename Real>
HWY_INLINE PackOf<Real> where_at_least(const PackOf<Real> &a, const PackOf<Real> &b,
                                       const PackOf<Real> &value)
{
  ONCOQMC_EACH_PART(hn::IfThenElseZero(a.part[p] >= b.part[p], value.part[p]));
}

template <typename Real>
HWY_INLINE PackOf<Real> choose_by_sign(const PackOf<Real> &sign,
                                       const PackOf<Real> &unless_negative,
                                       const PackOf<Real> &if_negative)
{
  const auto zero = hn::Zero(typename PackOf<Real>::Tag());
  ONCOQMC_EACH_PART(
      hn::IfThenElse(sign.part[p] >= zero, unless_negative.part[p], if_negative.part[p]));
}
#undef ONCOQMC_EACH_PART

// These two also take plain numbers, so that one formula can serve both.

template <typename Real>
HWY_INLINE PackOf<Real> positive_part(const PackOf<Real> &a)
{
  return max(a, 0);
}

inline double positive_part(double a)
{
  return a > 0 ? a : 0;
}

/// `value` where `sign` is at least 0, and zero elsewhere.
template <typename Real>
HWY_INLINE PackOf<Real> unless_negative(const PackOf<Real> &sign, const PackOf<Real> &value)
{
  return where_at_least(sign, splat<Real>(0), value);
}

inline double unless_negative(double sign, double value)
{
  return sign >= 0 ? value : 0;
}

template <typename Real>
HWY_INLINE void store(const PackOf<Real> &a, typename PackOf<Real>::Line &target)
{
#pragma GCC unroll 16
  for (std::size_t p = 0; p < a.n_parts; ++p)
    hn::StoreU(a.part[p], typename PackOf<Real>::Tag(), &target[p * a.width]);
}

HWY_INLINE Lanes to_lanes(const Pack &a)
{
  Lanes lanes{};
  store(a, lanes);
  return lanes;
}

template <typename Real>
HWY_INLINE double largest(const PackOf<Real> &a)
{
  auto result = a.part[0];
#pragma GCC unroll 16
  for (std::size_t p = 1; p < a.n_parts; ++p)
    result = hn::Max(result, a.part[p]);
  return hn::GetLane(hn::MaxOfLanes(typename PackOf<Real>::Tag(), result));
}

/// Bit l is set if lane l of a is at least that of b.
HWY_INLINE std::uint8_t lanes_at_least(const Pack &a, const Pack &b)
{
  unsigned all = 0;
#pragma GCC unroll 8
  for (std::size_t p = 0; p < n_parts; ++p) {
    std::array<std::uint8_t, 8> bits = {};
    hn::StoreMaskBits(Tag(), a.part[p] >= b.part[p], bits.data());
    all |= bits[0] << (p * vector_width);
  }
  return all;
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
