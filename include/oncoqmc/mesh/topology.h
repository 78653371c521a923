#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// Lists of indices, stored end to end.
struct IndexLists {
  std::vector<Index> offsets = {0}, entries;

  struct List {
    const Index *first, *last;
    const Index *begin() const { return first; }
    const Index *end() const { return last; }
  };

  std::size_t size() const { return offsets.size() - 1; }
  List operator[](std::size_t i) const
  {
    return {entries.data() + offsets[i], entries.data() + offsets[i + 1]};
  }

  /// Appends the distinct values of `list`, in increasing order. Sorts `list` on the way.
  void append_distinct(std::vector<Index> &list);
};

IndexLists cells_at_vertices(const Mesh &mesh);

/// For each vertex, all that share a cell with it, itself included.
IndexLists vertex_neighbours(const Mesh &mesh);

struct Faces {
  /// Faces of one cell. In 2D just the first two corners count.
  std::vector<Cell> boundary;

  /// The centre of a cell at each face that more than two cells share.
  std::vector<Point> overshared;
};

Faces classify_faces(const Mesh &mesh);

/// For each cell, the number of the connected piece it lies in.
std::vector<Index> label_pieces(const Mesh &mesh);

/// Sorts `items` into consecutive groups of `group_size` that are compact in space, by recursive
/// bisection. Item i lies at `positions[i]`.
void sort_by_bisection(std::vector<Index> &items, const std::vector<Point> &positions,
                       std::size_t group_size);

/// The indices 0, 1, ..., count - 1.
std::vector<Index> index_range(std::size_t count);
} // namespace oncoqmc
