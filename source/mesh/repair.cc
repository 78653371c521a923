#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/mesh/repair.h>
#include <oncoqmc/mesh/topology.h>

#include <boost/sort/block_indirect_sort/block_indirect_sort.hpp>

#include <algorithm>
#include <atomic>
#include <set>
#include <tuple>

namespace oncoqmc {
namespace {
template <typename Predicate>
std::size_t remove_cells(Mesh &mesh, const Predicate &unwanted)
{
  const std::size_t before = mesh.cells.size();
  mesh.cells.erase(std::remove_if(mesh.cells.begin(), mesh.cells.end(), unwanted),
                   mesh.cells.end());
  return before - mesh.cells.size();
}

template <typename List, typename Order = std::less<>>
void sort_on_threads(List &items, const Order &order = {})
{
  boost::sort::block_indirect_sort(items.begin(), items.end(), order, n_threads());
}

/// Keeps the vertices in use, sorted by z, y and x. Returns how many coincided with another.
std::size_t sort_vertices(Mesh &mesh)
{
  std::vector<bool> used(mesh.vertices.size());
  for (const Cell &cell : mesh.cells)
    for (const Index vertex : cell)
      used[vertex] = true;
  std::vector<Index> order, twin = index_range(used.size());
  std::copy_if(twin.begin(), twin.end(), std::back_inserter(order),
               [&](Index v) { return used[v]; });
  sort_on_threads(order, [&](Index a, Index b) {
    const Point &p = mesh.vertices[a], &q = mesh.vertices[b];
    return std::tie(p[2], p[1], p[0]) < std::tie(q[2], q[1], q[0]);
  });
  std::vector<Index> distinct;
  for (const Index vertex : order)
    if (distinct.empty() || mesh.vertices[vertex] != mesh.vertices[distinct.back()])
      distinct.push_back(vertex);
    else
      twin[vertex] = distinct.back();
  for (Cell &cell : mesh.cells)
    for (Index &vertex : cell)
      vertex = twin[vertex];
  mesh.reorder_vertices(distinct);
  return order.size() - distinct.size();
}

std::string position_text(const Point &p)
{
  return format("({:g}, {:g}, {:g})", p[0], p[1], p[2]);
}

class Repair {
public:
  explicit Repair(ImportedMesh imported) : imported(std::move(imported)), mesh(this->imported.mesh)
  {
  }

  RepairedMesh run(const Affine &to_world, const std::vector<std::string> &excluded_tissues)
  {
    keep_top_dimension();
    move_vertices(to_world);
    const std::size_t n_nodes = mesh.vertices.size();
    const std::size_t n_merged = sort_vertices(mesh);
    note(n_nodes - mesh.vertices.size() - n_merged, "dropped {} unused nodes");
    note(n_merged, "merged {} nodes with others at the same position");
    if (mesh.dimension == 2)
      flatten();
    remove_degenerate_cells();
    remove_repeated_cells();
    name_tissues();
    note(exclude_tissues(mesh, excluded_tissues), "dropped {} cells of excluded tissues");
    if (mesh.cells.empty())
      throw InputError(imported.file, "no cell with a size is left",
                       "Check the mesh, and Mesh/Excluded tissues");
    note(put_in_canonical_order(mesh), "turned {} inverted cells");
    check_cells();
    return {std::move(mesh), std::move(imported.notes)};
  }

private:
  void note(std::size_t count, const char *text)
  {
    if (count > 0)
      imported.notes.push_back(format(fmt::runtime(text), count));
  }

  void keep_top_dimension()
  {
    if (mesh.cells.empty())
      throw InputError(imported.file, "the file has no surface or volume cells",
                       "Mesh the domain; in Gmsh, also put it into a physical group");
    mesh.dimension = imported.top_dimension();
    remove_cells(mesh, [&](const Cell &cell) { return dimension_of(cell.shape) < mesh.dimension; });
    note(imported.n_elements - mesh.cells.size(), "dropped {} elements of lower dimension");
    note(imported.n_higher_order, "took the corners of {} higher-order elements");
  }

  void move_vertices(const Affine &to_world)
  {
    for (Point &vertex : mesh.vertices) {
      vertex = to_world(vertex) + Point{}; // Adding zero turns -0 into 0.
      if (!(norm(vertex) < 1e12))
        imported.refuse("a node lies at " + position_text(vertex));
    }
    for (const Cell &cell : mesh.cells)
      if (*std::max_element(cell.begin(), cell.end()) >= mesh.vertices.size())
        imported.refuse("a cell uses a node that the file does not have");
  }

  /// The plane through three vertices that are far apart. Where it is a coordinate plane, its axes
  /// are the two other coordinates in their order.
  Affine find_plane() const
  {
    const Point extent = mesh.bounding_box().extent(), first = mesh.vertices[0];
    Affine plane;
    for (unsigned d = 3; d-- > 0;)
      if (extent[d] <= 1e-7 * norm(extent)) {
        std::rotate(plane.axes.begin() + d, plane.axes.begin() + d + 1, plane.axes.end());
        plane.origin[d] = first[d];
        return plane;
      }
    Point chord = {}, normal = {};
    for (const Point &vertex : mesh.vertices)
      chord = norm(vertex - first) > norm(chord) ? vertex - first : chord;
    for (const Point &vertex : mesh.vertices)
      if (const Point across = cross(chord, vertex - first); norm(across) > norm(normal))
        normal = across;
    if (norm(normal) == 0)
      imported.refuse("all nodes lie on one line");
    normal = unit_vector(normal[2] < 0 ? -1 * normal : normal);
    const Point guide = plane.axes[std::abs(normal[0]) < 0.9 ? 0 : 1];
    const Point along = unit_vector(guide - dot(guide, normal) * normal);
    return {{along, cross(normal, along), normal}, dot(first, normal) * normal};
  }

  void flatten()
  {
    const Affine plane = find_plane();
    const double size = norm(mesh.bounding_box().extent());
    for (Point &vertex : mesh.vertices) {
      const Point offset = vertex - plane.origin;
      // The margin admits coordinates that were printed with six digits.
      if (std::abs(dot(offset, plane.axes[2])) > 1e-4 * size)
        throw InputError(imported.file, "this is a curved surface without volume cells",
                         "Fill it with tetrahedra, for example with Gmsh, TetGen or SVMTK");
      vertex = {dot(offset, plane.axes[0]), dot(offset, plane.axes[1]), 0};
    }
    mesh.to_world = plane;
    if (plane.axes != Affine().axes || plane.origin != Point{})
      imported.notes.push_back(format("took it as a flat slice through {} with normal {}",
                                      position_text(plane.origin), position_text(plane.axes[2])));
  }

  void remove_degenerate_cells()
  {
    std::size_t n_collapsed = 0;
    for (Cell &cell : mesh.cells)
      for (unsigned i = 0; i < 4 && cell.shape == CellShape::quadrilateral; ++i)
        if (cell[i] == cell[(i + 1) % 4]) {
          cell = {CellShape::triangle, cell.tag, {cell[i], cell[(i + 2) % 4], cell[(i + 3) % 4]}};
          ++n_collapsed;
        }
    note(n_collapsed, "took {} collapsed quadrilaterals as triangles");

    // A twisted quadrilateral can have a signed area of zero: check_cells() refuses that one.
    CellQuadrature quadrature;
    const auto has_no_size = [&](const Cell &cell) {
      double measure = std::abs(mesh.signed_measure(cell));
      if (!is_simplex(cell.shape)) {
        quadrature.reinit(mesh, cell);
        for (unsigned q = 0; q < quadrature.size(); ++q)
          measure = std::max(measure, std::abs(quadrature.weight(q)));
      }
      return measure <= 1e-12 * std::pow(mesh.diameter(cell), mesh.dimension);
    };
    note(remove_cells(mesh, has_no_size), "dropped {} cells of zero size");
  }

  /// A cell in several groups keeps the smallest, which is the most specific; tag 0 is no group.
  void remove_repeated_cells()
  {
    std::map<int, std::size_t> group_size;
    std::vector<std::pair<std::array<Index, 8>, Index>> keys;
    for (const Cell &cell : mesh.cells) {
      ++group_size[cell.tag];
      keys.emplace_back(cell.key(), keys.size());
    }
    sort_on_threads(keys);
    const auto rank = [&](int tag) { return std::tuple(tag == 0, group_size[tag], tag); };
    CellList kept;
    std::size_t n_conflicts = 0;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const Cell &cell = mesh.cells[keys[i].second];
      if (i == 0 || keys[i].first != keys[i - 1].first)
        kept.push_back(cell);
      else if (cell.tag != kept.back().tag) {
        ++n_conflicts;
        if (rank(cell.tag) < rank(kept.back().tag))
          kept.back() = cell;
      }
    }
    note(mesh.cells.size() - kept.size(), "dropped {} repeated cells");
    if (n_conflicts > 0)
      logging::warn(
          format("{}: {} cells are in several groups; each keeps its smallest group's tag.",
                 imported.file, n_conflicts));
    mesh.cells = std::move(kept);
  }

  void name_tissues()
  {
    for (const Cell &cell : mesh.cells)
      if (mesh.tag_names.count(cell.tag) == 0)
        mesh.tag_names[cell.tag] = imported.names[{mesh.dimension, cell.tag}];
  }

  void check_cells()
  {
    CellQuadrature quadrature;
    std::size_t n_hypercubes = 0;
    for (const Cell &cell : mesh.cells) {
      if (is_simplex(cell.shape))
        continue;
      ++n_hypercubes;
      quadrature.reinit(mesh, cell);
      const auto key = cell.key();
      bool tangled =
          std::adjacent_find(key.begin(), key.begin() + cell.size()) != key.begin() + cell.size();
      for (unsigned q = 0; q < quadrature.size(); ++q)
        tangled = tangled || !(quadrature.weight(q) > 0);
      if (tangled)
        throw InputError(imported.file,
                         format("the cell at {} is twisted or collapsed",
                                position_text(mesh.to_world(mesh.centre(cell)))),
                         "Check the order of its corners, or mesh the domain with simplices");
    }
    if (n_hypercubes > 0 && n_hypercubes < mesh.cells.size()) {
      if (mesh.dimension == 3)
        throw InputError(imported.file, "tetrahedra and hexahedra are mixed, so faces cannot match",
                         "Split all cells, for example with ParaView's Tetrahedralize");
      note(n_hypercubes, "kept {} quadrilaterals beside the triangles");
    }
    if (const auto overshared = classify_faces(mesh).overshared; !overshared.empty())
      throw InputError(imported.file, "cells overlap near " + position_text(overshared[0]),
                       "Mesh the domain so that at most two cells share a face");
  }

  ImportedMesh imported;
  Mesh &mesh;
};
} // namespace

RepairedMesh repair(ImportedMesh imported, const Affine &to_world,
                    const std::vector<std::string> &excluded_tissues)
{
  return Repair(std::move(imported)).run(to_world, excluded_tissues);
}

std::size_t exclude_tissues(Mesh &mesh, const std::vector<std::string> &tissues)
{
  std::set<int> tags;
  for (const auto &tissue : tissues)
    for (const int tag : mesh.find_tags(tissue, "Mesh/Excluded tissues"))
      tags.insert(tag);
  return remove_cells(mesh, [&](const Cell &cell) { return tags.count(cell.tag) > 0; });
}

std::size_t put_in_canonical_order(Mesh &mesh)
{
  sort_vertices(mesh);
  std::atomic<std::size_t> n_turned = 0;
  for_each_range(mesh.cells.size(), usual_grain, [&](std::size_t first, std::size_t end) {
    std::size_t n_inverted = 0;
    for (std::size_t c = first; c < end; ++c) {
      Cell &cell = mesh.cells[c];
      n_inverted += mesh.signed_measure(cell) < 0 ? 1 : 0;
      if (is_simplex(cell.shape))
        std::copy_n(cell.key().begin(), cell.size(), cell.begin());
      else if (cell.shape == CellShape::quadrilateral)
        std::rotate(cell.begin(), std::min_element(cell.begin(), cell.end()), cell.end());
      std::fill(cell.end(), cell.corners.data() + 8, 0);
      if (mesh.signed_measure(cell) < 0)
        Mesh::flip(cell);
    }
    n_turned += n_inverted;
  });
  sort_on_threads(mesh.cells, [](const Cell &a, const Cell &b) { return a.corners < b.corners; });
  return n_turned;
}
} // namespace oncoqmc
