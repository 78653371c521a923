#include <oncoqmc/fields/basis.h>
#include <oncoqmc/mesh/point_locator.h>

namespace oncoqmc {
namespace {
/// A known vertex's weight at one of this rank's vertices.
struct Contribution {
  Index source, target;
  double weight;

  bool operator<(const Contribution &other) const
  {
    return std::pair(source, target) < std::pair(other.source, other.target);
  }
};

std::vector<Contribution> find_contributions(const Domain &domain, const Domain &known)
{
  const Mesh whole = known.part.assemble_whole();
  const PointLocator locator(whole);
  auto contributions = ask_first_rank(
      domain.part.mesh.vertices, domain.part.comm, [&](const std::vector<Point> &positions) {
        std::vector<Contribution> list;
        for (Index target = 0; target < positions.size(); ++target) {
          const Interpolation found = locator.locate(positions[target]).value();
          for (unsigned i = 0; i < found.cell.size(); ++i)
            if (found.weights[i] != 0)
              list.push_back({found.cell[i], target, found.weights[i]});
        }
        return list;
      });
  std::sort(contributions.begin(), contributions.end());
  return contributions;
}
} // namespace

void Basis::interpolate(const Domain &domain, const Basis &known, const Domain &known_domain)
{
  domain.groups.run([&] {
    const std::vector<Contribution> contributions = find_contributions(domain, known_domain);
    const MeshPart &source = known_domain.part;
    const std::vector<Index> owned(source.global_vertex.data(),
                                   source.global_vertex.data() + source.n_owned);
    if (storage.is_writer())
      std::fill(row(0), row(domain.part.mesh.vertices.size()), 0);
    stream_rows(owned, known.row(0), known.n_terms, source.comm,
                [&](const auto &vertices, const auto &rows) {
                  for (std::size_t i = 0; i < vertices.size() && storage.is_writer(); ++i)
                    for (auto entry = std::lower_bound(contributions.begin(), contributions.end(),
                                                       Contribution{vertices[i], 0, 0});
                         entry != contributions.end() && entry->source == vertices[i]; ++entry)
                      for (std::size_t k = 0; k < n_terms; ++k)
                        row(entry->target)[k] += entry->weight * rows[i * known.n_terms + k];
                });
  });
  storage.publish();
  eigenvalues = known.eigenvalues;
  residual = known.residual;
}
} // namespace oncoqmc
