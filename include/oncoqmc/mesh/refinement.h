#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// Halves every edge. The children keep their parent's tag.
Mesh refine(const Mesh &mesh);
} // namespace oncoqmc
