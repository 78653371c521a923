#include <oncoqmc/fields/synthesis.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fields/synthesis.cc"
#include <hwy/foreach_target.h>
// The kernel headers must follow the one above.
#include <oncoqmc/base/pack-inl.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
// A tile of sums fills most of the registers: 24 of AVX-512's 32, or 12 of 16.
constexpr std::size_t tile_rows = 6, tile_vectors = vector_width == 8 ? 4 : 2;
constexpr std::size_t tile_samples = tile_vectors * vector_width;

/// The sums for `tile_rows` vertices and `tile_samples` samples.
HWY_INLINE void multiply_tile(const Synthesis &job,
                              const std::array<std::size_t, tile_rows> &vertices,
                              std::size_t first_sample,
                              std::array<BatchCoefficients, tile_rows> &result)
{
  const Tag tag;
  hn::Vec<Tag> sums[tile_rows * tile_vectors]; // NOLINT(modernize-avoid-c-arrays)
  std::array<const double *, tile_rows> rows = {};
#pragma GCC unroll 24
  for (std::size_t s = 0; s < tile_rows * tile_vectors; ++s) {
    sums[s] = hn::Zero(tag);
    rows[s / tile_vectors] = job.basis + vertices[s / tile_vectors] * job.row_length;
  }
  const BatchCoefficients *coefficients = job.coefficients.data();
  const std::size_t n_terms = job.coefficients.size();
  for (std::size_t k = 0; k < n_terms; ++k) {
    // The next tile's rows come from main memory while this one is computed.
    __builtin_prefetch(rows[0] + tile_rows * (job.row_length + k), 0, 2);
#pragma GCC unroll 24
    for (std::size_t s = 0; s < tile_rows * tile_vectors; ++s)
      sums[s] = hn::MulAdd(
          hn::Set(tag, rows[s / tile_vectors][k]),
          hn::Load(tag, &coefficients[k][first_sample + s % tile_vectors * vector_width]), sums[s]);
  }
#pragma GCC unroll 24
  for (std::size_t s = 0; s < tile_rows * tile_vectors; ++s)
    hn::Store(sums[s], tag,
              &result[s / tile_vectors][first_sample + s % tile_vectors * vector_width]);
}

void synthesize_rows(const Synthesis &job, std::size_t first, std::size_t last)
{
  const Tag tag;
  const std::size_t n_samples = job.packs.size() * n_lanes;
  std::array<BatchCoefficients, tile_rows> z;
  for (; first < last; first += tile_rows) {
    std::array<std::size_t, tile_rows> vertices = {};
    for (std::size_t r = 0; r < tile_rows; ++r) // The last tile repeats its last row.
      vertices[r] = std::min(first + r, last - 1);
    for (std::size_t sample = 0; sample < n_samples; sample += tile_samples)
      multiply_tile(job, vertices, sample, z);

    for (std::size_t r = 0; r < tile_rows; ++r)
      for (std::size_t sample = 0; sample < n_samples; sample += vector_width) {
        auto value = hn::Load(tag, &z[r][sample]);
        // Exp is undefined above 706. Such a sample is refused later for its size.
        value = job.scale ? hn::Exp(tag, hn::Min(hn::Set(tag, job.scale[vertices[r]]) * value,
                                                 hn::Set(tag, 700)))
                          : value + hn::Set(tag, job.offset);
        hn::Store(value, tag, &job.packs[sample / n_lanes][vertices[r]][sample % n_lanes]);
      }
  }
}

/// The sums of `width` terms stay in registers while the rows pass.
template <std::size_t width>
HWY_INLINE void project_terms(const double *basis, std::size_t row_length, const Lanes *nodal,
                              std::size_t n_rows, Lanes *sums)
{
  std::array<Pack, width> tile;
#pragma GCC unroll 16
  for (std::size_t k = 0; k < width; ++k)
    tile[k] = load(sums[k]);
  for (std::size_t i = 0; i < n_rows; ++i, basis += row_length) {
    __builtin_prefetch(basis + n_rows * row_length, 0, 2);
    const Pack value = load(nodal[i]);
#pragma GCC unroll 16
    for (std::size_t k = 0; k < width; ++k)
      tile[k] = add_product(tile[k], splat(basis[k]), value);
  }
#pragma GCC unroll 16
  for (std::size_t k = 0; k < width; ++k)
    store(tile[k], sums[k]);
}

void project_rows(const double *basis, std::size_t row_length, const Lanes *nodal,
                  std::size_t n_rows, std::vector<Lanes> &sums)
{
  constexpr std::size_t width = std::max<std::size_t>(12 / n_parts, 1);
  std::size_t k = 0;
  for (; k + width <= sums.size(); k += width)
    project_terms<width>(basis + k, row_length, nodal, n_rows, &sums[k]);
  for (; k < sums.size(); ++k)
    project_terms<1>(basis + k, row_length, nodal, n_rows, &sums[k]);
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(synthesize_rows);
HWY_EXPORT(project_rows);

void synthesize(Simd simd, const Synthesis &job, std::size_t first, std::size_t last)
{
  simd.pick(HWY_DISPATCH_TABLE(synthesize_rows))(job, first, last);
}

void project_onto_basis(Simd simd, const double *basis, std::size_t row_length, const Lanes *nodal,
                        std::size_t first, std::size_t last, std::vector<Lanes> &sums)
{
  simd.pick(HWY_DISPATCH_TABLE(project_rows))(basis + first * row_length, row_length, nodal + first,
                                              last - first, sums);
}
} // namespace oncoqmc
#endif
