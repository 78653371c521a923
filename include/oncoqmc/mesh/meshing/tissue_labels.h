#pragma once

#include <oncoqmc/imaging/image_file.h>
#include <oncoqmc/mesh/mesh_settings.h>

namespace oncoqmc {
/// The label image that a mesh is made of, for settings that name one or Tissue maps. Those give a
/// segment for each name, with the labels 1, 2 and so on in their order.
Image read_tissue_labels(const MeshSettings &settings, const ImageSettings &images);
} // namespace oncoqmc
