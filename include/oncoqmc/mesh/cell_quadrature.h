#pragma once

#include <oncoqmc/mesh/mesh.h>

#include <functional>

namespace oncoqmc {
/// The linear shape functions of one cell at its Gauss points: FEValues for a plain Mesh, with
/// deal.II's elements and rules, but without the memory that a Triangulation takes.
class CellQuadrature {
public:
  /// `cell` may also be a face of a 3D mesh.
  void reinit(const Mesh &mesh, const Cell &cell);

  unsigned size() const { return reference->weights.size(); }

  /// The weight times the Jacobian determinant; negative where the cell is inverted.
  double weight(unsigned q) const { return weights[q]; }
  double value(unsigned corner, unsigned q) const { return reference->values[q][corner]; }
  const Point &gradient(unsigned corner, unsigned q) const { return gradients[q][corner]; }

  /// The integrals of phi_i and of phi_i phi_j.
  double lumped_mass(unsigned i) const;
  double mass(unsigned i, unsigned j) const;

  /// The integral of grad phi_i . grad phi_j.
  double stiffness(unsigned i, unsigned j) const;

  struct Reference {
    std::vector<double> weights;
    std::vector<std::array<double, 8>> values;
    std::vector<std::array<Point, 8>> gradients;
  };

private:
  const Reference *reference = nullptr;
  std::array<double, 8> weights = {};
  std::array<std::array<Point, 8>, 8> gradients = {};
};

/// The row sums of the mass matrix; with a `density`, each cell counts as much as its tag has.
/// Cells that are marked as `removed` do not count.
std::vector<double> lumped_masses(const Mesh &mesh,
                                  const std::function<double(int)> &density = nullptr,
                                  const std::vector<bool> &removed = {});
} // namespace oncoqmc
