#include <oncoqmc/base/parallel.h>
#include <oncoqmc/mesh/nodal_transfer.h>
#include <oncoqmc/mesh/point_locator.h>

#define BOOST_ALLOW_DEPRECATED_HEADERS // Boost.Geometry itself includes one.
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

#include <algorithm>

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
  const Mesh &whole = is_shared ? assembled : source.mesh;
  std::optional<PointLocator> locator;
  const NearestVertex nearest(whole.vertices);
  const BoundingBox box = whole.bounding_box();
  auto contributions =
      ask_first_rank(target.mesh.vertices, target.comm, [&](const std::vector<Point> &positions) {
        std::vector<Contribution> list;
        for (Index vertex = 0; vertex < positions.size(); ++vertex) {
          const Point &position = positions[vertex];
          if (distance(position, box) > reach)
            continue;
          const Index closest = nearest(position);
          const double gap = norm(whole.vertices[closest] - position);
          if (gap > reach)
            continue;
          if (interpolates && gap > 0 && !locator)
            locator.emplace(whole);
          const auto found = locator && gap > 0 ? locator->locate(position) : std::nullopt;
          if (!found)
            list.push_back({closest, vertex, 1});
          for (unsigned i = 0; found && i < found->cell.size(); ++i)
            if (found->weights[i] != 0)
              list.push_back({found->cell[i], vertex, found->weights[i]});
        }
        return list;
      });
  std::sort(contributions.begin(), contributions.end());
  return contributions;
}
} // namespace

void transfer_rows(const MeshPart &source, const double *source_rows, std::size_t width,
                   const MeshPart &target, double *target_rows, double reach)
{
  if (!on_any_rank(target_rows != nullptr, target.comm))
    return;
  const std::vector<Contribution> contributions = find_contributions(source, target, reach);
  const auto add = [&](const Contribution &entry, const double *row) {
    for (std::size_t k = 0; k < width; ++k)
      target_rows[entry.target * width + k] += entry.weight * row[k];
  };
  if (size_of(source.comm) == 1) {
    for (const Contribution &entry : contributions)
      add(entry, source_rows + entry.source * width);
    return;
  }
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
