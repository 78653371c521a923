#include <oncoqmc/solver/systems/block_kernels.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/systems/block_kernels.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/base/pack-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE::blocks {
/// The largest of some packs. max() may drop a NaN, so their sum goes along, which keeps it.
struct Maximum {
  HWY_INLINE void add(const Pack &value)
  {
    so_far = max(so_far, value);
    sum = sum + value;
  }
  HWY_INLINE Lanes result() const { return to_lanes(add_product(so_far, splat(0), sum)); }

  Pack so_far, sum;
};

// What diffusion brought in the last stage is its solution less its right-hand side.
template <bool has_last_reaction>
HWY_INLINE Lanes start_stage(const BlockKernels::Weights &weights, Operand reaction,
                             const BlockKernels::Arrays &species, double at_rest, std::size_t count)
{
  const auto [values, right_hand_side, last_reaction] = species;
  const Pack of_reaction = load(weights.of_reaction), of_last = load(weights.of_last_reaction);
  const Pack extrapolation = splat(weights.extrapolation), in_guess = splat(weights.of_last_inflow);
  Maximum distance = {splat(0), splat(0)};
  for (std::size_t i = 0; i < count; ++i) {
    const Pack last_inflow = load(values[i]) - load(right_hand_side[i]), rate = load(reaction[i]);
    Pack b = add_product(load(values[i]), of_reaction, rate);
    if constexpr (has_last_reaction) {
      b = add_product(add_product(b, extrapolation, last_inflow), of_last, load(last_reaction[i]));
      store(rate, last_reaction[i]);
    }
    const Pack guess = add_product(b, in_guess, last_inflow);
    store(b, right_hand_side[i]);
    store(guess, values[i]);
    distance.add(abs(guess - at_rest));
  }
  return distance.result();
}

Lanes start_any_stage(const BlockKernels::Weights &weights, Operand reaction,
                      const BlockKernels::Arrays &species, double at_rest, std::size_t count)
{
  return species.last_reaction ? start_stage<true>(weights, reaction, species, at_rest, count)
                               : start_stage<false>(weights, reaction, species, at_rest, count);
}

void start_stage_transposed(const BlockKernels::Weights &weights,
                            const BlockKernels::Arrays &derivatives, Lanes *by_reaction,
                            std::size_t count)
{
  const auto [by_values, by_right_hand_side, by_last_reaction] = derivatives;
  const Pack of_reaction = load(weights.of_reaction), of_last = load(weights.of_last_reaction);
  const double extrapolation = weights.extrapolation;
  for (std::size_t i = 0; i < count; ++i) {
    // The next stage has used this one's right-hand side and reaction too.
    const Pack by_b = load(by_values[i]) + load(by_right_hand_side[i]);
    store((1 + extrapolation) * by_b, by_values[i]);
    store(-extrapolation * by_b, by_right_hand_side[i]);
    const Pack from_next = by_last_reaction ? load(by_last_reaction[i]) : splat(0);
    store(add_product(from_next, of_reaction, by_b), by_reaction[i]);
    if (by_last_reaction)
      store(of_last * by_b, by_last_reaction[i]);
  }
}

Lanes replace(Operand new_values, const BlockKernels::Arrays &species, double kept_inflow,
              double at_rest, std::size_t count)
{
  Lanes *values = species.values, *right_hand_side = species.right_hand_side;
  Maximum distance = {splat(0), splat(0)};
  for (std::size_t i = 0; i < count; ++i) {
    const Pack value = load(new_values[i]);
    const Pack inflow =
        kept_inflow > 0 ? kept_inflow * (load(values[i]) - load(right_hand_side[i])) : splat(0);
    store(value, values[i]);
    store(value - inflow, right_hand_side[i]);
    distance.add(abs(value - at_rest));
  }
  return distance.result();
}

void copy(Operand values, Lanes *copies, std::size_t count)
{
  for (std::size_t i = 0; i < count; ++i)
    store(load(values[i]), copies[i]);
}

void add(Operand values, Lanes *sums, std::size_t stride, std::size_t count)
{
  Pack total = splat(0);
  for (std::size_t i = 0; i < count; ++i)
    if (stride > 0)
      store(load(sums[i]) + load(values[i]), sums[i]);
    else
      total = total + load(values[i]);
  store(load(sums[0]) + total, sums[0]);
}

Lanes largest_value(Operand values, std::size_t count)
{
  Maximum maximum = {splat(0), splat(0)};
  for (std::size_t i = 0; i < count; ++i)
    maximum.add(load(values[i]));
  return maximum.result();
}

Lanes integrate(Operand values, const double *masses, std::size_t count)
{
  Pack sum = splat(0);
  for (std::size_t i = 0; i < count; ++i)
    sum = sum + masses[i] * load(values[i]);
  return to_lanes(sum);
}
} // namespace oncoqmc::HWY_NAMESPACE::blocks

namespace oncoqmc::HWY_NAMESPACE {
const BlockKernels *block_kernel_table()
{
  static const BlockKernels table = {blocks::start_any_stage,
                                     blocks::start_stage_transposed,
                                     blocks::replace,
                                     blocks::copy,
                                     blocks::add,
                                     blocks::largest_value,
                                     blocks::integrate};
  return &table;
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(block_kernel_table);

const BlockKernels &BlockKernels::get(Simd simd)
{
  return *simd.pick(HWY_DISPATCH_TABLE(block_kernel_table))();
}
} // namespace oncoqmc
#endif
