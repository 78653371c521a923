#pragma once

#include <oncoqmc/output/output_folder.h>
#include <oncoqmc/study/study.h>

namespace oncoqmc {
/// Writes fields.vtu, and if the study has an input image, NIfTI maps on its grid. Collective.
void write_maps(const OutputFolder &folder, const Problem &problem, const FieldMaps &maps);

/// Writes modes.vtu with each lognormal field's variance and first modes. Collective.
void write_modes(const OutputFolder &folder, const Problem &problem);

/// A field on a plane through the mesh, as pixels for the report.
struct Picture {
  std::string field, plane; ///< `plane` is empty in 2D.
  std::array<std::string, 2> axis_names;
  std::array<std::size_t, 2> shape;
  BoundingBox extent;
  std::vector<double> values; ///< -infinity outside the mesh.
};

/// The maps, and the first sample's coefficients. In 3D each is cut by three planes through the
/// centre of the mean tumour. Collective; the result is on the world's first rank.
std::vector<Picture> draw_pictures(Problem &problem, const PointSet &points, const FieldMaps &maps);
} // namespace oncoqmc
