#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// All that measuring needs of a cell, in 24 bytes.
struct Tetrahedron {
  std::array<Index, 4> corners;
  double measure;
};
} // namespace oncoqmc
