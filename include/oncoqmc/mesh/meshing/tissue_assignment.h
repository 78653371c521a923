#pragma once

#include <oncoqmc/mesh/meshing/tissue_image.h>

namespace oncoqmc {
/// Gives each cell the tissue that fills most of it, and drops it if that is the outside and
/// `drop_outside` is set. A plain majority would starve thin tissues such as the cortex, so each
/// class gets a bonus that is tuned until its cells have the measure it has in the image.
///
/// On entry, a cell's tag is a number of its own, which seeds the breaking of ties.
void assign_tissues(Mesh &mesh, const TissueImage &image, bool drop_outside);
} // namespace oncoqmc
