#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/mesh/nodal_transfer.h>
#include <oncoqmc/mesh/point_locator.h>

#define BOOST_ALLOW_DEPRECATED_HEADERS // Boost.Geometry itself includes one.
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

#include <algorithm>
#include <functional>
#include <mutex>

namespace oncoqmc {
namespace {
namespace geometry = boost::geometry;

/// A source vertex's weight at one of this rank's vertices.
struct Contribution {
  Index source, target;
  double weight;
  bool operator<(const Contribution &other) const
  {
    return std::pair(source, target) < std::pair(other.source, other.target);
  }
};

class NearestVertex {
public:
  explicit NearestVertex(const std::vector<Point> &vertices)
  {
    std::vector<Entry> entries;
    for (const Point &p : vertices)
      entries.emplace_back(Place(p[0], p[1], p[2]), entries.size());
    tree = Tree(entries);
  }

  Index operator()(const Point &p) const
  {
    Entry found;
    tree.query(geometry::index::nearest(Place(p[0], p[1], p[2]), 1), &found);
    return found.second;
  }

private:
  using Place = geometry::model::point<double, 3, geometry::cs::cartesian>;
  using Entry = std::pair<Place, Index>;
  using Tree = geometry::index::rtree<Entry, geometry::index::linear<16>>;
  Tree tree;
};

double distance(const Point &position, const BoundingBox &box)
{
  Point gap = {};
  for (unsigned d = 0; d < 3; ++d)
    gap[d] = std::max({box.low[d] - position[d], position[d] - box.high[d], 0.0});
  return norm(gap);
}

/// Finds what the vertices of a whole mesh contribute at any positions.
class SourceFinder {
public:
  /// Unless it `interpolates`, a position takes the nearest vertex.
  SourceFinder(const Mesh &mesh, bool interpolates, double reach)
      : mesh(mesh), interpolates(interpolates), reach(reach), nearest(mesh.vertices),
        box(mesh.bounding_box())
  {
  }

  /// By their targets, and then by their sources.
  std::vector<Contribution> operator()(const std::vector<Point> &positions)
  {
    std::vector<std::vector<Contribution>> of_ranges(positions.size() / usual_grain + 1);
    for_each_range(positions.size(), usual_grain, [&](std::size_t first, std::size_t end) {
      for (Index target = first; target < end; ++target)
        add(positions[target], target, of_ranges[first / usual_grain]);
    });
    std::vector<Contribution> all;
    for (const std::vector<Contribution> &of_range : of_ranges)
      all.insert(all.end(), of_range.begin(), of_range.end());
    return all;
  }

private:
  void add(const Point &position, Index target, std::vector<Contribution> &list)
  {
    if (distance(position, box) > reach)
      return;
    const Index closest = nearest(position);
    const double gap = norm(mesh.vertices[closest] - position);
    if (gap > reach)
      return;
    const auto found = interpolates && gap > 0 ? locator().locate(position) : std::nullopt;
    const auto n_before = static_cast<std::ptrdiff_t>(list.size());
    if (!found)
      list.push_back({closest, target, 1});
    for (unsigned i = 0; found && i < found->cell.size(); ++i)
      if (found->weights[i] != 0)
        list.push_back({found->cell[i], target, found->weights[i]});
    std::sort(list.begin() + n_before, list.end());
  }

  /// Meshes with the same vertices need none.
  const PointLocator &locator()
  {
    std::call_once(has_locator, [&] { own_locator.emplace(mesh); });
    return *own_locator;
  }

  const Mesh &mesh;
  const bool interpolates;
  const double reach;
  const NearestVertex nearest;
  const BoundingBox box;
  std::once_flag has_locator;
  std::optional<PointLocator> own_locator;
};

/// The sources are numbered as in the whole mesh, unless one rank has it all.
std::vector<Contribution> find_contributions(const MeshPart &source, const MeshPart &target,
                                             double reach)
{
  const auto n_vertices = [](const MeshPart &part) {
    return reduce(static_cast<double>(part.n_owned), MPI_SUM, part.comm);
  };
  const bool interpolates = n_vertices(target) >= n_vertices(source),
             is_shared = size_of(source.comm) > 1;
  const Mesh assembled = is_shared ? source.assemble_whole() : Mesh();
  SourceFinder find(is_shared ? assembled : source.mesh, interpolates, reach);
  return ask_first_rank(target.mesh.vertices, target.comm, std::ref(find));
}
} // namespace

void transfer_rows(const MeshPart &source, const double *source_rows, std::size_t width,
                   const MeshPart &target, double *target_rows, double reach)
{
  if (!on_any_rank(target_rows != nullptr, target.comm))
    return;
  std::vector<Contribution> contributions = find_contributions(source, target, reach);
  const auto add = [&](const Contribution &entry, const double *row) {
    for (std::size_t k = 0; k < width; ++k)
      target_rows[entry.target * width + k] += entry.weight * row[k];
  };
  if (size_of(source.comm) == 1) {
    for (const Contribution &entry : contributions)
      add(entry, source_rows + entry.source * width);
    return;
  }
  std::sort(contributions.begin(), contributions.end());
  const std::vector<Index> owned(source.global_vertex.data(),
                                 source.global_vertex.data() + source.n_owned);
  stream_rows(owned, source_rows, width, source.comm, [&](const auto &vertices, const auto &rows) {
    for (std::size_t i = 0; i < vertices.size() && target_rows; ++i)
      for (auto entry = std::lower_bound(contributions.begin(), contributions.end(),
                                         Contribution{vertices[i], 0, 0});
           entry != contributions.end() && entry->source == vertices[i]; ++entry)
        add(*entry, &rows[i * width]);
  });
}
} // namespace oncoqmc
