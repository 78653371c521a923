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
using Tag = hn::CappedTag<double, n_lanes>;
constexpr std::size_t vector_width = hn::MaxLanes(Tag());
constexpr std::size_t n_parts = n_lanes / vector_width;

/// Lanes in registers: one AVX-512 vector, two AVX2 vectors, and so on. With it, a kernel reads
/// like scalar code.
struct Pack {
  hn::Vec<Tag> part[n_parts]; // NOLINT(modernize-avoid-c-arrays): std::array drops the alignment.
};

#define ONCOQMC_EACH_PART(expression)                                                              \
  Pack result;                                                                                     \
  _Pragma("GCC unroll 8") for (std::size_t p = 0; p < n_parts; ++p) result.part[p] = expression;   \
  return result

// clang-format off
HWY_INLINE Pack splat(double x) { ONCOQMC_EACH_PART(hn::Set(Tag(), x)); }
HWY_INLINE Pack load(const Lanes &x) { ONCOQMC_EACH_PART(hn::LoadU(Tag(), &x[p * vector_width])); }
HWY_INLINE Pack operator+(const Pack &a, const Pack &b) { ONCOQMC_EACH_PART(a.part[p] + b.part[p]); }
HWY_INLINE Pack operator-(const Pack &a, const Pack &b) { ONCOQMC_EACH_PART(a.part[p] - b.part[p]); }
HWY_INLINE Pack operator*(const Pack &a, const Pack &b) { ONCOQMC_EACH_PART(a.part[p] * b.part[p]); }
HWY_INLINE Pack operator/(const Pack &a, const Pack &b) { ONCOQMC_EACH_PART(a.part[p] / b.part[p]); }
HWY_INLINE Pack max(const Pack &a, const Pack &b) { ONCOQMC_EACH_PART(hn::Max(a.part[p], b.part[p])); }
HWY_INLINE Pack min(const Pack &a, const Pack &b) { ONCOQMC_EACH_PART(hn::Min(a.part[p], b.part[p])); }
HWY_INLINE Pack abs(const Pack &a) { ONCOQMC_EACH_PART(hn::Abs(a.part[p])); }
// clang-format on

/// c + a b
HWY_INLINE Pack add_product(const Pack &c, const Pack &a, const Pack &b)
{
  ONCOQMC_EACH_PART(hn::MulAdd(a.part[p], b.part[p], c.part[p]));
}

/// c - a b
HWY_INLINE Pack subtract_product(const Pack &c, const Pack &a, const Pack &b)
{
  ONCOQMC_EACH_PART(hn::NegMulAdd(a.part[p], b.part[p], c.part[p]));
}

/// `value` where a >= b, and zero elsewhere.
HWY_INLINE Pack where_at_least(const Pack &a, const Pack &b, const Pack &value)
{
  ONCOQMC_EACH_PART(hn::IfThenElseZero(a.part[p] >= b.part[p], value.part[p]));
}
#undef ONCOQMC_EACH_PART

HWY_INLINE void store(const Pack &a, Lanes &target)
{
#pragma GCC unroll 8
  for (std::size_t p = 0; p < n_parts; ++p)
    hn::StoreU(a.part[p], Tag(), &target[p * vector_width]);
}

HWY_INLINE Lanes to_lanes(const Pack &a)
{
  Lanes lanes{};
  store(a, lanes);
  return lanes;
}

HWY_INLINE double largest(const Pack &a)
{
  auto result = a.part[0];
#pragma GCC unroll 8
  for (std::size_t p = 1; p < n_parts; ++p)
    result = hn::Max(result, a.part[p]);
  return hn::GetLane(hn::MaxOfLanes(Tag(), result));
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
