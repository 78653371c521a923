#pragma once

#include <oncoqmc/base/point.h>
#include <oncoqmc/base/simd.h>

#include <vector>

namespace oncoqmc {
/// Cubic Lagrange interpolation from the nodes of a grid to the vertices of a mesh.
struct NodeInterpolation {
  /// The 4 x 4 x 4 nodes around a vertex. In 2D, only their first layer has weight.
  struct Stencil {
    std::size_t first_node;
    std::array<std::array<double, 4>, 3> shapes; ///< A node's weight has a factor from each axis.
  };
  Stencil stencil(std::size_t vertex) const;

  std::size_t n_nodes() const { return shape[0] * shape[1] * shape[2]; }
  /// How far the s-th node of a stencil comes after its first.
  std::size_t offset(std::size_t s) const
  {
    return s % 4 + shape[0] * (s / 4 % 4 + shape[1] * (s / 16));
  }

  /// From a row of `width` values for each node to one for each vertex.
  void interpolate_rows(const double *of_nodes, std::size_t width, double *of_vertices) const;

  // These are for 3D.

  /// The interpolant Z of a pack; or with a `scale` for each vertex, exp(scale Z).
  void to_vertices(Simd simd, const LaneVector &at_nodes, const double *scale,
                   LaneVector &at_vertices) const;
  /// The transpose of the interpolation.
  LaneVector to_nodes(Simd simd, const LaneVector &at_vertices) const;

  unsigned dimension;
  std::array<std::size_t, 3> shape; ///< Of the grid. Its first index runs fastest.
  std::vector<Point> places;        ///< Of the vertices, in the grid's indices.
};

inline NodeInterpolation::Stencil NodeInterpolation::stencil(std::size_t vertex) const
{
  Stencil result = {};
  for (unsigned d = 3; d-- > 0;) {
    const std::size_t first = d < dimension ? static_cast<std::size_t>(places[vertex][d]) - 1 : 0;
    const double a = places[vertex][d] - static_cast<double>(first), b = a - 1, c = a - 2,
                 e = a - 3;
    constexpr double sixth = 1.0 / 6;
    result.first_node = result.first_node * shape[d] + first;
    result.shapes[d] = {-sixth * b * c * e, a * c * e / 2, -a * b * e / 2, sixth * a * b * c};
  }
  return result;
}
} // namespace oncoqmc
