#include <oncoqmc/fields/matern/supernodal_solve.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fields/matern/supernodal_solve.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/base/pack-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
// A tile of sums fills most of the registers, and the rows of a strip fit the first-level cache.
constexpr long tile_height = n_parts == 1 ? 4 : 2, strip_width = 48;
constexpr std::size_t tile_width = std::max<std::size_t>(lanes_in_row / n_parts, 1);

/// Some rows of x, and how far apart the entries of L lie that belong to consecutive ones.
struct RowList {
  const long *rows;
  long count, stride;
};

/// Subtracts from each of the first `height` targets the sum of the sources, times the entries of
/// L.
template <long height>
HWY_INLINE void subtract_tile(Lanes *x, const double *entries, RowList targets, RowList sources)
{
  for (std::size_t left = 0; left < lanes_in_row; left += tile_width) {
    std::array<Pack, height * tile_width> sums;
    const auto target = [&](std::size_t s) -> Lanes & {
      return x[targets.rows[s / tile_width] * lanes_in_row + left + s % tile_width];
    };
#pragma GCC unroll 24
    for (std::size_t s = 0; s < sums.size(); ++s)
      sums[s] = load(target(s));
    for (long k = 0; k < sources.count; ++k) {
      const Lanes *source = x + sources.rows[k] * lanes_in_row + left;
      const double *entry = entries + k * sources.stride;
      __builtin_prefetch(entry + 4 * height * targets.stride);
#pragma GCC unroll 24
      for (std::size_t s = 0; s < sums.size(); ++s)
        sums[s] = subtract_product(sums[s], splat(entry[s / tile_width * targets.stride]),
                                   load(source[s % tile_width]));
    }
#pragma GCC unroll 24
    for (std::size_t s = 0; s < sums.size(); ++s)
      store(sums[s], target(s));
  }
}

void subtract(Lanes *x, const double *entries, RowList targets, RowList sources)
{
  while (targets.count > 0) {
    const long height = targets.count >= tile_height ? tile_height : 1;
    if (height == tile_height)
      subtract_tile<tile_height>(x, entries, targets, sources);
    else
      subtract_tile<1>(x, entries, targets, sources);
    entries += height * targets.stride;
    targets = {targets.rows + height, targets.count - height, targets.stride};
  }
}

/// Some consecutive columns of a supernode, from their first diagonal entry down.
struct Strip {
  Strip(const SupernodalFactor &factor, std::size_t supernode, long left)
      : stride(factor.first_row[supernode + 1] - factor.first_row[supernode]),
        height(stride - left),
        width(std::min(strip_width,
                       factor.first_column[supernode + 1] - factor.first_column[supernode] - left)),
        rows(factor.rows + factor.first_row[supernode] + left),
        entries(factor.values + factor.first_value[supernode] + left * (stride + 1))
  {
  }

  void divide(Lanes *x, long j) const
  {
    const Pack inverse = splat(1 / entries[j * (stride + 1)]);
    for (Lanes *value = x + rows[j] * lanes_in_row, *end = value + lanes_in_row; value != end;
         ++value)
      store(inverse * load(*value), *value);
  }

  void solve_forward(Lanes *x) const
  {
    for (long j = 0; j < width; ++j) {
      subtract(x, entries + j, {rows + j, 1, 1}, {rows, j, stride});
      divide(x, j);
    }
    subtract(x, entries + width, {rows + width, height - width, 1}, {rows, width, stride});
  }

  void solve_backward(Lanes *x) const
  {
    for (long top = width; top < height; top += strip_width)
      subtract(x, entries + top, {rows, width, stride},
               {rows + top, std::min(strip_width, height - top), 1});
    for (long j = width; j-- > 0;) {
      subtract(x, entries + j * (stride + 1) + 1, {rows + j, 1, stride},
               {rows + j + 1, width - j - 1, 1});
      divide(x, j);
    }
  }

  long stride, height, width;
  const long *rows;
  const double *entries;
};

void solve_by_strips(const SupernodalFactor &factor, LaneVector &x)
{
  std::vector<Strip> strips;
  for (std::size_t s = 0; s < factor.n_supernodes; ++s)
    for (long left = 0; left < factor.first_column[s + 1] - factor.first_column[s];
         left += strip_width)
      strips.emplace_back(factor, s, left);
  for (const Strip &strip : strips)
    strip.solve_forward(x.data());
  for (auto strip = strips.rbegin(); strip != strips.rend(); ++strip)
    strip->solve_backward(x.data());
}

void multiply_sparse(const SparseRows &matrix, const LaneVector &x, LaneVector &product)
{
  const auto &[offsets, columns] = matrix.columns;
  for (std::size_t row = 0; row < matrix.columns.size(); ++row) {
    std::array<Pack, lanes_in_row> sums;
    sums.fill(splat(0));
    for (Index entry = offsets[row]; entry < offsets[row + 1]; ++entry) {
#pragma GCC unroll 8
      for (std::size_t s = 0; s < lanes_in_row; ++s)
        sums[s] = add_product(sums[s], splat(matrix.values[entry]),
                              load(x[columns[entry] * lanes_in_row + s]));
    }
    for (std::size_t s = 0; s < lanes_in_row; ++s)
      store(sums[s], product[row * lanes_in_row + s]);
  }
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(solve_by_strips);
HWY_EXPORT(multiply_sparse);

void multiply_rows(Simd simd, const SparseRows &matrix, const LaneVector &x, LaneVector &product)
{
  simd.pick(HWY_DISPATCH_TABLE(multiply_sparse))(matrix, x, product);
}

void solve_supernodal(Simd simd, const SupernodalFactor &factor, LaneVector &x)
{
  simd.pick(HWY_DISPATCH_TABLE(solve_by_strips))(factor, x);
}
} // namespace oncoqmc
#endif
