#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/mesh/nodal_transfer.h>
#include <oncoqmc/multilevel/map_merger.h>

namespace oncoqmc {
void MapMerger::add(const std::shared_ptr<const Discretization> &on_mesh, double factor,
                    const MapSums &more)
{
  sums.species = more.species;
  move_to(on_mesh);
  sums.rows = plus(std::move(sums.rows), factor, more.rows);
  sums.shift_weights = plus(std::move(sums.shift_weights), factor, more.shift_weights);
}

void MapMerger::add(MapMerger other)
{
  if (!other.mesh)
    return;
  other.move_to(mesh);
  add(mesh, 1, other.sums);
}

void MapMerger::move_to(const std::shared_ptr<const Discretization> &finer)
{
  if (finer == mesh) // Levels that differ only in their tolerance share one.
    return;
  std::vector<double> rows(finer->part().mesh.vertices.size() * sums.row_length());
  // Vertices more than a cell beyond a cut stay at 0: the samples with tumour there have escaped.
  if (mesh)
    transfer_rows(mesh->part(), sums.rows.data(), sums.row_length(), finer->part(), rows.data(),
                  mesh->figures.largest_diameter);
  mesh = finer;
  sums.rows = std::move(rows);
}
} // namespace oncoqmc
