#include <oncoqmc/fields/basis.h>
#include <oncoqmc/mesh/nodal_transfer.h>

#include <algorithm>

namespace oncoqmc {
void Basis::interpolate(const Domain &domain, const Basis &known, const Domain &known_domain)
{
  domain.groups.run([&] {
    if (storage.is_writer())
      std::fill(row(0), row(domain.part.mesh.vertices.size()), 0);
    transfer_rows(known_domain.part, known.row(0), n_terms, domain.part,
                  storage.is_writer() ? row(0) : nullptr);
  });
  storage.publish();
  eigenvalues = known.eigenvalues;
  residual = known.residual;
}
} // namespace oncoqmc
