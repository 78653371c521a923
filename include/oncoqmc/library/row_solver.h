#pragma once

#include <oncoqmc/analysis/study_misfit.h>
#include <oncoqmc/forward/quantity_recorder.h>

namespace oncoqmc {
/// What a Simulator does: a parameter file's forward model, with a row of numbers for each sample.
/// Nodal values are in the whole mesh's order. All methods are collective over its world, and have
/// their results on all ranks.
class RowSolver {
public:
  enum class Wanted { value, gradient };

  RowSolver(const StudySettings &settings, MPI_Comm world);

  // Each is the Simulator's method of that name.
  Vector from_unit_cube(const Vector &x) const;
  Vector coefficients(const Vector &y, bool with_tissues);
  Vector evaluate(const Vector &y);
  Vector gradient_of(const Vector &y, const std::string &quantity);
  Vector states(const Vector &y, const Vector &times, const std::string &species);
  Vector log_posterior(const Vector &y, Wanted wanted);
  Vector solve(const Leg &leg);

  const StudyInputs inputs;
  ForwardModel model;
  Mesh whole_mesh;
  Vector masses;

private:
  /// A batch's results.
  struct Solved {
    std::vector<Vector> rows;
    std::vector<SampleStatus> statuses;
  };

  const MeshPart &part() const { return model.discretization->part(); }
  std::size_t dimension() const { return model.fields.n_dimensions(); }

  /// Refuses anything but a row of valid entries for each sample.
  std::size_t count_samples(const Vector &y) const;
  void require_same_on_all_ranks(const std::string &name, const Vector &numbers) const;

  /// For each sample, these views of its state at each of the scenario's outputs, in this `order`.
  Vector solve_for_states(const Vector &y, const Scenario &scenario,
                          const std::vector<ViewNumber> &views,
                          const std::vector<std::size_t> &order);

  Vector solve_all(const Vector &y, unsigned batch_size,
                   const std::function<Solved(const Samples &)> &work);

  const Scenario to_the_end;
  QuantityRecorder recorder;
  std::optional<StudyMisfit> misfit; ///< It may need a fit, and so waits for its first use.
};
} // namespace oncoqmc
