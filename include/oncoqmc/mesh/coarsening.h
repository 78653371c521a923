#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// A mesh of boxes of about this size, cut into simplices, that follows any other mesh roughly: it
/// has the boxes that the other fills by a third or more, each with its main tissue.
Mesh coarsen(const Mesh &fine, double size);
} // namespace oncoqmc
