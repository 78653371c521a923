#include <oncoqmc/mesh/topology.h>

#include <boost/pending/disjoint_sets.hpp>

#include <algorithm>
#include <numeric>
#include <utility>

namespace oncoqmc {
void IndexLists::append_distinct(std::vector<Index> &list)
{
  std::sort(list.begin(), list.end());
  std::unique_copy(list.begin(), list.end(), std::back_inserter(entries));
  offsets.push_back(entries.size());
}

std::vector<Index> index_range(std::size_t count)
{
  std::vector<Index> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

IndexLists cells_at_vertices(const Mesh &mesh)
{
  IndexLists lists;
  lists.offsets.assign(mesh.vertices.size() + 1, 0);
  for (const Cell &cell : mesh.cells)
    for (const Index vertex : cell)
      ++lists.offsets[vertex + 1];
  std::partial_sum(lists.offsets.begin(), lists.offsets.end(), lists.offsets.begin());
  lists.entries.resize(lists.offsets.back());
  std::vector<Index> next = lists.offsets;
  for (Index c = 0; c < mesh.cells.size(); ++c)
    for (const Index vertex : mesh.cells[c])
      lists.entries[next[vertex]++] = c;
  return lists;
}

IndexLists vertex_neighbours(const Mesh &mesh)
{
  const IndexLists cells = cells_at_vertices(mesh);
  IndexLists neighbours;
  std::vector<Index> list, last_seen_from(mesh.vertices.size(), ~Index(0));
  for (Index vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    list.clear();
    for (const Index c : cells[vertex])
      for (const Index other : mesh.cells[c])
        if (std::exchange(last_seen_from[other], vertex) != vertex)
          list.push_back(other);
    neighbours.append_distinct(list);
  }
  return neighbours;
}

Faces classify_faces(const Mesh &mesh)
{
  // Each face is met at its lowest vertex, so only a handful are ever compared.
  const IndexLists cells = cells_at_vertices(mesh);
  Faces faces;
  std::vector<std::pair<std::array<Index, 8>, Cell>> found;
  for (Index vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    found.clear();
    for (const Index c : cells[vertex])
      for (const auto &corners : faces_of(mesh.cells[c].shape)) {
        Cell face{corners.size() == 4 ? CellShape::quadrilateral : CellShape::triangle};
        face.corners.fill(~Index(0));
        for (unsigned i = 0; i < corners.size(); ++i)
          face.corners[i] = mesh.cells[c][corners[i]];
        if (*std::min_element(face.begin(), face.end()) == vertex)
          found.emplace_back(face.key(), face);
      }
    std::sort(found.begin(), found.end(),
              [](const auto &a, const auto &b) { return a.first < b.first; });
    for (std::size_t first = 0, last = 0; first < found.size(); first = last) {
      while (last < found.size() && found[last].first == found[first].first)
        ++last;
      if (last - first == 1)
        faces.boundary.push_back(found[first].second);
      else if (last - first > 2)
        faces.overshared.push_back(mesh.world_position(vertex));
    }
  }
  return faces;
}

std::vector<Index> label_pieces(const Mesh &mesh)
{
  boost::disjoint_sets_with_storage<> sets(mesh.vertices.size());
  for (const Cell &cell : mesh.cells)
    for (const Index vertex : cell)
      sets.union_set(cell[0], vertex);
  std::map<std::size_t, Index> numbers;
  std::vector<Index> labels;
  labels.reserve(mesh.cells.size());
  for (const Cell &cell : mesh.cells)
    labels.push_back(numbers.try_emplace(sets.find_set(cell[0]), numbers.size()).first->second);
  return labels;
}

namespace {
void bisect(Index *first, Index *last, const std::vector<Point> &positions, std::size_t group_size)
{
  const std::size_t n_groups = (last - first + group_size - 1) / group_size;
  if (n_groups <= 1) {
    std::sort(first, last);
    return;
  }
  BoundingBox box;
  std::for_each(first, last, [&](Index item) { box.include(positions[item]); });
  const Point extent = box.extent();
  const auto axis = std::max_element(extent.begin(), extent.end()) - extent.begin();
  Index *middle = first + n_groups / 2 * group_size;
  std::nth_element(first, middle, last, [&](Index a, Index b) {
    return std::pair(positions[a][axis], a) < std::pair(positions[b][axis], b);
  });
  bisect(first, middle, positions, group_size);
  bisect(middle, last, positions, group_size);
}
} // namespace

void sort_by_bisection(std::vector<Index> &items, const std::vector<Point> &positions,
                       std::size_t group_size)
{
  bisect(items.data(), items.data() + items.size(), positions, group_size);
}
} // namespace oncoqmc
