#pragma once

#include <oncoqmc/imaging/image.h>
#include <oncoqmc/mesh/mesh_part.h>
#include <oncoqmc/records/nodal_values.h>
#include <oncoqmc/records/shown_density.h>

namespace oncoqmc {
// The tumour behind nested outlines, each of which shows where u exceeds a level. Its logit
//
// - is that of the level on each outline;
// - falls by 1 for each `front_width` outside the lowest, as that of a travelling front does;
// - rises as fast inside the highest;
// - between two outlines, divides their logits in the ratio of its distances from them. Where a
//   lesion lacks the next outline, it starts to rise as fast, but stays below that level.
//
// Both functions take the levels lowest first, and are collective over the mesh's parts.

/// Each voxel of the image holds the highest level that it reaches. Distances go through the mesh.
NodalValues profile_of_outlines(const Image &image, const std::vector<double> &levels,
                                double front_width, const MeshPart &part);

/// The outlines are balls around a point of the world, which hold these volumes of the mesh.
NodalValues profile_of_balls(const std::vector<LevelVolume> &volumes, const Point &centre,
                             double front_width, const MeshPart &part);

/// The measure of the whole mesh where u is at least a level.
double measure_above(double level, const NodalValues &u, const MeshPart &part);

/// The distinct values above 0 in a list such as "2: 0.15, 3: 0.45", lowest first.
std::vector<double> read_levels(const std::string &labels, const std::string &parameter);

/// A mesh is linear between its vertices, and so misplaces a level where the front is steep: a rim
/// of 1 mm on cells of 3 mm comes out a third too large. To move the outline would mend that
/// volume, but spoil the number of cells, and with it every later volume. So only finer cells help.
/// Collective.
void warn_if_outline_is_missed(const Image &image, double level, const NodalValues &u,
                               const MeshPart &part);
} // namespace oncoqmc
