#pragma once

#include <oncoqmc/mesh/mesh_part.h>

namespace oncoqmc {
/// Takes a table with `width` values for each vertex to another mesh, and adds it to `target_rows`
/// unless that is null. A finer mesh gets the linear interpolant. A coarser one, and any vertex
/// outside the source, takes the row of the nearest vertex, if that is within `reach`. Collective
/// over the parts.
void transfer_rows(const MeshPart &source, const double *source_rows, std::size_t width,
                   const MeshPart &target, double *target_rows, double reach = HUGE_VAL);
} // namespace oncoqmc
