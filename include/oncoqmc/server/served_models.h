#pragma once

#include <oncoqmc/analysis/study_misfit.h>
#include <oncoqmc/forward/quantity_recorder.h>

namespace oncoqmc {
/// What a client asks of a model.
struct Task {
  enum class Model { forward, posterior };
  enum class Kind { evaluate, gradient, apply_jacobian };

  Model model;
  Kind kind;
  Vector y, vector; ///< The latter weighs the outputs, or is a direction of y.
};

/// The forward model, from y to the quantities at the end time; and with scans, the logarithm of
/// the posterior's density, up to a constant.
class ServedModels {
public:
  /// Collective over the world.
  ServedModels(const StudyInputs &inputs, ForwardModel &model);

  std::vector<std::string> names() const;
  std::size_t n_inputs() const { return model.fields.n_dimensions(); }
  std::size_t n_outputs(Task::Model which) const
  {
    return which == Task::Model::forward ? model.quantities.size() : 1;
  }
  /// Why y is no parameter vector; empty if it is one.
  std::string objection_to(const Vector &y) const;
  std::size_t most_tasks() const
  {
    return std::size_t(model.discretization->pack_size()) * inputs.groups().count;
  }

  /// The answers to tasks of one model and kind; NaN for a sample that cannot be solved. The first
  /// rank has the tasks, and all ranks call this. Without any task, it returns nothing.
  std::vector<Vector> answer(std::vector<Task> tasks);

private:
  // The `first` task says which model and kind all are of.
  std::vector<Vector> answer_pack(const Task &first, const Task *tasks, unsigned count);
  std::vector<Vector> answer_apart_if_needed(const Task &first, const Task *tasks, unsigned count);
  Vector no_answer(const Task &first) const
  {
    return Vector(first.kind == Task::Kind::gradient ? n_inputs() : n_outputs(first.model), NAN);
  }

  /// Both return what each lane has to say, and write the statuses.
  std::vector<Lanes> ask_forward(Task::Kind kind, const Samples &samples,
                                 const std::vector<Lanes> &vectors,
                                 std::vector<SampleStatus> &statuses);
  std::vector<Lanes> ask_posterior(Task::Kind kind, const Samples &samples,
                                   const std::vector<Lanes> &vectors,
                                   std::vector<SampleStatus> &statuses);

  const StudyInputs &inputs;
  ForwardModel &model;
  Scenario scenario;
  QuantityRecorder recorder;
  std::optional<StudyMisfit> misfit;
};
} // namespace oncoqmc
