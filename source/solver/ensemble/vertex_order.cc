#include <oncoqmc/base/threads.h>
#include <oncoqmc/solver/ensemble/graph.h>

#include <algorithm>
#include <tuple>

namespace oncoqmc {
namespace {
/// Sorts one block's vertices by their number of neighbours, which gives long runs of equal rows,
/// and then by a greedy colouring.
void sort_by_colour(Index *first, Index *last, const IndexLists &neighbours,
                    const std::vector<Index> &block_of, std::vector<int> &colour)
{
  for (const Index *vertex = first; vertex != last; ++vertex) {
    const auto is_taken = [&](Index other) {
      return other != *vertex && block_of[other] == block_of[*vertex] &&
             colour[other] == colour[*vertex];
    };
    colour[*vertex] = 0;
    while (std::any_of(neighbours[*vertex].begin(), neighbours[*vertex].end(), is_taken))
      ++colour[*vertex];
  }
  const auto key = [&](Index v) {
    return std::tuple(neighbours[v].end() - neighbours[v].begin(), colour[v], v);
  };
  std::sort(first, last, [&](Index a, Index b) { return key(a) < key(b); });
}
} // namespace

MeshPart order_for_sweeps(Mesh whole)
{
  const std::size_t n = whole.vertices.size();
  std::vector<Index> order = index_range(n), block_of(n);
  IndexLists neighbours;
  side_by_side([&] { sort_by_bisection(order, whole.vertices, block_size); },
               [&] { neighbours = vertex_neighbours(whole); });
  for (Index place = 0; place < n; ++place)
    block_of[order[place]] = place / block_size;
  std::vector<int> colour(n, -1);
  for_each_range(n, block_size, [&](std::size_t first, std::size_t end) {
    sort_by_colour(order.data() + first, order.data() + end, neighbours, block_of, colour);
  });
  MeshPart part{std::move(whole), order, n};
  part.mesh.reorder_vertices(order);
  return part;
}
} // namespace oncoqmc
