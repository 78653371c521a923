#include <oncoqmc/base/text.h>
#include <oncoqmc/formulas/pointwise_function.h>
#include <oncoqmc/forward/quantity_list.h>
#include <oncoqmc/mesh/cell_quadrature.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
ViewNumber view_of(unsigned own_symbol)
{
  return own_symbol == symbol::tumor ? view_of_tumor
                                     : view_of_species(own_symbol - symbol::first_species);
}

/// The sum over the vertices of the lumped mass times the integrand. A vertex between tissues gives
/// each its own share of that mass, so a tissue's border is as sharp as in the mesh.
class IntegralMeasure : public StateMeasure {
public:
  IntegralMeasure(const Integral &integral, const Discretization &discretization,
                  const Remnant &remnant)
      : name(integral.name), n_vertices(remnant.masses.size())
  {
    const Mesh &mesh = discretization.part().mesh;
    for (const auto &[integrand, tags] : group_tags(integral)) {
      const auto is_inside = [&own = tags](int tag) { return own.count(tag) > 0 ? 1.0 : 0.0; };
      regions.push_back({{{integrand}, symbol::is_of_state, discretization.simd},
                         tags.size() == integral.tags.size()
                             ? remnant.masses
                             : lumped_masses(mesh, is_inside, remnant.is_removed)});
    }
    for (unsigned d = 0; d < 3; ++d)
      if (depends_on({integral.integrand}, symbol::x + d))
        for (Index vertex = 0; vertex < n_vertices; ++vertex)
          fixed_inputs[symbol::x + d].push_back(Lanes::all(mesh.world_position(vertex)[d]));
    for (unsigned m = 0; m < integral.maps->size(); ++m)
      if (depends_on({integral.integrand}, symbol::first_map + m))
        for (Index vertex = 0; vertex < n_vertices; ++vertex)
          fixed_inputs[symbol::first_map + m].push_back(Lanes::all((*integral.maps)[m][vertex]));
  }

  Lanes value(const Snapshot &now) override
  {
    Lanes sum = {};
    for (Region &region : regions)
      run(region.function.values(), region, now, 1,
          [&](std::size_t, std::size_t, const Lanes &term) { sum += term; });
    require_finite(sum, "it", now);
    return sum;
  }

  Lanes add_derivatives(const Snapshot &now, const Lanes &factor,
                        const ByViews &derivatives) override
  {
    Lanes sum = {}; // It is finite only if all slopes are.
    for (Region &region : regions) {
      std::vector<LaneVector *> targets;
      for (const unsigned own : region.function.varying)
        targets.push_back(&derivatives[view_of(own)]);
      run(region.function.transpose(), region, now, targets.size(),
          [&](std::size_t target, std::size_t vertex, const Lanes &slope) {
            (*targets[target])[vertex] += factor * slope;
            sum += slope;
          });
    }
    require_finite(sum, "its derivative", now);
    return {}; // An integral has no level.
  }

private:
  /// Tissues in which the integrand is the same formula.
  struct Region {
    PointwiseFunction function;
    std::vector<double> masses;
  };

  static std::vector<std::pair<Formula, std::set<int>>> group_tags(const Integral &integral)
  {
    std::vector<std::pair<Formula, std::set<int>>> groups;
    for (const int tag : integral.tags) {
      const Formula own = integral.in_cells_of(tag);
      const auto group = std::find_if(groups.begin(), groups.end(), [&](const auto &known) {
        return are_alike(known.first, own);
      });
      if (group != groups.end())
        group->second.insert(tag);
      else if (!own.is(0))
        groups.emplace_back(own, std::set{tag});
    }
    return groups;
  }

  /// Calls `take(output, vertex, mass * value)` for each output at each vertex of the region.
  template <typename Take>
  void run(Program &program, const Region &region, const Snapshot &now, std::size_t n_outputs,
           const Take &take) const
  {
    const Lanes time = Lanes::all(now.time), one = Lanes::all(1);
    program.bind([&](Variable variable) -> Operand {
      if (variable.role == Variable::Role::weight)
        return {&one, 0};
      if (variable.symbol == symbol::time)
        return {&time, 0};
      return {symbol::is_of_state(variable.symbol) ? now.state[view_of(variable.symbol)].data()
                                                   : fixed_inputs.at(variable.symbol).data(),
              1};
    });
    for (std::size_t first = 0; first < n_vertices; first += Program::longest_block) {
      const std::size_t count = std::min(Program::longest_block, n_vertices - first);
      program.run(first, count);
      for (std::size_t output = 0; output < n_outputs; ++output) {
        const Operand values = program.output(output);
        for (std::size_t i = 0; i < count; ++i)
          if (const double mass = region.masses[first + i]; mass > 0)
            take(output, first + i, mass * values[i]);
      }
    }
  }

  /// A state that is not finite itself is left to the solver, which knows the cause.
  void require_finite(const Lanes &sum, const char *what, const Snapshot &now) const
  {
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      if (std::isfinite(sum[lane]))
        continue;
      const LaneVector &u = now.state[view_of_tumor];
      if (std::all_of(u.begin(), u.end(), [&](const Lanes &at) { return std::isfinite(at[lane]); }))
        throw InputError(
            integrals_parameter,
            format("for {}, {} is no finite number on day {:g}", quote(name), what, now.time),
            "Check its divisions, roots and logarithms. The state too may be 0 or a little below, "
            "so write as in log(max(u, 1e-12))");
    }
  }

  std::string name;
  std::size_t n_vertices;
  std::vector<Region> regions;
  std::map<unsigned, LaneVector> fixed_inputs; ///< The place and the maps, by their symbols.
};

/// A measure of the last state.
class FinalMeasure : public Functional {
public:
  FinalMeasure(std::unique_ptr<StateMeasure> measure, const Scenario &scenario)
      : measure(std::move(measure)), last(scenario.last_moment()),
        time(scenario.moments.back().time)
  {
  }

  bool depends_on(std::size_t moment) const override { return moment == last; }

  Lanes term(std::size_t /*moment*/, const Views &state) const override
  {
    return measure->value({state, time});
  }

  void add_derivatives(std::size_t /*moment*/, const Views &state,
                       const ByViews &derivatives) const override
  {
    measure->add_derivatives({state, time}, Lanes::all(1), derivatives);
  }

private:
  std::unique_ptr<StateMeasure> measure;
  std::size_t last;
  double time;
};

/// One of the Integrals. It is in no registry, since each study has its own.
class TypedIntegral : public Quantity {
public:
  explicit TypedIntegral(Integral integral) : integral(std::move(integral)) {}

  std::unique_ptr<StateMeasure> make_measure(const Discretization &discretization,
                                             const Remnant &remnant) const override
  {
    return std::make_unique<IntegralMeasure>(integral, discretization, remnant);
  }

  std::vector<double> values(const SampleHistory &history) const override
  {
    return history.at_outputs(history.measured);
  }

  std::unique_ptr<Functional> make_functional(const Discretization &discretization,
                                              const Scenario &scenario) const override
  {
    return std::make_unique<FinalMeasure>(
        make_measure(discretization, discretization.remnant_at(scenario.moments.back())), scenario);
  }

  bool can_be_minimised() const override
  {
    return depends_on({integral.integrand}, symbol::is_of_state) && !integral.has_jumps();
  }

private:
  Integral integral;
};
} // namespace

QuantityEntry make_quantity(const Integral &integral)
{
  QuantityEntry entry = {integral.name,
                         {integral.name, integral.name},
                         Quantity::Unit::measure,
                         0,
                         std::make_shared<TypedIntegral>(integral)};
  entry.is_integral = true;
  return entry;
}
} // namespace oncoqmc
