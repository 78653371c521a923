#include <oncoqmc/base/text.h>
#include <oncoqmc/forward/quantity_derivatives.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/server/served_models.h>

namespace oncoqmc {
ServedModels::ServedModels(const StudyInputs &inputs, ForwardModel &model)
    : inputs(inputs), model(model), scenario(inputs.scenario.with_only_end_time()),
      recorder(model, scenario, inputs.settings.threshold)
{
  if (inputs.scans)
    misfit.emplace(inputs, model);
}

std::vector<std::string> ServedModels::names() const
{
  return misfit ? std::vector<std::string>{"forward", "posterior"}
                : std::vector<std::string>{"forward"};
}

std::string ServedModels::objection_to(const Vector &y) const
{
  for (std::size_t j = 0; j < y.size(); ++j)
    if (model.fields.laws[j] == Law::uniform && std::abs(y[j]) > 0.5)
      return format("Entry {} belongs to a uniform field, and must lie in [-0.5, 0.5].", j);
  return "";
}

std::vector<Lanes> ServedModels::ask_forward(Task::Kind kind, const Samples &samples,
                                             const std::vector<Lanes> &vectors,
                                             std::vector<SampleStatus> &statuses)
{
  if (kind != Task::Kind::evaluate) {
    QuantityJacobian jacobian(model, scenario, inputs.settings.threshold, samples);
    std::vector<Lanes> result =
        kind == Task::Kind::gradient ? jacobian.apply_transpose(vectors) : jacobian.apply(vectors);
    statuses = jacobian.statuses();
    return result;
  }
  const auto [table, own_statuses] = recorder.solve(model, samples);
  statuses = own_statuses;
  std::vector<Lanes> values(table.quantities.size());
  for (std::size_t q = 0; q < values.size(); ++q)
    for (unsigned lane = 0; lane < samples.count; ++lane)
      values[q][lane] = table.at(lane, 0, q);
  return values;
}

std::vector<Lanes> ServedModels::ask_posterior(Task::Kind kind, const Samples &samples,
                                               const std::vector<Lanes> &vectors,
                                               std::vector<SampleStatus> &statuses)
{
  PackGradient cost = (*misfit)(samples, kind != Task::Kind::evaluate);
  statuses = cost.statuses;

  // A uniform entry has a constant density, and a normal one adds y^2 / 2 to the cost. So this is
  // the density of y, where the library's log_posterior() is that of x.
  const std::vector<Lanes> y = samples.pack();
  for (std::size_t j = 0; j < y.size(); ++j)
    if (model.fields.laws[j] == Law::normal) {
      cost.value += 0.5 * (y[j] * y[j]);
      cost.by_y[j] += y[j];
    }

  // The logarithm of the density is minus the cost.
  if (kind == Task::Kind::evaluate)
    return {-1 * cost.value};
  if (kind == Task::Kind::gradient) {
    for (Lanes &slope : cost.by_y)
      slope = -1 * slope * vectors[0];
    return cost.by_y;
  }
  Lanes change = {};
  for (std::size_t j = 0; j < y.size(); ++j)
    change += -1 * cost.by_y[j] * vectors[j];
  return {change};
}

std::vector<Vector> ServedModels::answer_pack(const Task &first, const Task *tasks, unsigned count)
{
  Samples samples;
  std::vector<Lanes> vectors(first.vector.size());
  for (unsigned lane = 0; lane < count; ++lane) {
    samples.add(tasks[lane].y);
    for (std::size_t j = 0; j < vectors.size(); ++j)
      vectors[j][lane] = tasks[lane].vector[j];
  }
  std::vector<SampleStatus> statuses;
  const std::vector<Lanes> found = first.model == Task::Model::forward
                                       ? ask_forward(first.kind, samples, vectors, statuses)
                                       : ask_posterior(first.kind, samples, vectors, statuses);
  std::vector<Vector> answers;
  for (unsigned lane = 0; lane < count; ++lane)
    answers.push_back(statuses[lane].is_solved() ? lane_of(found, lane) : no_answer(first));
  return answers;
}

// An integral that is no number stops its whole pack. That must end neither the server nor the
// requests of others.
std::vector<Vector> ServedModels::answer_apart_if_needed(const Task &first, const Task *tasks,
                                                         unsigned count)
{
  try {
    return answer_pack(first, tasks, count);
  } catch (const InputError &) {
    if (size_of(inputs.groups().group) > 1) // The other ranks may be waiting within the solve.
      throw;
  }
  std::vector<Vector> answers;
  for (unsigned lane = 0; lane < count; ++lane)
    answers.push_back(count == 1 ? no_answer(first)
                                 : answer_apart_if_needed(first, tasks + lane, 1)[0]);
  return answers;
}

std::vector<Vector> ServedModels::answer(std::vector<Task> tasks)
{
  MPI_Comm world = inputs.groups().world;
  tasks.resize(static_cast<std::size_t>(reduce(static_cast<double>(tasks.size()), MPI_MAX, world)));
  if (tasks.empty())
    return {};
  broadcast_bytes(&tasks[0].model, sizeof(Task::Model), 0, world);
  broadcast_bytes(&tasks[0].kind, sizeof(Task::Kind), 0, world);
  for (Task &task : tasks) {
    broadcast(task.y, 0, world);
    broadcast(task.vector, 0, world);
  }

  const auto solve_pack = [&](std::uint64_t start, unsigned count) {
    return answer_apart_if_needed(tasks[0], &tasks[start], count);
  };
  std::vector<Vector> answers = WorkSharing(inputs.groups(), model.discretization->pack_size())
                                    .map(0, tasks.size(), solve_pack);
  answers.resize(tasks.size());
  return answers;
}
} // namespace oncoqmc
