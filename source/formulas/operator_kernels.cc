#include <oncoqmc/formulas/program.h>

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "formulas/operator_kernels.cc"
#include <hwy/foreach_target.h>
// The kernel headers must follow the one above.
#include <oncoqmc/base/pack-inl.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
using Vec = hn::Vec<Tag>;

/// What compute() gives, for a vector. The processor's min and max and Highway's functions would
/// turn some invalid arguments into plain numbers, and so hide a model's fault.
template <Operator op>
HWY_INLINE Vec compute_vector(Vec a, Vec b, Vec c)
{
  const Tag tag;
  const Vec zero = hn::Zero(tag), one = hn::Set(tag, 1), infinity = hn::Set(tag, HUGE_VAL);
  if constexpr (op == Operator::add)
    return a + b;
  else if constexpr (op == Operator::subtract)
    return a - b;
  else if constexpr (op == Operator::multiply)
    return a * b;
  else if constexpr (op == Operator::chain)
    return hn::IfThenZeroElse(hn::Or(a == zero, b == zero), a * b);
  else if constexpr (op == Operator::divide)
    return a / b;
  else if constexpr (op == Operator::minimum)
    return hn::IfThenElse(hn::Or(b < a, hn::IsNaN(b)), b, a);
  else if constexpr (op == Operator::maximum)
    return hn::IfThenElse(hn::Or(a < b, hn::IsNaN(b)), b, a);
  else if constexpr (op == Operator::less)
    return hn::IfThenElseZero(a < b, one);
  else if constexpr (op == Operator::at_most)
    return hn::IfThenElseZero(a <= b, one);
  else if constexpr (op == Operator::equal)
    return hn::IfThenElseZero(a == b, one);
  else if constexpr (op == Operator::choose)
    return hn::IfThenElse(a == zero, c, b);
  else if constexpr (op == Operator::abs)
    return hn::Abs(a);
  else if constexpr (op == Operator::sqrt)
    return hn::Sqrt(a);
  else if constexpr (op == Operator::exp) // Highway's ends at 706. Beyond, and for NaN, a * inf.
    return hn::IfThenElse(a <= hn::Set(tag, 706), hn::Exp(tag, a), a * infinity);
  else if constexpr (op == Operator::log) {
    const Vec at_the_ends = hn::IfThenElse(a == zero, hn::Neg(infinity), a + hn::Set(tag, NAN));
    return hn::IfThenElse(a > zero, hn::IfThenElse(a == infinity, a, hn::Log(tag, a)), at_the_ends);
  } else if constexpr (op == Operator::tanh)
    return hn::IfThenElse(hn::IsNaN(a), a, hn::Tanh(tag, a));
  else
    return a; // A variable is copied.
}

template <Operator op>
void in_vectors(const std::array<Operand, 3> &operands, Lanes *results, std::size_t count)
{
  const Tag tag;
  auto [a, b, c] = operands;
#pragma GCC unroll 2
  for (std::size_t i = 0; i < count; ++i, a = a.from(1), b = b.from(1), c = c.from(1)) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < n_lanes; lane += vector_width)
      hn::StoreU(compute_vector<op>(hn::LoadU(tag, &a[0][lane]), hn::LoadU(tag, &b[0][lane]),
                                    hn::LoadU(tag, &c[0][lane])),
                 tag, &results[i][lane]);
  }
}

/// For the functions that growth models seldom have.
template <Operator op>
void lane_by_lane(const std::array<Operand, 3> &operands, Lanes *results, std::size_t count)
{
  for (std::size_t i = 0; i < count; ++i)
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      results[i][lane] = compute(op, operands[0][i][lane]);
}

OperatorKernel find_kernel(Operator op)
{
  // clang-format off
  switch (op) {
  case Operator::add:      return in_vectors<Operator::add>;
  case Operator::subtract: return in_vectors<Operator::subtract>;
  case Operator::multiply: return in_vectors<Operator::multiply>;
  case Operator::chain:    return in_vectors<Operator::chain>;
  case Operator::divide:   return in_vectors<Operator::divide>;
  case Operator::minimum:  return in_vectors<Operator::minimum>;
  case Operator::maximum:  return in_vectors<Operator::maximum>;
  case Operator::less:     return in_vectors<Operator::less>;
  case Operator::at_most:  return in_vectors<Operator::at_most>;
  case Operator::equal:    return in_vectors<Operator::equal>;
  case Operator::choose:   return in_vectors<Operator::choose>;
  case Operator::abs:      return in_vectors<Operator::abs>;
  case Operator::sqrt:     return in_vectors<Operator::sqrt>;
  case Operator::exp:      return in_vectors<Operator::exp>;
  case Operator::log:      return in_vectors<Operator::log>;
  case Operator::tanh:     return in_vectors<Operator::tanh>;
  case Operator::sin:      return lane_by_lane<Operator::sin>;
  case Operator::cos:      return lane_by_lane<Operator::cos>;
  case Operator::atan:     return lane_by_lane<Operator::atan>;
  case Operator::erf:      return lane_by_lane<Operator::erf>;
  case Operator::erfc:     return lane_by_lane<Operator::erfc>;
  case Operator::floor:    return lane_by_lane<Operator::floor>;
  default:                 return in_vectors<Operator::variable>;
  }
  // clang-format on
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(find_kernel);

OperatorKernel kernel_of(Operator op, Simd simd)
{
  return simd.pick(HWY_DISPATCH_TABLE(find_kernel))(op);
}
} // namespace oncoqmc
#endif
