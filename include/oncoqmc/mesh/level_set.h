#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// A value at each corner of a cell.
using CornerValues = std::array<double, 8>;

/// The measure of that part of a cell in which the interpolant of `values` is not negative.
/// `measure` is that of the whole cell. This is exact on simplices; other cells are split into
/// simplices for it.
double measure_above_zero(const Mesh &mesh, const Cell &cell, double measure,
                          const CornerValues &values);

/// Its derivatives by the values.
CornerValues differentiate_measure_above_zero(const Mesh &mesh, const Cell &cell, double measure,
                                              const CornerValues &values);

/// The measure of that part of a mesh in which the interpolant of nodal values is at least a level.
/// `is_removed` is empty, or says for each cell whether to leave it out.
double measure_at_least(double level, const std::vector<double> &values, const Mesh &mesh,
                        const std::vector<bool> &is_removed = {});
} // namespace oncoqmc
