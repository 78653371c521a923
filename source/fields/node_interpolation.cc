#include <oncoqmc/base/blas.h>
#include <oncoqmc/fields/node_interpolation.h>

#include <algorithm>
#include <map>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fields/node_interpolation.cc"
#include <hwy/foreach_target.h>
// The kernel headers must follow the one above.
#include <oncoqmc/base/pack-inl.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
/// The sum of four packs in a row, with these weights.
HWY_INLINE Pack weigh_four(const std::array<double, 4> &weights, const Lanes *row)
{
  Pack sum = splat(weights[0]) * load(row[0]);
  for (std::size_t i = 1; i < 4; ++i)
    sum = add_product(sum, splat(weights[i]), load(row[i]));
  return sum;
}

void interpolate_pack(const NodeInterpolation &grid, const LaneVector &at_nodes,
                      LaneVector &at_vertices)
{
  for (std::size_t vertex = 0; vertex < at_vertices.size(); ++vertex) {
    const auto [first, shapes] = grid.stencil(vertex);
    Pack sum = splat(0);
#pragma GCC unroll 4
    for (std::size_t k = 0; k < 4; ++k) {
      Pack of_layer = splat(0);
#pragma GCC unroll 4
      for (std::size_t j = 0; j < 4; ++j)
        of_layer =
            add_product(of_layer, splat(shapes[1][j]),
                        weigh_four(shapes[0], &at_nodes[first + grid.offset(4 * j + 16 * k)]));
      sum = add_product(sum, splat(shapes[2][k]), of_layer);
    }
    store(sum, at_vertices[vertex]);
  }
}

void exponentiate(const double *scale, LaneVector &values)
{
  const Tag tag;
  const auto largest_exponent = hn::Set(tag, 700); // As in the synthesis.
  for (std::size_t vertex = 0; vertex < values.size(); ++vertex)
    for (std::size_t lane = 0; lane < n_lanes; lane += vector_width) {
      const auto exponent = hn::Set(tag, scale[vertex]) * hn::Load(tag, &values[vertex][lane]);
      hn::Store(hn::Exp(tag, hn::Min(exponent, largest_exponent)), tag, &values[vertex][lane]);
    }
}

void spread_pack(const NodeInterpolation &grid, const LaneVector &at_vertices, LaneVector &at_nodes)
{
  for (std::size_t vertex = 0; vertex < at_vertices.size(); ++vertex) {
    if (at_vertices[vertex] == Lanes{})
      continue;
    const auto [first, shapes] = grid.stencil(vertex);
    for (std::size_t row = 0; row < 16; ++row) {
      const Pack of_row =
          splat(shapes[1][row % 4] * shapes[2][row / 4]) * load(at_vertices[vertex]);
      Lanes *nodes = &at_nodes[first + grid.offset(4 * row)];
      for (std::size_t i = 0; i < 4; ++i)
        store(add_product(load(nodes[i]), splat(shapes[0][i]), of_row), nodes[i]);
    }
  }
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(interpolate_pack);
HWY_EXPORT(exponentiate);
HWY_EXPORT(spread_pack);

void NodeInterpolation::to_vertices(Simd simd, const LaneVector &at_nodes, const double *scale,
                                    LaneVector &at_vertices) const
{
  simd.pick(HWY_DISPATCH_TABLE(interpolate_pack))(*this, at_nodes, at_vertices);
  if (scale)
    simd.pick(HWY_DISPATCH_TABLE(exponentiate))(scale, at_vertices);
}

LaneVector NodeInterpolation::to_nodes(Simd simd, const LaneVector &at_vertices) const
{
  LaneVector at_nodes(n_nodes());
  simd.pick(HWY_DISPATCH_TABLE(spread_pack))(*this, at_vertices, at_nodes);
  return at_nodes;
}

// The vertices between the same nodes share one matrix product.
void NodeInterpolation::interpolate_rows(const double *of_nodes, std::size_t width,
                                         double *of_vertices) const
{
  std::map<std::size_t, std::vector<std::size_t>> vertices_by_first_node;
  for (std::size_t vertex = 0; vertex < places.size(); ++vertex)
    vertices_by_first_node[stencil(vertex).first_node].push_back(vertex);

  const std::size_t n_around = dimension == 3 ? 64 : 16;
  std::vector<double> around(n_around * width), weights, rows;
  for (const auto &[first, vertices] : vertices_by_first_node) {
    for (std::size_t s = 0; s < n_around; ++s)
      std::copy_n(&of_nodes[(first + offset(s)) * width], width, &around[s * width]);
    weights.clear();
    for (const std::size_t vertex : vertices) {
      const auto shapes = stencil(vertex).shapes;
      for (std::size_t s = 0; s < n_around; ++s)
        weights.push_back(shapes[0][s % 4] * shapes[1][s / 4 % 4] * shapes[2][s / 16]);
    }
    rows.resize(vertices.size() * width);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, blas(vertices.size()), blas(width),
                blas(n_around), 1, weights.data(), blas(n_around), around.data(), blas(width), 0,
                rows.data(), blas(width));
    for (std::size_t v = 0; v < vertices.size(); ++v)
      std::copy_n(&rows[v * width], width, &of_vertices[vertices[v] * width]);
  }
}
} // namespace oncoqmc
#endif
