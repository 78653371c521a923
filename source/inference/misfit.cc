#include <oncoqmc/inference/misfit.h>

#include <algorithm>
#include <functional>
#include <map>

namespace oncoqmc {
Misfit::Misfit(const Scans &scans, const ForwardModel &model, const Scenario &scenario,
               double noise)
    : parts(model.discretization->part().comm), scenario(scenario), wanted(scenario.moments.size())
{
  const Discretization &discretization = *model.discretization;
  for (std::size_t s = 0; s < scans.n_fitted(); ++s) {
    const Scan &scan = scans.list[s];
    const std::size_t moment = scenario.moment_at(scan.time);
    const double own_noise = scans.shares_noise(scan) ? noise : Scans::usual_noise;
    wanted[moment] = true;
    if (scan.is_first) // Its levels are uncertain, so each has a shift of its own.
      for (std::size_t level = 0; level < scan.levels.size(); ++level)
        fitted.push_back({moment, scan.view, model.fields.shift_of_first_scan(level),
                          make_image_misfit(scan, scans, discretization, own_noise, level)});
    else
      for (const Scan *part : scan.all_parts())
        fitted.push_back({moment, part->view, model.fields.visibility.of_follow_up(s),
                          scan.is_row()
                              ? make_volume_misfit(*part, scans, discretization, own_noise)
                              : make_image_misfit(*part, scans, discretization, own_noise)});
  }
}

PackObserver Misfit::summing(std::vector<Lanes> y, Lanes &sum) const
{
  sum = {};
  return {wanted, [this, y = std::move(y), &sum](std::size_t moment, const Views &state) {
            for (const Fitted &scan : fitted)
              if (scan.moment == moment)
                sum += scan.misfit->value(state[scan.view], scan.shift.gain(y));
          }};
}

std::vector<Lanes> Misfit::add_up(std::vector<Lanes> through_states,
                                  std::vector<Lanes> direct) const
{
  sum_over_ranks(direct, parts);
  for (std::size_t j = 0; j < direct.size(); ++j)
    through_states[j] += direct[j];
  return through_states;
}

SampleSums Misfit::values(ForwardModel &model, const Samples &samples) const
{
  return model.add_up(samples, scenario, [&](PackPlace place, Lanes &sum) {
    return summing(samples.pack(place.first, place.count), sum);
  });
}

PackGradient Misfit::gradient(ForwardModel &model, const Samples &samples) const
{
  const std::vector<Lanes> y = samples.pack();
  Lanes sum = {};
  std::vector<Lanes> direct(y.size());
  const auto add_source = [&](std::size_t moment, const Views &state, const ByViews &by_state) {
    for (const Fitted &scan : fitted)
      if (scan.moment == moment) {
        const Lanes by_shift =
            scan.misfit->add_derivatives(state[scan.view], scan.shift.gain(y), by_state[scan.view]);
        scan.shift.add_derivatives(by_shift, direct);
      }
  };
  const auto observe = [&](PackPlace) { return summing(y, sum); };
  PackGradient result = model.linearize(samples, scenario, observe)->adjoint(wanted, add_source);
  result.by_y = add_up(std::move(result.by_y), std::move(direct));
  result.value = reduce(sum, MPI_SUM, parts);
  return result;
}

// With J the derivative of what the scans show by y, and C the misfit's curvature in what they
// show, the Hessian is J' C J. The tangent applies J, and the adjoint J'.
std::vector<Lanes> Misfit::apply_hessian(Linearization &linearization, const std::vector<Lanes> &y,
                                         const std::vector<Lanes> &directions) const
{
  std::map<std::size_t, std::map<ViewNumber, LaneVector>> sources; // By the moment.
  std::vector<Lanes> direct(y.size());
  const auto apply_curvature = [&](std::size_t moment, const Views &state, const Views &change) {
    for (const Fitted &scan : fitted)
      if (scan.moment == moment) {
        const LaneVector &shown = state[scan.view];
        LaneVector &source = sources[moment].try_emplace(scan.view, shown.size()).first->second;
        const Lanes by_shift = scan.misfit->add_curvature(
            shown, scan.shift.gain(y), change[scan.view], scan.shift(directions), source);
        scan.shift.add_derivatives(by_shift, direct);
      }
  };
  linearization.tangent(directions, wanted, apply_curvature);

  const auto add_source = [&](std::size_t moment, const Views &, const ByViews &by_state) {
    for (const auto &[view, source] :
         sources[moment]) { // There are none if the tangent has failed.
      LaneVector &sum = by_state[view];
      std::transform(source.begin(), source.end(), sum.begin(), sum.begin(), std::plus());
    }
  };
  std::vector<Lanes> through_states = linearization.adjoint(wanted, add_source).by_y;
  return add_up(std::move(through_states), std::move(direct));
}
} // namespace oncoqmc
