#pragma once

#include <oncoqmc/fields/field_basis.h>
#include <oncoqmc/forward/quantity_list.h>
#include <oncoqmc/solver/pack_solver.h>

namespace oncoqmc {
/// Whether a sample was solved. If not, `failure` continues "the sample failed: ".
struct SampleStatus {
  bool is_solved() const { return failure.empty(); }

  std::string failure;
  unsigned halvings = 0;              ///< How often it had to halve its time steps.
  std::string cause_of_halvings = {}; ///< With Equations.
};

/// Throws "`what` failed: ..." for the first that was not solved.
void require_solved(const std::vector<SampleStatus> &statuses, const std::string &what);

/// The samples that a pack's lanes hold: `count` of them, from the `first` of the batch on.
struct PackPlace {
  unsigned first, count;
};

/// Makes the observer for each attempt at a pack; it may be empty. When a sample fails, its pack
/// starts again with another sample in that lane. In single precision, two packs advance at once.
using ObserverFactory = std::function<PackObserver(PackPlace place)>;

/// One sample's entries of a list of Lanes.
template <typename Packed>
std::vector<double> lane_of(const Packed &packed, unsigned lane)
{
  std::vector<double> values;
  values.reserve(packed.size());
  for (const Lanes &lanes : packed)
    values.push_back(lanes[lane]);
  return values;
}

/// A functional's value and derivatives for one sample.
struct SampleGradient {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &is_solved &value &by_y;
  }

  bool is_solved = false;
  double value = 0;
  std::vector<double> by_y;
};

/// Makes the observer that adds up a number over one part of the mesh, while a pack advances.
using SummingFactory = std::function<PackObserver(PackPlace place, Lanes &sum)>;

/// Those numbers over the whole mesh, for each sample of a batch.
struct SampleSums {
  std::vector<SampleGradient> of_each_sample() const; ///< Without derivatives.

  std::vector<SampleStatus> statuses;
  std::vector<double> values;
};

/// A functional's value and derivatives for each lane of a pack.
struct PackGradient {
  std::vector<SampleGradient> of_each_sample() const;

  std::vector<SampleStatus> statuses;
  Lanes value;
  std::vector<Lanes> by_y;

  /// The nodal ones are this part's shares. Those by the doses are complete, if they were asked
  /// for.
  Sensitivities sensitivities;
};

/// What solving a pack costs, in vertices times stages times digits. It is counted and not timed,
/// so that it is the same in every run.
double cost_of_a_solve(const Discretization &discretization, const Scenario &scenario,
                       const SolverSettings &solver);

class Linearization;
class SystemWorkspace;

/// The one door through which studies solve: from parameter vectors and a scenario to states.
///
/// It shares the read-only discretization, model and fields with others, and has a workspace of
/// its own. All methods are collective over a group of ranks; groups may differ in their calls.
class ForwardModel {
public:
  ForwardModel(std::shared_ptr<const Discretization> discretization,
               std::shared_ptr<const Model> model, FieldBasis fields, const SolverSettings &solver);

  /// The same problem, with other settings and a workspace of its own.
  ForwardModel with_solver(const SolverSettings &other) const
  {
    return {discretization, model, fields, other};
  }

  /// The samples that evaluate() solves together. Their last digits depend on each other.
  unsigned pack_size() const { return is_paired() ? 2 * n_lanes : discretization->pack_size(); }

  /// The most samples for one call of evaluate(), and the best number.
  unsigned batch_size() const
  {
    return pack_size() == 1 || discretization->is_large ? pack_size() : max_batch_size;
  }

  std::vector<SampleStatus> evaluate(const Samples &samples, const Scenario &scenario,
                                     const ObserverFactory &observe);

  /// Evaluates at most a batch, for one number of each sample.
  SampleSums add_up(const Samples &samples, const Scenario &scenario, const SummingFactory &sum_of);

  /// Whether all these samples can be solved without halving a step. One that is too fast costs
  /// nothing here, so this suits probing the far ends of a prior.
  bool solves_with_given_steps(const Samples &samples, const Scenario &scenario);

  /// For at most one pack. The lanes of a failed sample hold another sample's numbers.
  PackGradient gradient(const Samples &samples, const Scenario &scenario,
                        const Functional &functional, const AdjointGoals &goals = {});

  /// Solves at most one pack, and keeps its states for any number of tangents and adjoints. The
  /// result is valid until the next call, and needs the scenario as long.
  std::unique_ptr<Linearization> linearize(const Samples &samples, const Scenario &scenario,
                                           const ObserverFactory &observe);

  /// Adds up a functional over this part while one pack advances; `sum` must outlive that.
  static ObserverFactory summing(const Functional &functional, const Scenario &scenario,
                                 Lanes &sum);

  /// On a large mesh, frees the engines' memory until the next solve.
  void release_workspace();

  std::string effort() const;

  const std::shared_ptr<const Discretization> discretization;
  const std::shared_ptr<const Model> model;
  const FieldBasis fields;
  const SolverSettings solver;
  const QuantityList quantities;
  double seconds_in_fields = 0;

private:
  friend class Linearization;

  bool is_paired() const
  {
    return solver.allows_single_precision() && discretization->has_single_precision() &&
           !model->equations;
  }

  std::vector<SampleStatus> solve_batch(const Samples &samples, const Scenario &scenario,
                                        const ObserverFactory &observe, unsigned most_halvings);

  /// Its memory is set aside on the first call.
  Engine &engine(Precision precision);

  std::unique_ptr<PackSolver> make_solver(const Scenario &scenario, const FieldBatch &samples,
                                          unsigned pack);

  /// From the `first` of the batch on. Returns false if the packs need double precision, as
  /// stiff ones and those with halved steps do.
  bool solve_pair(unsigned first, unsigned n_samples, const Scenario &scenario,
                  const ObserverFactory &observe);

  std::unique_ptr<Engine> full_engine, single_engine;
  std::shared_ptr<SystemWorkspace> system; ///< With Equations, it takes the place of both.
  std::string released_effort;
  FieldBatch batch;
  std::uint64_t n_linearizations = 0;
};

/// One pack's trajectory, and the derivatives along it.
class Linearization {
public:
  Linearization(ForwardModel &forward, const Samples &samples, const Scenario &scenario,
                const ObserverFactory &observe);

  /// If no sample is solved, all derivatives are zero.
  bool has_solution() const;

  /// The change of the states along a direction of y for each lane; one Lanes for each entry of y.
  void tangent(const std::vector<Lanes> &directions, const std::vector<bool> &wanted,
               const TangentObserver &observe);

  /// The derivatives of a number whose derivatives by the states come from `source`; all of a
  /// PackGradient but its value.
  PackGradient adjoint(const std::vector<bool> &wanted, const AdjointSource &source,
                       AdjointGoals goals = {});

  std::vector<SampleStatus> statuses;

private:
  void require_current() const;

  /// A linear stage has the Jacobian of one that has converged, so it hardly ever fails; but then
  /// the derivatives of the whole pack are unknown.
  void note(const StepFailure &failure);

  ForwardModel &forward;
  std::uint64_t number;
  FieldBatch batch;
  std::unique_ptr<PackSolver> solver;
};
} // namespace oncoqmc
