#pragma once

#include <oncoqmc/solver/systems/step_control.h>
#include <oncoqmc/solver/systems/waker.h>

namespace oncoqmc {
/// Takes one pack of a model with Equations through the operations of a scenario. Collective over
/// the mesh's parts.
///
/// A stage takes the reactions and the diffusivities from the state that it finds, and then solves
/// for the diffusion of each species on its own: see Stage. Every other operation that changes the
/// state is a function at each vertex: see SystemFormulas.
class SystemStepper {
public:
  /// Gets the index of each operation that leaves a new state, unless it is on a side step.
  using StateCallback = std::function<void(std::size_t index)>;

  SystemStepper(SystemWorkspace &workspace, const Scenario &scenario, PackInputs pack);

  /// One attempt, from the start to the end time. After a failure, `control` says whether shorter
  /// steps would help.
  StepFailure run(const PackObserver &observer, const StateCallback &on_new_state = {});

  /// Repeats a part of that without side steps, from the state before the `first` operation.
  void replay(std::size_t first, std::size_t end, const StateCallback &on_new_state);

  // The derivatives follow the same operations with these.

  /// Makes the workspace ready for a pass of the tangent or the adjoint. Returns its unknowns,
  /// which are all zero.
  std::vector<SpeciesState> start_derivative();

  /// Whether an operation leaves the state as it is. A dose of 0 does, though it has a derivative.
  static bool is_idle(const Operation &operation);

  /// That of an operation other than a stage, with its inputs made ready for the state `before`.
  PointwiseFunction &function_of(const Occasion &now, const Operands &before);

  /// Gives each species' solver its diffusivity, unless it has that already.
  StepFailure set_diffusivities(const Occasion &now, const Operands &species,
                                const BlockSet &awake);

  DiffusionStage diffusion_stage(const Operation &solve, unsigned species) const;
  static BlockKernels::Weights weights_of(const Operation &solve, double last_length);

  /// The views of a state. They last until the next call.
  Views views_of(const Occasion &now, const std::vector<const LaneVector *> &species);

  SystemWorkspace &workspace;
  PackSources sources;
  StepControl control;
  std::vector<Occasion> occasions; ///< One for each operation of the last attempt.

private:
  void list_occasions();
  void take_over_workspace();
  StepFailure apply(const Occasion &now);
  StepFailure start(const Occasion &now);
  StepFailure apply_function(const Occasion &now);
  StepFailure take_stage(const Occasion &now);
  StepFailure observe(const Occasion &now, const PackObserver &observer,
                      std::vector<Lanes> &totals);
  Views present_views(const Occasion &now);

  void allow_for_negative_start();
  void take_given_state();

  /// Each species' largest distance from rest on all parts; infinite where any is not finite.
  std::vector<Lanes> largest_distances() const;
  StepFailure require_finite(const std::vector<Lanes> &distances, const Occasion &now) const;
  StepFailure require_finite_labels(const Views &views, const Occasion &now) const;

  SystemState &state;
  Waker waker;
  const MPI_Comm parts;
  std::vector<Operation> halved_operations;
  std::map<unsigned, Occasion> diffusivity_since; ///< Of the species whose solvers have one.
  std::map<ViewNumber, LaneVector> view_values;
};
} // namespace oncoqmc
