#pragma once

#include <oncoqmc/base/allocators.h>
#include <oncoqmc/base/point.h>

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace oncoqmc {
using Index = std::uint32_t;

/// The most cells a mesh may have, so that all their corners can be counted by an Index.
constexpr std::size_t max_cells = 400'000'000;

enum class CellShape : std::uint8_t { triangle, quadrilateral, tetrahedron, hexahedron };

constexpr unsigned n_corners(CellShape shape)
{
  return shape == CellShape::triangle ? 3 : shape == CellShape::hexahedron ? 8 : 4;
}

constexpr unsigned dimension_of(CellShape shape)
{
  return shape <= CellShape::quadrilateral ? 2 : 3;
}

constexpr bool is_simplex(CellShape shape)
{
  return n_corners(shape) == dimension_of(shape) + 1;
}

/// A corner's number in deal.II's lexicographic order, and the other way round.
constexpr unsigned lexicographic_corner(CellShape shape, unsigned corner)
{
  return is_simplex(shape) ? corner : corner ^ (corner >> 1 & 1);
}

/// One cell. Its corners are in the order of Gmsh and VTK: anticlockwise, bottom before top.
struct Cell {
  CellShape shape = CellShape::triangle;
  int tag = 0;
  std::array<Index, 8> corners = {};

  unsigned size() const { return n_corners(shape); }
  Index operator[](unsigned corner) const { return corners[corner]; }
  const Index *begin() const { return corners.data(); }
  const Index *end() const { return corners.data() + size(); }
  Index *begin() { return corners.data(); }
  Index *end() { return corners.data() + size(); }

  /// The corners in increasing order: the same for each listing of one cell.
  std::array<Index, 8> key() const;
};

/// The ranks of a node can share one: see share_mesh().
using CellList = std::vector<Cell, Adopting<Cell>>;

/// A mesh as plain arrays, which every reader produces and every other part consumes.
struct Mesh {
  unsigned dimension = 2;
  std::vector<Point> vertices;
  CellList cells;
  /// Every tissue of the whole mesh, excluded ones too. Names may be empty.
  std::map<int, std::string> tag_names;

  /// Places a 2D mesh in the world of images, formulas and output. The identity in 3D.
  Affine to_world;

  Point world_position(Index vertex) const { return to_world(vertices[vertex]); }
  Point centre(const Cell &cell) const;
  BoundingBox bounding_box() const;
  /// The box around a cell's corners in the world, or in a frame that `from_world` leads to.
  BoundingBox world_box(const Cell &cell, const Affine &from_world = {}) const;
  /// All vertices in such a frame.
  std::vector<Point> world_positions(const Affine &from_world) const;

  /// The point of a cell at which its shape functions have these values.
  Point position_in(const Cell &cell, const std::array<double, 8> &weights) const;

  /// The area or volume; negative for an inverted cell.
  double signed_measure(const Cell &cell) const;
  double diameter(const Cell &cell) const;

  /// Turns a cell inside out.
  static void flip(Cell &cell);

  /// Keeps the vertices that `order` lists, in that order. It must list all that cells use.
  void reorder_vertices(const std::vector<Index> &order);

  /// Depends on the vertices and cells, but not on the tags.
  std::uint64_t geometry_hash() const;

  /// The tags that a user means by a number, a range or a name; `parameter` is blamed if there is
  /// none.
  std::vector<int> find_tags(const std::string &word, const std::string &parameter) const;
};

/// The box around a cell's corners, if the vertices lie at these positions.
BoundingBox box_around(const Cell &cell, const std::vector<Point> &positions);

/// The corners of each face, in an order that makes its normal point outwards.
const std::vector<std::vector<unsigned>> &faces_of(CellShape shape);
} // namespace oncoqmc
