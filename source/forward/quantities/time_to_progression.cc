#include <oncoqmc/forward/quantity.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// The first time after the last radiotherapy dose or surgery at which the total cellularity is
/// above that of day 0; at most the end time. Between steps the total is taken as linear.
class TimeToProgression : public Quantity {
public:
  std::vector<double> values(const SampleHistory &history) const override
  {
    const double progression = find_progression(history);
    std::vector<double> list;
    for (const Output &output : history.scenario.outputs)
      list.push_back(std::min(progression, output.time));
    return list;
  }

  bool shows_growth(double value, double /*initial*/, double time) const override
  {
    return value < time;
  }
  bool is_worse_when_larger() const override { return false; }

private:
  // The solver's error can lift a total that the equation keeps. So an excess counts once it is
  // beyond that error, and is then dated back to when it began. A steep rise counts from its own
  // start.
  static double find_progression(const SampleHistory &history)
  {
    const Scenario &scenario = history.scenario;
    const std::vector<double> &totals = history.totals;
    const double initial = totals[0];
    const double drift_of_a_step = std::abs(initial) * solver_drift(history.tolerance, 1);

    double start_of_excess = scenario.end_of_treatment;
    std::size_t last = scenario.moment_after_treatment;
    for (const std::size_t moment : scenario.course) {
      if (moment < scenario.moment_after_treatment)
        continue;
      const double rise = totals[moment] - totals[last], then = scenario.moments[last].time;
      if (totals[moment] > initial) {
        const bool is_steep = rise > drift_of_a_step;
        if (totals[last] <= initial || is_steep) {
          const double share = std::max(initial - totals[last], 0.0) / rise;
          start_of_excess = then + share * (scenario.moments[moment].time - then);
        }
        // There is a moment for each step so far, and some more.
        if (is_steep ||
            totals[moment] - initial > std::abs(initial) * solver_drift(history.tolerance, moment))
          return start_of_excess;
      }
      last = moment;
    }
    return HUGE_VAL;
  }
};

const bool registered = Quantities::add({"time_to_progression",
                                         {"Time to progression", "Time to progression"},
                                         Quantity::Unit::days,
                                         40,
                                         std::make_shared<TimeToProgression>()});
} // namespace
} // namespace oncoqmc
