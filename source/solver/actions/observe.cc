#include <oncoqmc/solver/action.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Notes the integral of u, which fails unless it is finite.
StepFailure take_totals(ForwardPass &pass)
{
  const PerPack<Lanes> totals = pass.engine.integrate(pass.pending);
  for (unsigned pack = 0; pack < totals.size(); ++pack) {
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (!std::isfinite(totals[pack][lane]))
        return {{lane, "its solution is not finite.\n  Check the coefficients."}};
    pass.totals[pack].push_back(totals[pack]);
  }
  return {};
}

/// An engine may have to copy its state for others to see. It then copies only what they ask for.
void show_state(Engine &engine, unsigned pack, const std::function<void(const Views &)> &observe)
{
  const LaneVector *whole = nullptr;
  Views state([&](ViewNumber) -> const LaneVector & {
    if (!whole)
      whole = &engine.state(pack);
    return *whole;
  });
  state.bounds_of_blocks = engine.bounds_of_blocks();
  state.u_within = [&](const VertexRanges &ranges) -> const LaneVector & {
    return whole ? *whole : engine.state_within(pack, ranges);
  };
  observe(state);
}

/// Shows the state of a moment to those who want it. For the adjoint, this is where a number's
/// derivatives by that state come in.
class Observe : public Action {
  StepFailure apply(ForwardPass &pass, std::size_t index) const override
  {
    const std::size_t moment = pass.operation(index).moment;
    const auto wants_totals = [](const PackObserver &observer) { return bool(observer.on_totals); };
    if (moment == pass.stepper.scenario.last_moment() ||
        std::any_of(pass.observers.begin(), pass.observers.end(), wants_totals))
      if (StepFailure failure = take_totals(pass))
        return failure;

    for (unsigned pack = 0; pack < pass.observers.size(); ++pack) {
      const PackObserver &observer = pass.observers[pack];
      if (!observer.wants(moment))
        continue;
      pass.apply_pending();
      show_state(pass.engine, pack, [&](const Views &state) { observer.on_state(moment, state); });
    }
    return {};
  }

  StepFailure apply_tangent(TangentPass &pass, std::size_t index) const override
  {
    if (const std::size_t moment = pass.operation(index).moment; pass.wanted[moment]) {
      const LaneVector &u = pass.trajectory.recall(index);
      pass.observe(moment, scaled(pass.pending, u, pass.scratch[0]),
                   scaled(pass.pending, pass.linear.tangent(), pass.scratch[1]));
    }
    return {};
  }

  StepFailure apply_transpose(AdjointPass &pass, std::size_t index) const override
  {
    if (const std::size_t moment = pass.operation(index).moment; pass.wanted[moment]) {
      const LaneVector &u = pass.trajectory.recall(index);
      LaneVector &adjoint = pass.linear.adjoint();
      scaled(std::exchange(pass.pending, everywhere(1)), adjoint, adjoint);
      pass.source(moment, scaled(pass.jumps_up_to(index), u, pass.scratch[0]), adjoint);
    }
    return {};
  }
};
} // namespace

const Action &actions::observe = Observe();
} // namespace oncoqmc
