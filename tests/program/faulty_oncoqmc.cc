// The program with two plug-ins that throw on one rank. FAULT names the place, and FAULTY_RANK the
// rank.
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/program.h>
#include <oncoqmc/fields/field_model.h>
#include <oncoqmc/forward/quantity.h>

#include <algorithm>
#include <cstdlib>

namespace oncoqmc {
namespace {
void fail_at(const std::string &place)
{
  const char *fault = std::getenv("FAULT"), *rank = std::getenv("FAULTY_RANK");
  if (fault && rank && fault == place && to_integer(rank) == rank_in(MPI_COMM_WORLD))
    throw Failure("planted fault in " + place);
}

/// One flat term, made between collective calls as a real basis is.
class FaultyField : public FieldModel {
public:
  void declare(ParameterTable &) override {}
  Law law() const override { return Law::uniform; }
  void check(const Domain &domain, std::size_t, double) const override
  {
    fail_at("check");
    reduce(0.0, MPI_SUM, domain.part.comm);
  }
  std::string basis_key() const override { return "faulty"; }
  bool basis_depends_on_mesh() const override { return false; }
  std::shared_ptr<Basis> make_basis(std::size_t n_terms, const Domain &domain,
                                    const KlSettings &) const override
  {
    auto basis = std::make_shared<Basis>(domain, n_terms);
    fail_at("basis");
    reduce(0.0, MPI_SUM, domain.groups.world);
    std::fill_n(basis->row(0), basis->storage.is_writer() ? basis->n_rows * n_terms : 0, 0.1);
    basis->storage.publish();
    return basis;
  }
  Series make_series(std::shared_ptr<const Basis> basis, std::size_t n_terms,
                     const Domain &) const override
  {
    return {std::move(basis), std::vector<double>(n_terms, 1)};
  }
};

class FaultyMeasure : public StateMeasure {
  Lanes value(const Snapshot &) override
  {
    if (++n_calls == 3)
      fail_at("solve");
    return {};
  }
  Lanes add_derivatives(const Snapshot &, const Lanes &, const ByViews &) override { return {}; }

  int n_calls = 0;
};

class FaultyQuantity : public Quantity {
public:
  std::unique_ptr<StateMeasure> make_measure(const Discretization &, const Remnant &) const override
  {
    return std::make_unique<FaultyMeasure>();
  }
  std::vector<double> values(const SampleHistory &history) const override
  {
    return history.scenario.output_times();
  }
};

const bool registered = FieldModels::add({"faulty", "a test", 90,
                                          [](Input) { return std::make_unique<FaultyField>(); }}) &&
                        Quantities::add({"clock",
                                         {"Clock", "Clock"},
                                         Quantity::Unit::days,
                                         90,
                                         std::make_shared<FaultyQuantity>()});
} // namespace
} // namespace oncoqmc

int main(int argc, char **argv)
{
  return oncoqmc::run_program(argc, argv);
}
