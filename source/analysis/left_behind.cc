#include <oncoqmc/analysis/left_behind.h>

namespace oncoqmc {
std::vector<Vector> states_after_surgeries(const StudyInputs &inputs, ForwardModel &model,
                                           const Calibration *calibration)
{
  const Scenario &scenario = inputs.scenario;
  std::vector<Vector> states(scenario.moments.back().n_surgeries);
  if (states.empty())
    return states;

  PackObserver observer = {std::vector<bool>(scenario.moments.size())};
  for (unsigned surgery = 0; surgery < states.size(); ++surgery)
    observer.wanted[scenario.moment_after_surgery(surgery)] = true;
  observer.on_state = [&](std::size_t moment, const LaneVector &u) {
    Vector &state = states[scenario.moments[moment].n_surgeries - 1];
    state.resize(u.size());
    for (std::size_t i = 0; i < u.size(); ++i)
      state[i] = u[i][0];
  };

  const Vector x = calibration ? calibration->fit.mode : Vector(model.fields.n_dimensions());
  inputs.groups().run_on_first([&] {
    const SampleStatus status = model.evaluate(to_samples(model.fields.laws, &x, 1), scenario,
                                               [&](PackPlace) { return observer; })[0];
    if (!status.is_solved())
      throw Failure("the sample for the report's picture of a surgery failed: " + status.failure);
  });
  return states;
}
} // namespace oncoqmc
