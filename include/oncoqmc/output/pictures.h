#pragma once

#include <oncoqmc/output/views.h>
#include <oncoqmc/study/studies.h>

namespace oncoqmc {
/// An input image, as it lies in the study's frame.
struct DrawnImage {
  std::string parameter, name;
  std::string move;        ///< What its transform does to it; empty without one.
  std::vector<View> views; ///< It is their field "image".
};

// All are collective over the first group, and have their result on its first rank. In 3D they give
// a view along each axis.

/// The maps, the first sample's coefficients, the outlines of a calibration, and `more`, zoomed to
/// the tumour.
std::vector<View> draw_pictures(const StudyInputs &inputs, const ForwardModel &model,
                                const Forecast &forecast, const Calibration *calibration,
                                const std::vector<NamedField> &more = {});

/// The maps alone.
std::vector<View> draw_pictures(const StudyInputs &inputs, const FieldMaps &maps);

/// The outlines, and some fields.
std::vector<View> draw_pictures(const StudyInputs &inputs, const Calibration &calibration,
                                std::vector<NamedField> fields);

/// The volumes, any recurrence, the probability of infiltration, and the outlines of a calibration.
std::vector<View> draw_pictures(const TargetResults &results);

/// The whole mesh.
std::vector<View> draw_overview(const StudyInputs &inputs);

/// Each input image in the middle planes of that overview. The first few dozen get views.
std::vector<DrawnImage> draw_images(const StudyInputs &inputs, const std::vector<View> &overview);
} // namespace oncoqmc
