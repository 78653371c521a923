#include <oncoqmc/base/text.h>
#include <oncoqmc/fields/field_model.h>

#include <algorithm>
#include <complex>

namespace oncoqmc {
namespace {
/// nominal * (1 + amplitude * sum over k of y_k k^-decay prod over d of sin(k pi s_d)), where s is
/// the position in the mesh's bounding box, scaled to [0, 1].
class UniformField : public FieldModel {
public:
  explicit UniformField(Input field) : field(field) {}

  void declare(ParameterTable &table) override
  {
    table.section("Uniform", [&] {
      table.add("Amplitude", amplitude, {0, 1e6}, "",
                "Term k is amplitude * k^-decay * y_k times a product of sines, relative to the "
                "nominal value, with y_k in [-1/2, 1/2].");
      table.add("Decay", decay, {0, 100}, "", "The power with which the terms fall.");
    });
  }

  Law law() const override { return Law::uniform; }
  std::string basis_key() const override { return "sines"; }
  bool basis_depends_on_mesh() const override { return false; }

  void check(const Domain &domain, std::size_t n_terms, double least_nominal) const override
  {
    if (field == diffusion_input && on_any_rank(least_nominal <= 0, domain.part.comm))
      throw InputError("Diffusion/Nominal value", "it reaches zero, which a uniform field must not",
                       "Give a positive value, or set Model = deterministic");
    const std::vector<double> sizes = weights(n_terms);
    double bound = 0, swing = 0;
    for (const double size : sizes)
      bound += size / 2;
    std::vector<double> row(n_terms);
    for (Index vertex = 0; bound >= 1 && vertex < domain.part.n_owned; ++vertex) {
      fill_row(row.data(), n_terms, domain, vertex);
      double sum = 0;
      for (std::size_t k = 0; k < n_terms; ++k)
        sum += sizes[k] * std::abs(row[k]) / 2;
      swing = std::max(swing, sum);
    }
    swing = reduce(swing, MPI_MAX, domain.part.comm);
    if (field == diffusion_input ? swing >= 1 : swing > 1)
      throw InputError(
          format("{}/Uniform/Amplitude", input_sections[field]),
          format("the coefficient can turn {}: {} terms reach {:.3g} times the nominal value",
                 swing > 1 ? "negative" : "zero", n_terms, -swing),
          format("Keep the amplitude below {:.3g}, or raise the Decay", 0.995 * amplitude / swing));
  }

  std::shared_ptr<Basis> make_basis(std::size_t n_terms, const Domain &domain,
                                    const KlSettings & /*kl*/) const override
  {
    auto basis = std::make_shared<Basis>(domain, n_terms);
    const std::size_t n_to_fill = basis->storage.is_writer() ? basis->n_rows : 0;
    for (Index vertex = 0; vertex < n_to_fill; ++vertex)
      fill_row(basis->row(vertex), n_terms, domain, vertex);
    basis->storage.publish();
    return basis;
  }

  Series make_series(std::shared_ptr<const Basis> basis, std::size_t n_terms,
                     const Domain & /*domain*/) const override
  {
    return {std::move(basis), weights(n_terms), {}, decay};
  }

private:
  std::vector<double> weights(std::size_t n_terms) const
  {
    std::vector<double> list;
    for (std::size_t k = 1; k <= n_terms; ++k)
      list.push_back(amplitude * std::pow(k, -decay));
    return list;
  }

  static void fill_row(double *row, std::size_t n_terms, const Domain &domain, Index vertex)
  {
    const BoundingBox &box = domain.figures.box;
    std::fill_n(row, n_terms, 1);
    for (unsigned d = 0; d < domain.figures.dimension; ++d) {
      const double s = (domain.part.mesh.vertices[vertex][d] - box.low[d]) / box.extent()[d];
      const std::complex<double> turn = std::polar(1.0, pi * s);
      std::complex<double> power = turn;
      for (std::size_t k = 0; k < n_terms; ++k, power *= turn)
        row[k] *= power.imag();
    }
  }

  Input field;
  double amplitude = 0.5, decay = 2;
};

const bool registered =
    FieldModels::add({"uniform", "a sine series with uniform coefficients", 10,
                      [](Input field) { return std::make_unique<UniformField>(field); }});
} // namespace
} // namespace oncoqmc
