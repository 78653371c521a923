#include <oncoqmc/fields/matern_operator.h>
#include <oncoqmc/mesh/cell_quadrature.h>

#include <algorithm>

namespace oncoqmc {
MaternMatrices::MaternMatrices(const Mesh &mesh, double correlation_length,
                               FieldSettings::Boundary boundary, Index first_row, Index n_rows)
    : size(mesh.vertices.size()), first_row(first_row)
{
  const double d = mesh.dimension, nu = 2 - d / 2, k = std::sqrt(8 * nu) / correlation_length;
  const double gamma = 1 / (std::pow(k, nu) * std::sqrt(std::pow(4 * pi, d / 2) / std::tgamma(nu)));
  const double delta = gamma * k * k, beta = std::sqrt(gamma * delta) / 1.42;

  const IndexLists neighbours = vertex_neighbours(mesh);
  for (Index row = first_row; row < first_row + n_rows; ++row) {
    std::vector<Index> list(neighbours[row].begin(), neighbours[row].end());
    columns.append_distinct(list);
  }
  mass.resize(columns.entries.size());
  elliptic.resize(mass.size());

  const auto is_mine = [&](Index row) { return row >= first_row && row - first_row < n_rows; };
  const auto for_each_entry = [&](const Cell &cell, unsigned n_corners, const auto &add) {
    for (unsigned i = 0; i < n_corners; ++i)
      for (unsigned j = 0; j < n_corners && is_mine(cell[i]); ++j) {
        const auto row = columns[cell[i] - first_row];
        add(i, j, std::lower_bound(row.begin(), row.end(), cell[j]) - columns.entries.data());
      }
  };

  CellQuadrature quadrature;
  for (const Cell &cell : mesh.cells) {
    if (std::none_of(cell.begin(), cell.end(), is_mine))
      continue;
    quadrature.reinit(mesh, cell);
    for_each_entry(cell, cell.size(), [&](unsigned i, unsigned j, std::size_t entry) {
      mass[entry] += quadrature.mass(i, j);
      elliptic[entry] += gamma * quadrature.stiffness(i, j) + delta * quadrature.mass(i, j);
    });
  }

  if (boundary == FieldSettings::Boundary::neumann)
    return;
  for (const Cell &face : classify_faces(mesh).boundary)
    if (mesh.dimension == 2) {
      const double length = norm(mesh.vertices[face[1]] - mesh.vertices[face[0]]);
      for_each_entry(face, 2, [&](unsigned i, unsigned j, std::size_t entry) {
        elliptic[entry] += beta * length / (i == j ? 3 : 6);
      });
    } else {
      quadrature.reinit(mesh, face);
      for_each_entry(face, face.size(), [&](unsigned i, unsigned j, std::size_t entry) {
        elliptic[entry] += beta * quadrature.mass(i, j);
      });
    }
}
} // namespace oncoqmc
