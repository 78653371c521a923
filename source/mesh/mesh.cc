#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/mesh/mesh.h>
#include <oncoqmc/mesh/simplices.h>

#include <algorithm>

namespace oncoqmc {
std::array<Index, 8> Cell::key() const
{
  std::array<Index, 8> sorted;
  sorted.fill(~Index(0));
  std::partial_sort_copy(begin(), end(), sorted.begin(), sorted.end());
  return sorted;
}

Point Mesh::centre(const Cell &cell) const
{
  Point sum = {};
  for (const Index vertex : cell)
    sum = sum + vertices[vertex];
  return (1.0 / cell.size()) * sum;
}

Point Mesh::position_in(const Cell &cell, const std::array<double, 8> &weights) const
{
  Point position = {};
  for (unsigned i = 0; i < cell.size(); ++i)
    position = position + weights[i] * vertices[cell[i]];
  return position;
}

BoundingBox Mesh::bounding_box() const
{
  BoundingBox box;
  for (const Point &vertex : vertices)
    box.include(vertex);
  return box;
}

BoundingBox Mesh::world_box(const Cell &cell, const Affine &from_world) const
{
  BoundingBox box;
  for (const Index vertex : cell)
    box.include(from_world(world_position(vertex)));
  return box;
}

std::vector<Point> Mesh::world_positions(const Affine &from_world) const
{
  std::vector<Point> positions(vertices.size());
  for (Index vertex = 0; vertex < positions.size(); ++vertex)
    positions[vertex] = from_world(world_position(vertex));
  return positions;
}

BoundingBox box_around(const Cell &cell, const std::vector<Point> &positions)
{
  BoundingBox box;
  for (const Index vertex : cell)
    box.include(positions[vertex]);
  return box;
}

double Mesh::signed_measure(const Cell &cell) const
{
  double sum = 0;
  for (const Simplex &simplex : simplices_of(cell.shape))
    sum += simplex_map(*this, cell, simplex).determinant();
  return sum / (dimension == 2 ? 2 : 6);
}

double Mesh::diameter(const Cell &cell) const
{
  double longest = 0;
  for (unsigned i = 0; i < cell.size(); ++i)
    for (unsigned j = 0; j < i; ++j) {
      const Point chord = vertices[cell[i]] - vertices[cell[j]];
      longest = std::max(longest, dot(chord, chord));
    }
  return std::sqrt(longest);
}

void Mesh::flip(Cell &cell)
{
  auto &corners = cell.corners;
  std::swap(corners[1], corners[is_simplex(cell.shape) ? 2 : 3]);
  if (cell.shape == CellShape::hexahedron)
    std::swap(corners[5], corners[7]);
}

void Mesh::reorder_vertices(const std::vector<Index> &order)
{
  std::vector<Index> new_index(vertices.size());
  std::vector<Point> kept(order.size());
  for (Index i = 0; i < order.size(); ++i) {
    new_index[order[i]] = i;
    kept[i] = vertices[order[i]];
  }
  vertices = std::move(kept);
  for_each_range(cells.size(), usual_grain, [&](std::size_t first, std::size_t end) {
    for (std::size_t c = first; c < end; ++c)
      for (Index &vertex : cells[c])
        vertex = new_index[vertex];
  });
}

std::uint64_t Mesh::geometry_hash() const
{
  std::uint64_t hash = hash_values(vertices, dimension);
  for (const Cell &cell : cells)
    hash = hash_bytes(cell.begin(), cell.size() * sizeof(Index), hash);
  return hash;
}

std::vector<int> Mesh::find_tags(const std::string &word, const std::string &parameter) const
{
  const auto range = to_label_range(word);
  std::vector<std::string> known;
  std::vector<int> by_number, by_name;
  for (const auto &[tag, name] : tag_names) {
    const bool named = !name.empty();
    if (range && tag >= range->first && tag <= range->second)
      by_number.push_back(tag);
    if (named && fold(name) == fold(replace_all(word, "\"", "")))
      by_name.push_back(tag);
    if (known.size() < 12)
      known.push_back(named ? format("{} ({})", tag, name) : format("{}", tag));
  }
  if (by_number.empty() && by_name.empty())
    throw InputError(parameter, "the mesh has no tissue " + quote(word),
                     "Choose from the tags " + join(known));
  return by_name.empty() || (to_integer(word) && !by_number.empty()) ? by_number : by_name;
}

const std::vector<std::vector<unsigned>> &faces_of(CellShape shape)
{
  static const std::array<std::vector<std::vector<unsigned>>, 4> faces = {
      {{{0, 1}, {1, 2}, {2, 0}},
       {{0, 1}, {1, 2}, {2, 3}, {3, 0}},
       {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {0, 3, 2}},
       {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}}};
  return faces[static_cast<unsigned>(shape)];
}
} // namespace oncoqmc
