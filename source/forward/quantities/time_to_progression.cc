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
    for (const double time : history.scenario.output_times)
      list.push_back(std::min(progression, time));
    return list;
  }

  bool shows_growth(double value, double /*initial*/, double time) const override
  {
    return value < time;
  }
  bool is_worse_when_larger() const override { return false; }

private:
  static double find_progression(const SampleHistory &history)
  {
    const Scenario &scenario = history.scenario;
    const std::vector<double> &totals = history.totals;
    const std::size_t first = scenario.moment_after_treatment;
    for (std::size_t moment = first, last = first; moment < totals.size(); ++moment) {
      if (scenario.moments[moment].on_side_step)
        continue;
      if (shows_excess(totals[moment], totals[0])) {
        if (moment == first)
          return scenario.end_of_treatment;
        const double share =
            std::max(totals[0] - totals[last], 0.0) / (totals[moment] - totals[last]);
        return scenario.moments[last].time +
               share * (scenario.moments[moment].time - scenario.moments[last].time);
      }
      last = moment;
    }
    return HUGE_VAL;
  }

  /// The solver's error must not count as growth where mass is conserved.
  static bool shows_excess(double total, double initial) { return total > initial * (1 + 1e-7); }
};

const bool registered = Quantities::add({"time_to_progression",
                                         {"Time to progression", "Time to progression"},
                                         Quantity::Unit::days,
                                         40,
                                         std::make_shared<TimeToProgression>()});
} // namespace
} // namespace oncoqmc
