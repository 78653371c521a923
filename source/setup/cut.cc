#include <oncoqmc/setup/cut.h>

#include <algorithm>

namespace oncoqmc {
Cut::Cut(const Discretization &inside, const std::vector<Point> &on_cut) : inside(inside)
{
  const std::vector<Point> &positions = inside.part().mesh.vertices;
  for (Index vertex = 0; vertex < positions.size(); ++vertex)
    if (std::binary_search(on_cut.begin(), on_cut.end(), positions[vertex]))
      vertices.push_back(vertex);
}

LaneSet Cut::is_reached_by(const LaneVector &u) const
{
  // Below this, the cut changes a sample too little to upset the error bar of the next term.
  constexpr double largest_share = 1e-2;
  const std::vector<double> &masses = inside.masses();
  Lanes on_cut = {}, in_all = {};
  for (const Index vertex : vertices)
    on_cut += masses[vertex] * u[vertex];
  for (std::size_t vertex = 0; vertex < u.size(); ++vertex)
    in_all += masses[vertex] * u[vertex];
  const Lanes excess = reduce(on_cut - largest_share * in_all, MPI_SUM, inside.part().comm);

  LaneSet reached;
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    reached[lane] = excess[lane] > 0;
  return reached;
}
} // namespace oncoqmc
