#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/systems/step_control.h>

#include <algorithm>

namespace oncoqmc {
bool StepControl::accepts(const Operation &step, const std::vector<Lanes> &speeds,
                          const std::vector<Lanes> &sizes)
{
  const double length = step.end - step.start;
  for (unsigned lane = 0; lane < n_lanes; ++lane) {
    const auto is_slower = [lane](const Lanes &a, const Lanes &b) { return a[lane] < b[lane]; };
    const unsigned s = std::max_element(speeds.begin(), speeds.end(), is_slower) - speeds.begin();
    if (step.waiting[lane] || length * speeds[s][lane] < 1)
      continue;
    too_fast[lane] = true;
    excesses[lane].push_back({s, speeds[s][lane], sizes[s][lane], step.start, length});
  }
  return too_fast.none();
}

// Shorter steps only let it grow further, and the time that each attempt gains shrinks. Three
// attempts must show both clearly, or a merely stiff reaction would get the wrong advice.
bool StepControl::diverges(unsigned lane, double Excess::*quantity) const
{
  const std::vector<Excess> &all = excesses[lane];
  if (all.size() < 3)
    return false;
  const Excess &first = all[all.size() - 3], &second = all[all.size() - 2], &third = all.back();
  return second.*quantity > 1.5 * first.*quantity && third.*quantity > 1.5 * second.*quantity &&
         third.time - second.time < 0.7 * std::abs(second.time - first.time) + first.step;
}

StepFailure StepControl::shorten_steps(unsigned most_halvings)
{
  constexpr double absurd_speed = 1e9; // Per day. A root near 0 gives that, but no biology does.
  const LaneSet lanes = std::exchange(too_fast, {});
  for (unsigned lane = 0; lane < n_lanes; ++lane) {
    if (!lanes[lane])
      continue;
    const Excess &excess = excesses[lane].back();
    const std::string &name = species[excess.species];
    if (diverges(lane, &Excess::size))
      return {
          {lane, format("{} blows up: it reaches {:.3g} at t = {:.4g}, and grows ever faster.\n"
                        "  Give its reaction in Equations/Reactions a limit, such as the factor "
                        "1 - u.",
                        name, excess.size, excess.time)}};
    if (!(excess.speed < absurd_speed))
      return {{lane, format("the reaction of {0} has no finite slope at t = {1:.4g}.\n  Keep its "
                            "roots, powers and logarithms away from 0, as in log({0} + 0.001).",
                            name, excess.time)}};

    // A step that only just holds would be stable, but far from accurate. So one more is taken off
    // if there is room.
    const double needed = halvings[lane] + std::floor(std::log2(excess.step * excess.speed)) + 1;
    if (needed > most_halvings && diverges(lane, &Excess::speed))
      return {{lane, format("{}, and the shorter the steps are, the higher that gets.\n  Check its "
                            "formula in Equations/Reactions for growth without a limit, and for a "
                            "division by 0.",
                            cause(lane))}};
    if (needed > most_halvings)
      return {{lane, format("{}, which is too stiff even for 1/{:g} of the Time step.\n  Set Time "
                            "step = {:.3g}, lower the Spreads, or replace a fast reaction by its "
                            "equilibrium.",
                            cause(lane), std::exp2(most_halvings), step_for_growth(excess.speed))}};
    halvings[lane] = std::min(static_cast<unsigned>(needed) + 1, most_halvings);
  }
  return {};
}

std::string StepControl::cause(unsigned lane) const
{
  if (excesses[lane].empty())
    return "";
  const Excess &excess = excesses[lane].back();
  return format("the reaction of {} has a rate of {:.3g}/day at t = {:.4g}",
                species[excess.species], excess.speed, excess.time);
}
} // namespace oncoqmc
