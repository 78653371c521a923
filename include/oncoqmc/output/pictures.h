#pragma once

#include <oncoqmc/output/vtu.h>
#include <oncoqmc/study/sampling_loop.h>

namespace oncoqmc {
/// A field on a plane through the mesh, as pixels for the report.
struct Picture {
  std::string field, plane; ///< `plane` is empty in 2D.
  std::array<std::string, 2> axis_names;
  std::array<std::size_t, 2> shape;
  BoundingBox extent;
  std::vector<double> values; ///< -infinity outside the mesh.
};

/// The maps, the first sample's coefficients, and `more`. In 3D each is cut by three planes through
/// the centre of the mean tumour. Collective; the result is on the world's first rank.
std::vector<Picture> draw_pictures(const Study &study, const FieldMaps &maps,
                                   const std::vector<NamedField> &more = {});
} // namespace oncoqmc
