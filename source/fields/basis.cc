#include <oncoqmc/fields/basis.h>
#include <oncoqmc/mesh/point_locator.h>

#include <complex>

namespace oncoqmc {
void fill_with_sines(Basis &basis, const Mesh &mesh, const BoundingBox &box)
{
  for (Index vertex = 0; basis.storage.is_writer() && vertex < mesh.vertices.size(); ++vertex) {
    double *row = basis.row(vertex);
    std::fill_n(row, basis.n_terms, 1);
    for (unsigned d = 0; d < mesh.dimension; ++d) {
      const double s = (mesh.vertices[vertex][d] - box.low[d]) / box.extent()[d];
      const std::complex<double> turn = std::polar(1.0, pi * s);
      std::complex<double> power = turn;
      for (std::size_t k = 0; k < basis.n_terms; ++k, power *= turn)
        row[k] *= power.imag();
    }
  }
  basis.storage.publish();
}

void fill_by_interpolation(Basis &basis, const Mesh &fine, const Basis &known, const Mesh &coarse)
{
  const PointLocator locator(coarse);
  for (Index vertex = 0; basis.storage.is_writer() && vertex < fine.vertices.size(); ++vertex) {
    const Interpolation interpolation = locator.locate(fine.vertices[vertex]).value();
    for (std::size_t k = 0; k < basis.n_terms; ++k)
      basis.row(vertex)[k] = interpolation(known.row(0) + k, known.n_terms);
  }
  basis.storage.publish();
  basis.eigenvalues = known.eigenvalues;
  basis.residual = known.residual;
}
} // namespace oncoqmc
