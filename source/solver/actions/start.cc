#include <oncoqmc/solver/action.h>

namespace oncoqmc {
namespace {
/// Sets the first state. It is the same for all samples, unless it grows from uncertain seeds, or
/// lies behind a scan with an uncertain shift.
class Start : public Action {
  StepFailure apply(ForwardPass &pass, std::size_t /*index*/) const override
  {
    const PackInputs &first = pass.stepper.packs[0];
    const InitialCondition &initial = first.model.initial_condition;
    pass.stepper.set_remnant(0);
    if (!first.given.state.empty()) {
      pass.engine.set_state(PerPack<NodalLanes>(pass.stepper.packs.size(), first.given.state[0]));
      return {};
    }
    if (!initial.seeds && !first.shifts) {
      pass.engine.set_state(initial.values);
      return {};
    }
    PerPack<NodalLanes> states;
    for (const PackInputs &pack : pass.stepper.packs)
      states.push_back(initial.seeds ? initial.seeds->state(pack.unknowns_of_seeds)
                                     : initial.behind_scan(pack.shifts->at_start));
    pass.engine.set_state(states);
    return {};
  }

  StepFailure apply_tangent(TangentPass &pass, std::size_t /*index*/) const override
  {
    const PackInputs &pack = pass.pack;
    const InitialCondition &initial = pack.model.initial_condition;
    if (initial.seeds)
      initial.seeds->add_change(pack.unknowns_of_seeds, pass.change.seeds, pass.linear.tangent());
    else if (pack.shifts)
      pass.add(initial.slope_behind_scan(pack.shifts->at_start), pass.change.shifts.at_start);
    return {};
  }

  StepFailure apply_transpose(AdjointPass &pass, std::size_t /*index*/) const override
  {
    const PackInputs &pack = pass.pack;
    const InitialCondition &initial = pack.model.initial_condition;
    FieldVariation &by = pass.result.fields;
    if (initial.seeds)
      by.seeds = initial.seeds->derivatives(
          pack.unknowns_of_seeds, scaled(pass.pending, pass.linear.adjoint(), pass.scratch[0]));
    else if (pack.shifts)
      by.shifts.at_start =
          pass.derivative_through(initial.slope_behind_scan(pack.shifts->at_start));
    return {};
  }
};
} // namespace

const Action &actions::start = Start();
} // namespace oncoqmc
