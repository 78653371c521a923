#pragma once

#include <oncoqmc/base/point.h>

#include <map>
#include <string>
#include <vector>

namespace oncoqmc {
/// An image that is used together with others.
struct FramedImage {
  std::string name;
  std::string transform = {}; ///< The file that brings it into the common frame, if one does.
};

/// For each image with a transform, the map from its own coordinates to the common ones.
///
/// The common frame is that of the images without a transform. Those that are DICOM must agree in
/// their frame of reference; `parameter` is blamed if they do not. A DICOM REG says for itself
/// which way it goes, and may lead there through the other REGs.
std::map<std::string, Affine> find_moves(const std::vector<FramedImage> &images,
                                         const std::string &parameter);

/// For a command that takes no transforms.
void require_one_frame(const std::vector<std::string> &names, const std::string &option);

/// Whether two names stand for one image, or for structures of one file.
bool is_same_image(const std::string &first, const std::string &second);
} // namespace oncoqmc
