#include <oncoqmc/base/parallel.h>
#include <oncoqmc/mesh/distance.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <queue>

namespace oncoqmc {
namespace {
/// A path counts as shorter only by more than this, in mm.
constexpr double least_gain = 1e-9;

/// A corner whose distance is known, as seen from the vertex that is being updated.
struct Known {
  Point offset;
  double distance;
};

/// The shortest way to the vertex through the inside of an edge or triangle, on which the distance
/// is taken as linear. Infinite if the best way passes beside it.
///
/// A plane front that arrives at the vertex with the distance d has a gradient g with
/// g . offset_i = distance_i - d. With the Gram matrix G of the offsets, and the vector b of those
/// right-hand sides, |g|^2 = b' G^-1 b = 1 is a quadratic equation for d. The front has come
/// through the face if all entries of G^-1 b are negative.
double arrival_through(const std::array<Known, 3> &face, unsigned n_known)
{
  Affine gram; // The identity fills it up for an edge.
  Point ones = {}, distances = {};
  for (unsigned i = 0; i < n_known; ++i) {
    for (unsigned j = 0; j < n_known; ++j)
      gram.axes[i][j] = dot(face[i].offset, face[j].offset);
    ones[i] = 1;
    distances[i] = face[i].distance - face[0].distance;
  }
  const Affine inverse = gram.inverse();
  const Point of_ones = inverse.linear(ones), of_distances = inverse.linear(distances);
  const double a = dot(ones, of_ones), b = dot(ones, of_distances);
  const double discriminant = b * b - a * (dot(distances, of_distances) - 1);
  if (!(discriminant >= 0))
    return HUGE_VAL;
  const double arrival = (b + std::sqrt(discriminant)) / a;
  for (unsigned i = 0; i < n_known; ++i)
    if (!(of_distances[i] - arrival * of_ones[i] <= 0))
      return HUGE_VAL;
  return face[0].distance + arrival;
}

/// If no two of a face's corners form an obtuse angle at the vertex, a front that comes through
/// that face has passed them all before it arrives.
bool may_arrive_before(double distance, const std::array<Known, 3> &face, unsigned n_known)
{
  bool is_ahead = true, is_obtuse = false;
  for (unsigned i = 0; i < n_known; ++i) {
    is_ahead = is_ahead && face[i].distance < distance;
    is_obtuse = is_obtuse || dot(face[i].offset, face[(i + 1) % n_known].offset) < 0;
  }
  return is_ahead || is_obtuse;
}

bool share_an_edge(CellShape shape, unsigned first, unsigned second)
{
  const unsigned differing_axes =
      lexicographic_corner(shape, first) ^ lexicographic_corner(shape, second);
  return is_simplex(shape) || __builtin_popcount(differing_axes) == 1;
}

/// The shortest way to one corner of a cell that makes use of another, the `source`: straight from
/// there, or through a face that it spans with the target's other neighbours.
double arrival_in(const Mesh &mesh, const Cell &cell, unsigned source, unsigned target,
                  const std::vector<double> &distances)
{
  const auto known = [&](unsigned corner) {
    return Known{mesh.vertices[cell[corner]] - mesh.vertices[cell[target]],
                 distances[cell[corner]]};
  };
  const Known from = known(source);
  double best = from.distance + norm(from.offset);
  if (!share_an_edge(cell.shape, source, target))
    return best;

  std::array<Known, 2> others = {};
  unsigned n_others = 0;
  for (unsigned corner = 0; corner < cell.size(); ++corner)
    if (corner != source && corner != target && share_an_edge(cell.shape, corner, target) &&
        std::isfinite(distances[cell[corner]]))
      others[n_others++] = known(corner);
  const auto try_face = [&](const std::array<Known, 3> &face, unsigned n_known) {
    if (may_arrive_before(std::min(best, distances[cell[target]]), face, n_known))
      best = std::min(best, arrival_through(face, n_known));
  };
  for (unsigned i = 0; i < n_others; ++i)
    try_face({from, others[i]}, 2);
  if (n_others == 2)
    try_face({from, others[0], others[1]}, 3);
  return best;
}

struct Visit {
  bool operator>(const Visit &other) const { return distance > other.distance; }

  double distance;
  Index vertex;
};
} // namespace

DistanceSolver::DistanceSolver(const MeshPart &part)
    : part(part), first_cell(part.mesh.vertices.size() + 1)
{
  const CellList &cells = part.mesh.cells;
  for (const Cell &cell : cells)
    for (const Index vertex : cell)
      ++first_cell[vertex + 1];
  std::partial_sum(first_cell.begin(), first_cell.end(), first_cell.begin());
  cells_around.resize(first_cell.back());
  std::vector<Index> next = first_cell;
  for (Index c = 0; c < cells.size(); ++c)
    for (const Index vertex : cells[c])
      cells_around[next[vertex]++] = c;
}

// This is fast marching, except that a vertex is visited again whenever its distance falls. So it
// reaches the one solution of the discrete equations also on obtuse cells, and in any order.
void DistanceSolver::march(const std::vector<Index> &sources, const std::vector<bool> &passable,
                           double reach, std::vector<double> &distances) const
{
  std::priority_queue<Visit, std::vector<Visit>, std::greater<>> nearest_first;
  for (const Index vertex : sources)
    nearest_first.push({distances[vertex], vertex});
  while (!nearest_first.empty()) {
    const auto [distance, vertex] = nearest_first.top();
    nearest_first.pop();
    if (distance > distances[vertex]) // A shorter way has been found since.
      continue;
    for (Index entry = first_cell[vertex]; entry < first_cell[vertex + 1]; ++entry) {
      const Cell &cell = part.mesh.cells[cells_around[entry]];
      const auto source =
          static_cast<unsigned>(std::find(cell.begin(), cell.end(), vertex) - cell.begin());
      for (unsigned target = 0; target < cell.size(); ++target) {
        const Index neighbour = cell[target];
        if (target == source || !passable[neighbour])
          continue;
        const double arrival = arrival_in(part.mesh, cell, source, target, distances);
        if (arrival <= reach && arrival < distances[neighbour] - least_gain) {
          distances[neighbour] = arrival;
          nearest_first.push({arrival, neighbour});
        }
      }
    }
  }
}

std::vector<double> DistanceSolver::solve(std::vector<double> distances,
                                          const std::vector<bool> &passable, double reach) const
{
  // Each part marches on its own, and goes on from wherever another has found a shorter way.
  std::vector<double> marched(distances.size(), HUGE_VAL);
  while (true) {
    part.minimum_over_parts(distances);
    std::vector<Index> sources;
    for (Index vertex = 0; vertex < distances.size(); ++vertex)
      if (distances[vertex] < marched[vertex] - least_gain)
        sources.push_back(vertex);
    if (!on_any_rank(!sources.empty(), part.comm))
      return distances;
    march(sources, passable, reach, distances);
    marched = distances;
  }
}
} // namespace oncoqmc
