#include <oncoqmc/base/text.h>
#include <oncoqmc/fields/field_settings.h>

namespace oncoqmc {
void FieldSettings::declare(ParameterTable &table)
{
  table.add_choice("Model", model, {"deterministic", "uniform", "lognormal"},
                   "No randomness, a sine series with uniform coefficients, or the exponential of "
                   "a Matern field.");
  table.add("Terms", terms, {1, 100000}, "The number of terms of the random series.");
  table.section("Uniform", [&] {
    table.add("Amplitude", amplitude, {0, 1e6}, "",
              "Term k is amplitude * k^-decay * y_k times a product of sines, relative to the "
              "nominal value, with y_k in [-1/2, 1/2].");
    table.add("Decay", decay, {0, 100}, "", "The power with which the terms fall.");
  });
  table.section("Lognormal", [&] {
    table.add("Variance", variance, {0, 100}, "", "The variance of the logarithm in free space.");
    table.add("Correlation length", correlation_length, {1e-9, 1e9}, "mm",
              "The distance at which the correlation has fallen to about 0.14.");
    table.add_choice("Form", form, {"scaled", "shifted"}, "nominal * exp(Z), or nominal + exp(Z).");
    table.add_choice("Boundary", boundary, {"robin", "neumann"},
                     "The boundary condition of the covariance operator. neumann inflates the "
                     "variance near the boundary.");
    table.add("Normalize variance", normalize_variance,
              "Rescales Z to the given Variance at every vertex.");
  });
}

void KlSettings::declare(ParameterTable &table)
{
  table.section("Karhunen-Loeve", [&] {
    table.add_choice("Solver", solver, {"auto", "cholesky", "amg"},
                     "Sparse Cholesky on one process, or algebraic multigrid on the ranks of one "
                     "sample. auto takes Cholesky where it fits.");
    table.add("Tolerance", tolerance, {1e-9, 1e-2}, "",
              "The relative residual allowed in an eigenpair. An eigenvalue's error is at most "
              "twice this.");
    table.add_path("Cache directory", cache_directory, ParameterTable::PathKind::directory,
                   "a folder, the word none, or nothing",
                   "Where expansions are kept for later runs. Empty: oncoqmc in the user's cache "
                   "folder.",
                   [](const std::string &text) { return fold(text) != "none"; });
  });
}

std::vector<Term> interleave_terms(const FieldPair &fields)
{
  std::vector<Term> terms;
  for (std::size_t k = 0; k < std::max(fields[0].n_terms(), fields[1].n_terms()); ++k)
    for (unsigned field = 0; field < n_fields; ++field)
      if (k < fields[field].n_terms())
        terms.push_back({field, k});
  return terms;
}
} // namespace oncoqmc
