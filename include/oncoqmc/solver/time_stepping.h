#pragma once

#include <oncoqmc/solver/discretization.h>
#include <oncoqmc/solver/pack_inputs.h>
#include <oncoqmc/solver/views.h>

namespace oncoqmc {
/// Looks at one attempt to solve a pack. It needs only the parts that it uses.
struct PackObserver {
  bool wants(std::size_t moment) const { return !wanted.empty() && wanted[moment]; }

  /// For each moment of the scenario, whether `on_state` is to be called there. The attempt may
  /// still fail then, and the next one gets a new observer.
  std::vector<bool> wanted = {};
  std::function<void(std::size_t moment, const Views &state)> on_state = nullptr;

  // These commit the results. They are called in this order, and only once all has succeeded.
  /// Gets the integral of u at every moment.
  std::function<void(const std::vector<Lanes> &totals)> on_totals = nullptr;
  std::function<void(const Views &state)> on_final_state = nullptr;
};

/// An observer that calls two others, in this order.
PackObserver both(PackObserver first, PackObserver second);

/// Why a lane's sample cannot be solved. The message continues "the sample failed: ".
struct LaneFailure {
  unsigned lane;
  std::string message;
};

/// Nothing, unless something has failed.
using StepFailure = std::optional<LaneFailure>;

/// A failure for the first of these lanes, if there are any.
StepFailure no_convergence(LaneSet lanes, double time);

/// Takes the packs that an engine holds through the operations of a scenario, each by its Action.
/// Collective over the mesh's parts.
///
/// A step needs dt * proliferation < 1. A sample that is too fast for that halves all its steps
/// until it holds, while the others of its pack keep theirs: see Scenario::operations_with().
class TimeStepper {
public:
  /// Gets the index of each operation that leaves a new state, unless it is on a side step.
  using StateCallback = std::function<void(std::size_t index)>;

  TimeStepper(Engine &engine, const Discretization &discretization, const Scenario &scenario,
              PerPack<PackInputs> packs);

  /// From the start to the end time.
  StepFailure run(const PerPack<PackObserver> &observers, const StateCallback &on_new_state = {});

  /// Repeats a part of run() without side steps, for an engine in the state before the `first`
  /// operation.
  void replay(std::size_t first, std::size_t end, const StateCallback &on_new_state);

  /// Those of the scenario, or with the halved steps once run() has found them.
  const std::vector<Operation> &operations() const
  {
    return halved_operations.empty() ? scenario.operations : halved_operations;
  }
  const Halvings &halvings() const { return own_halvings; }

  /// The solve at this index of the operations.
  const StageProblem &problem(std::size_t index) const { return problems[index]; }

  /// Gives the engine those coefficients of a solve that it does not have yet.
  void set_coefficients(const Operation &solve);

  /// Has the engine work in the tissue that so many surgeries leave.
  void set_remnant(unsigned n_surgeries);

  /// Call this when others have used the engine.
  void forget_coefficients()
  {
    solve_in_engine = nullptr;
    remnant_in_engine.reset();
  }

  Engine &engine;
  const Discretization &discretization;
  const Scenario &scenario;
  const PerPack<PackInputs> packs;
  unsigned most_halvings = scenario.grid.most_halvings();

private:
  /// Each lane's largest rate of growth, and the largest product of that and a step.
  struct Speeds {
    bool is_too_fast(unsigned lane) const { return in_a_step[lane] >= 1; }
    bool is_any_too_fast() const;

    Lanes per_day = {}, in_a_step = {};
  };

  /// Also sets the problems, which hold if no sample is too fast.
  Speeds look_ahead();

  /// Fails for a sample that would need more than the most halvings.
  StepFailure halve_steps_as_needed();

  PerPack<PackCoefficient> coefficients(unsigned field, const Operation &solve) const;

  Halvings own_halvings = {};
  std::vector<Operation> halved_operations;
  std::vector<StageProblem> problems;         ///< For each operation that is a solve.
  const Operation *solve_in_engine = nullptr; ///< The engine has its coefficients.
  std::optional<unsigned> remnant_in_engine;
};
} // namespace oncoqmc
