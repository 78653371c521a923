#pragma once

#include <oncoqmc/setup/settings.h>

namespace oncoqmc {
/// An image that a study names.
struct StudyImage {
  std::string parameter, name;
};

/// Each once for each of its parameters, and the mesh's first.
std::vector<StudyImage> list_images(const StudySettings &settings);

/// Completes settings that name DICOM: a folder that is to give a dose stands for its RTDOSE, and a
/// scan of day 0 gives that day's date.
void adopt_dicom(StudySettings &settings);

/// Reads the transforms, and refuses images that still lie in different frames.
void bring_into_one_frame(StudySettings &settings);
} // namespace oncoqmc
