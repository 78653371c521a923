#include <oncoqmc/mesh/cell_quadrature.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>

namespace oncoqmc {
namespace {
template <int dim>
CellQuadrature::Reference tabulate(CellShape shape, const dealii::FiniteElement<dim> &element,
                                   const dealii::Quadrature<dim> &rule)
{
  CellQuadrature::Reference table{rule.get_weights(), {}, {}};
  table.values.resize(rule.size());
  table.gradients.resize(rule.size());
  for (unsigned q = 0; q < rule.size(); ++q)
    for (unsigned corner = 0; corner < n_corners(shape); ++corner) {
      const unsigned i = lexicographic_corner(shape, corner);
      table.values[q][corner] = element.shape_value(i, rule.point(q));
      for (unsigned d = 0; d < dim; ++d)
        table.gradients[q][corner][d] = element.shape_grad(i, rule.point(q))[d];
    }
  return table;
}

const CellQuadrature::Reference &reference_of(CellShape shape)
{
  using namespace dealii;
  static const std::array<CellQuadrature::Reference, 4> tables = {
      tabulate<2>(CellShape::triangle, FE_SimplexP<2>(1), QGaussSimplex<2>(2)),
      tabulate<2>(CellShape::quadrilateral, FE_Q<2>(1), QGauss<2>(2)),
      tabulate<3>(CellShape::tetrahedron, FE_SimplexP<3>(1), QGaussSimplex<3>(2)),
      tabulate<3>(CellShape::hexahedron, FE_Q<3>(1), QGauss<3>(2))};
  return tables[static_cast<unsigned>(shape)];
}
} // namespace

void CellQuadrature::reinit(const Mesh &mesh, const Cell &cell)
{
  reference = &reference_of(cell.shape);
  for (unsigned q = 0; q < size(); ++q) {
    Affine jacobian;
    for (unsigned d = 0; d < dimension_of(cell.shape); ++d) {
      jacobian.axes[d] = {};
      for (unsigned i = 1; i < cell.size(); ++i)
        jacobian.axes[d] = jacobian.axes[d] + reference->gradients[q][i][d] *
                                                  (mesh.vertices[cell[i]] - mesh.vertices[cell[0]]);
    }
    if (dimension_of(cell.shape) < mesh.dimension) {
      const Point normal = cross(jacobian.axes[0], jacobian.axes[1]);
      jacobian.axes[2] = (1 / norm(normal)) * normal;
    }
    weights[q] = reference->weights[q] * jacobian.determinant();
    const Affine inverse = jacobian.inverse();
    for (unsigned i = 0; i < cell.size(); ++i)
      for (unsigned d = 0; d < 3; ++d)
        gradients[q][i][d] = dot(inverse.axes[d], reference->gradients[q][i]);
  }
}

double CellQuadrature::lumped_mass(unsigned i) const
{
  double sum = 0;
  for (unsigned q = 0; q < size(); ++q)
    sum += weight(q) * value(i, q);
  return sum;
}

double CellQuadrature::mass(unsigned i, unsigned j) const
{
  double sum = 0;
  for (unsigned q = 0; q < size(); ++q)
    sum += weight(q) * value(i, q) * value(j, q);
  return sum;
}

double CellQuadrature::stiffness(unsigned i, unsigned j) const
{
  double sum = 0;
  for (unsigned q = 0; q < size(); ++q)
    sum += weight(q) * dot(gradient(i, q), gradient(j, q));
  return sum;
}

std::vector<double> lumped_masses(const Mesh &mesh, const std::function<double(int)> &density,
                                  const std::vector<bool> &removed)
{
  std::vector<double> masses(mesh.vertices.size());
  CellQuadrature quadrature;
  for (std::size_t c = 0; c < mesh.cells.size(); ++c) {
    if (!removed.empty() && removed[c])
      continue;
    const Cell &cell = mesh.cells[c];
    const double factor = density ? density(cell.tag) : 1;
    if (is_simplex(cell.shape)) {
      const double share = factor * mesh.signed_measure(cell) / cell.size();
      for (const Index vertex : cell)
        masses[vertex] += share;
    } else {
      quadrature.reinit(mesh, cell);
      for (unsigned i = 0; i < cell.size(); ++i)
        masses[cell[i]] += factor * quadrature.lumped_mass(i);
    }
  }
  return masses;
}
} // namespace oncoqmc
