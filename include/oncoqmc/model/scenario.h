#pragma once

#include <oncoqmc/model/events.h>

namespace oncoqmc {
/// Doses that act together: as a factor on u at an instant, or as a death rate during a step.
struct Effect {
  /// The second-order scheme splits a drug's effect between the ends of a step.
  enum class DrugPart { none, before, during, after };

  std::vector<std::size_t> fractions; ///< Of the plan's radiotherapy.
  double drug = 0;                    ///< The exposure or rate, at unit concentration.
  DrugPart drug_part = DrugPart::none;
};

/// One thing that time stepping does to the state. This only describes it: solver/action.h does it.
struct Operation {
  enum class Kind {
    start,   ///< Set the state of day 0, or that of the seeds. Always the first.
    jump,    ///< Multiply by what survives `effect`.
    solve,   ///< Take `stage`, with `effect` as the death rate.
    observe, ///< The state is now that of `moment`.
    restart, ///< Correct the state by the latest scans.
    surgery, ///< Remove the next cavity.
    branch,  ///< Save the state; what follows is a side step to an output time.
    rejoin   ///< Restore it.
  };

  Kind kind;
  double start = 0, end = 0; ///< Of the step.
  Effect effect;
  Stage stage = {};
  std::size_t moment = 0;
  bool on_side_step = false;

  /// Of a solve or a surgery: those so far, which say what tissue is left.
  unsigned n_surgeries = 0;

  /// The lanes whose samples take steps of another length, and so wait. For them all rates are
  /// zero, which leaves their state as it is.
  LaneSet waiting = {};

  /// Whether it leaves a state of its own, and not merely a factor on an earlier one.
  bool makes_state() const
  {
    return kind == Kind::start || kind == Kind::solve || kind == Kind::restart ||
           kind == Kind::surgery;
  }
  bool is_before_day_0() const { return start < 0; }

  /// 0 in the waiting lanes, and 1 in the others.
  Lanes activity() const;
};

/// For each lane of a pack, how often its sample halves the Time step.
using Halvings = std::array<unsigned, n_lanes>;

/// A time at which the state can be seen. The instant of a dose or a surgery has one before and one
/// after it.
struct Moment {
  double time;
  std::size_t previous; ///< The moment from which the state came here; 0 for the first.
  unsigned n_surgeries; ///< Before it.
};

/// A time at which results are wanted.
struct Output {
  /// A moment's part in the results.
  struct Share {
    std::size_t moment;
    double weight;
  };

  double time;
  bool follows_surgery = false; ///< Whether it stands for the instant after one.
  std::vector<Share> shares =
      {}; ///< A Scenario fills these in. The first is not later than `time`.
};

/// Events on a time grid, with the times at which results are wanted: a cheap value that spells out
/// every operation of a solve, so that its derivatives can retrace them.
///
/// An output time between two steps is interpolated. But where a dose falls into that step, a side
/// step goes to it, and gives what a run that ended there would give.
///
/// A tumour that grows from seeds has steps before day 0, but no moments: the first is always day
/// 0.
class Scenario : public Events {
public:
  Scenario(const TimeSettings &time, const Events &events, std::vector<Output> wanted);

  // Each of these derives another scenario, and keeps all that its name does not mention.

  Scenario with_output_times(const std::vector<double> &times) const;
  Scenario with_only_end_time() const;

  /// The grid gains the breaks that the new doses need, and loses none.
  Scenario with_treatment(TreatmentPlan treatment) const;

  /// The new end time becomes the last output time.
  Scenario with_time_settings(const TimeSettings &time) const;
  Scenario with_each_step_cut_in_two() const;

  /// The part from `start` to `end`, with the same steps between them, and with other events. The
  /// end is its only output, and may be later than this one's.
  Scenario span(double start, double end, const Events &other_events) const;

  /// Up to a time of the grid, which is its only output, and without a restart.
  Scenario until(double time) const;

  /// The operations for a pack in which some samples halve their steps. Each sample goes through
  /// those of a run with its own Time step. Samples with different steps take turns to get from one
  /// moment to the next, so the moments stay the same, and all lanes arrive at each together.
  std::vector<Operation> operations_with(const Halvings &halvings) const;

  /// Whether a radiotherapy dose belongs to the steps from `start` to `end`.
  bool acts_within(const Dose &dose, double start, double end) const;

  /// What a drug dose of amount 1 adds to the effect of an operation.
  double drug_weight(const Dose &dose, const Operation &operation) const;

  /// All times at which the coefficients are needed.
  std::vector<double> stage_times() const;

  std::size_t last_moment() const { return moments.size() - 1; }
  /// The first moment at a time of the grid: before any dose of that instant.
  std::size_t moment_at(double time) const;

  /// The moment just after a surgery, which must precede the end time.
  std::size_t moment_after_surgery(unsigned surgery) const;

  std::vector<double> output_times() const;

  TimeGrid grid;
  std::vector<Output> outputs;

  std::vector<Operation> operations;
  std::vector<Moment> moments;
  std::vector<std::size_t> course; ///< The moments on the way to the end time: not of side steps.

  /// The last radiotherapy dose or surgery that acts, and the first moment after it has; else 0 and
  /// 0.
  double end_of_treatment = 0;
  std::size_t moment_after_treatment = 0;

private:
  /// The grid must have the events' breaks.
  Scenario(TimeGrid time_grid, Events events, std::vector<Output> wanted);

  const Events &events() const { return *this; }

  std::vector<std::size_t> fractions_within(double start, double end) const;
  bool has_dose_within(double start, double end) const;
  bool restarts_at(double time) const;
  /// Those up to a time, and at it.
  unsigned count_surgeries(double time) const;

  /// When a stage that ends at a time takes the coefficients: before any jump of that instant.
  double time_of_coefficients(double end) const;

  /// What lets the time of a step pass: its stages, and a drug's effect around them.
  std::vector<Operation> passage(double start, double end) const;
  void add_passages_in_turn(const Operation &of_step, const Halvings &halvings,
                            std::vector<Operation> &list) const;

  void add_growth_from_seeds();
  /// It is the `count`-th.
  void add_surgery(double time, unsigned count);
  void add_moment(double time);
  void add_step(double start, double end, bool is_side_step);
  void add_side_step(double start, double end);
};
} // namespace oncoqmc
