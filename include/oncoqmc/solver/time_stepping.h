#pragma once

#include <oncoqmc/model/model.h>
#include <oncoqmc/model/treatment_effects.h>
#include <oncoqmc/solver/engine.h>

namespace oncoqmc {
/// Looks at one pack while it advances.
struct PackObserver {
  /// For each moment of the scenario, whether `on_state` is to be called there. May be empty.
  std::vector<bool> wanted;
  std::function<void(std::size_t moment, const LaneVector &u)> on_state;

  /// If set, it is called at the end, with the integral of u at every moment.
  std::function<void(const std::vector<Lanes> &totals)> on_totals;
};

/// Why a lane's sample cannot be solved. The message continues "the sample failed: ".
struct LaneFailure {
  unsigned lane;
  std::string message;
};

/// Takes one pack of a batch through the operations of a scenario. It owns the scheme and the
/// treatment, and hands each implicit stage to an engine. Collective over the mesh's parts.
class TimeStepper {
public:
  TimeStepper(Engine &engine, const Model &model, const Scenario &scenario,
              const FieldBatch &fields, unsigned pack);

  /// From day 0 to the end time. Calls `after_stage`, if set, with the index of each solve that is
  /// not on a side step.
  std::optional<LaneFailure> run(const PackObserver &observer,
                                 const std::function<void(std::size_t)> &after_stage = nullptr);

  /// As run(), for the engines of an EnginePair. Returns whether both packs were solved.
  static bool run_in_turn(TimeStepper &first, const PackObserver &first_observer,
                          TimeStepper &second, const PackObserver &second_observer);

  /// As run(), between two operations and without side steps, for an engine in the state before.
  void replay(std::size_t first, std::size_t end,
              const std::function<void(std::size_t)> &after_stage);

  /// Gives the engine the coefficients of a solve. Unless `anew`, only those that depend on time.
  void set_coefficients(const Operation &solve, bool anew);

  /// The solve at this index of the operations.
  StageProblem problem(std::size_t index, const NodalLanes &survival, const NodalLanes &rate) const;

  const Coefficient &known(unsigned field) const
  {
    return field == diffusion_input ? model.diffusion : model.proliferation;
  }
  PackCoefficient coefficient(unsigned field, double time) const
  {
    return fields.coefficient(field, pack, known(field).nominal(time));
  }

  Engine &engine;
  const Scenario &scenario;
  const TreatmentEffects effects;

private:
  /// What a run carries from one operation to the next.
  struct Progress {
    const PackObserver &observer;
    NodalLanes pending = everywhere(1); ///< Factors wait here for the next solve to apply them.
    NodalLanes pending_at_branch = pending;
    std::any state_at_branch = {};
    std::vector<Lanes> totals = {};
    bool is_first_solve = true;
  };

  std::optional<LaneFailure> perform(std::size_t index, Progress &progress);
  std::optional<LaneFailure> observe(std::size_t moment, Progress &progress);

  /// Finds each stage's margin and amplification, or a sample for which a step is too long.
  std::optional<LaneFailure> look_ahead();

  LaneSet solve(std::size_t index, NodalLanes &pending, bool anew);

  const Model &model;
  const FieldBatch &fields;
  unsigned pack;
  std::vector<double> margins, amplifications; ///< For each operation.
};

/// The first of some lanes that did not converge at a time.
LaneFailure no_convergence(LaneSet lanes, double time);
} // namespace oncoqmc
