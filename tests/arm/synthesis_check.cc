// Checks the field synthesis and the lanes' arithmetic against plain loops. It needs neither
// deal.II nor MPI, so that .ci/compilers can run it on an emulated ARM processor.
#include <oncoqmc/fields/synthesis.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

int main()
{
  using namespace oncoqmc;
  constexpr std::size_t n_vertices = 23, n_terms = 7;
  std::vector<double> basis(n_vertices * n_terms), scale(n_vertices, 0.3);
  std::vector<BatchCoefficients> coefficients(n_terms);
  for (std::size_t i = 0; i < basis.size(); ++i)
    basis[i] = std::sin(i);
  for (std::size_t i = 0; i < n_terms * max_batch_size; ++i)
    coefficients[i % n_terms][i / n_terms] = std::cos(i);
  std::vector<LaneVector> packs(3, LaneVector(n_vertices));
  std::vector<Lanes> sums(n_terms);
  const Simd simd = Simd::select(InstructionSet::automatic).value();
  synthesize(simd, {basis.data(), n_terms, coefficients, scale.data(), 0, packs}, 0, n_vertices);
  project_onto_basis(simd, basis.data(), n_terms, packs[0].data(), 0, n_vertices, sums);

  double error = 0;
  for (std::size_t vertex = 0; vertex < n_vertices; ++vertex) {
    for (unsigned sample = 0; sample < packs.size() * n_lanes; ++sample) {
      double z = 0;
      for (std::size_t k = 0; k < n_terms; ++k)
        z += basis[vertex * n_terms + k] * coefficients[k][sample];
      error += std::abs(packs[sample / n_lanes][vertex][sample % n_lanes] - std::exp(0.3 * z));
    }
    sums[2] += -basis[vertex * n_terms + 2] * packs[0][vertex];
  }
  error += std::abs(sums[2][5]);
  std::printf("%s: the errors add up to %.1e\n", simd.name().c_str(), error);
  return error < 1e-11 ? 0 : 1;
}
