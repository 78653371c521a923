#pragma once

#include <oncoqmc/output/vtu.h>
#include <oncoqmc/study/studies.h>

namespace oncoqmc {
/// Fields on some parallel planes through the mesh, as pixels for the report.
struct View {
  std::string normal; ///< Empty in 2D.
  std::vector<double> positions;
  std::array<std::string, 2> axis_names;
  std::array<std::size_t, 2> shape;
  BoundingBox extent;
  /// Plane after plane, and -infinity outside the mesh. Among them are the anatomy, the initial
  /// tumour, the dose and any cavities.
  std::map<std::string, std::vector<double>> fields;
};

// All are collective, and have their result on the world's first rank. In 3D they give a view along
// each axis.

/// The maps, the first sample's coefficients, the outlines of a calibration, and `more`, zoomed to
/// the tumour.
std::vector<View> draw_pictures(const StudyInputs &inputs, const ForwardModel &model,
                                const Forecast &forecast, const Calibration *calibration,
                                const std::vector<NamedField> &more = {});

/// The maps alone.
std::vector<View> draw_pictures(const StudyInputs &inputs, const FieldMaps &maps);

/// The outlines alone.
std::vector<View> draw_pictures(const StudyInputs &inputs, const Calibration &calibration);

/// The volumes, any recurrence, the probability of infiltration, and the outlines of a calibration.
std::vector<View> draw_pictures(const TargetResults &results);

/// The whole mesh.
std::vector<View> draw_overview(const StudyInputs &inputs);
} // namespace oncoqmc
