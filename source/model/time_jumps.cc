#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/formulas/program.h>
#include <oncoqmc/model/time_jumps.h>

#include <algorithm>
#include <cmath>
#include <list>

namespace oncoqmc {
namespace {
using Switches = std::list<Expression>;

/// Several a day for years. More would only come from a formula that no step can follow.
constexpr std::size_t most_flips = 10000;
constexpr double n_common_looks = 1 << 16;

/// Finds when the switches of a formula flip at one place.
class FlipSearch {
public:
  /// The value of each switch at a time.
  using States = std::function<std::vector<double>(double time)>;

  explicit FlipSearch(States states_at) : states_at(std::move(states_at)) {}

  FlipSearch(const Switches &switches, const Point &position)
      : FlipSearch([&switches, position](double time) {
          std::vector<double> states;
          for (const Expression &own : switches)
            states.push_back(own.unchecked(position, time));
          return states;
        })
  {
  }

  /// The last instant before each flip, until there are `most`. The switches are looked at some
  /// `n_looks` times, which include all whole days if they can. A switch that flips and flips back
  /// between two looks is missed, unless another flips too.
  std::vector<double> run(double last_time, double n_looks, std::size_t most)
  {
    const double spacing = std::exp2(std::floor(std::log2(last_time / n_looks)));
    // The last look lies beyond the end, since a jump at the very end matters too.
    const auto n_intervals = static_cast<unsigned>(last_time / spacing) + 1;
    flips.clear();
    Look before = look_at(0);
    for (unsigned n = 1; n <= n_intervals; ++n) {
      Look after = look_at(n * spacing);
      bisect(before, after, most);
      before = std::move(after);
    }
    return flips;
  }

private:
  struct Look {
    double time;
    std::vector<double> states; ///< Of each switch.
  };

  Look look_at(double time) const
  {
    Look look = {time, states_at(time)};
    for (double &state : look.states)
      state = std::isnan(state) ? HUGE_VAL : state; // NaN would not equal itself.
    return look;
  }

  void bisect(const Look &before, const Look &after, std::size_t most)
  {
    if (before.states == after.states || flips.size() >= most)
      return;
    const double middle = (before.time + after.time) / 2;
    if (middle == before.time || middle == after.time) {
      flips.push_back(before.time);
      return;
    }
    const Look between = look_at(middle);
    bisect(before, between, most);
    bisect(between, after, most);
  }

  States states_at;
  std::vector<double> flips;
};

/// The jumps of one coefficient's formula.
class JumpFinder {
public:
  JumpFinder(const std::string &text, const std::string &parameter, double last_time,
             const MeshPart &part)
      : formula(text, parameter, true), parameter(parameter), last_time(last_time), part(part)
  {
    for (const std::string &own : formula.list_switches())
      if (const Expression trial(own, parameter, true); trial.depends_on_time())
        (trial.depends_on_space() ? local_switches : common_switches)
            .emplace_back(own, parameter, true);
  }

  /// Those that come at the same time everywhere.
  std::vector<double> find_common_jumps() const
  {
    if (common_switches.empty())
      return {};
    std::vector<double> flips =
        FlipSearch(common_switches, {}).run(last_time, n_common_looks, most_flips);
    if (flips.size() == most_flips) {
      warn(format("may jump over {} times", most_flips));
      return {};
    }
    std::vector<double> jumps;
    for (const double time : flips)
      if (on_any_rank(jumps_on_this_part(time), part.comm))
        jumps.push_back(time);
    return jumps;
  }

  /// `placed` are the common jumps.
  void warn_of_local_jumps(const std::vector<double> &placed) const
  {
    if (!local_switches.empty() && on_any_rank(has_local_jump(placed), part.comm))
      warn("jumps at times that depend on the place");
  }

private:
  /// A switch may flip without a jump, as in if(t < 3, t, 3).
  bool jumps_after(double time, const Point &position) const
  {
    const double before = formula.unchecked(position, time);
    const double after = formula.unchecked(position, std::nextafter(time, HUGE_VAL));
    const double negligible = 1e-10 + 1e-6 * std::min(std::abs(before), std::abs(after));
    return !(std::abs(after - before) <= negligible);
  }

  bool jumps_on_this_part(double time) const
  {
    if (!formula.depends_on_space())
      return jumps_after(time, {});
    for (Index vertex = 0; vertex < part.mesh.vertices.size(); ++vertex)
      if (jumps_after(time, part.mesh.world_position(vertex)))
        return true;
    return false;
  }

  /// Each vertex has a search of its own, which must therefore be short.
  bool has_local_jump(const std::vector<double> &placed) const
  {
    constexpr double n_looks = 12;
    constexpr std::size_t most_at_a_vertex = 4;
    for (Index vertex = 0; vertex < part.mesh.vertices.size(); ++vertex) {
      const Point position = part.mesh.world_position(vertex);
      FlipSearch search(local_switches, position);
      for (const double time : search.run(last_time, n_looks, most_at_a_vertex))
        if (time < last_time && jumps_after(time, position) &&
            !std::binary_search(placed.begin(), placed.end(), time))
          return true;
    }
    return false;
  }

  void warn(const std::string &finding) const
  {
    logging::warn(
        format("{} {}, so the steps cannot end at its jumps. Their error is then of first "
               "order, and budget may understate it. Spread the switch over several steps, or "
               "try shorter steps.",
               parameter, finding));
  }

  Expression formula;
  std::string parameter;
  double last_time;
  const MeshPart &part;
  Switches common_switches; ///< They depend on the time alone.
  Switches local_switches;  ///< They depend on the time and the place.
};

/// The comparisons and roundings in the rates of the Equations that depend on the time alone. It
/// warns of those that flip at other times from place to place, or from sample to sample.
Formulas list_switches_in_time(const Equations &equations)
{
  const auto is_other_than_time = [](unsigned any) { return any != symbol::time; };
  const auto is_not_of_place = [](unsigned any) {
    return (any < symbol::x || any > symbol::z) && any < symbol::first_map;
  };
  Formulas switches;
  for (const Formula &node : list_nodes(equations.rates())) {
    const Operator op = node.op();
    if (op != Operator::less && op != Operator::at_most && op != Operator::equal &&
        op != Operator::floor)
      continue;
    if (!depends_on({node}, is_other_than_time))
      switches.push_back(node);
    else if (depends_on({node}, is_not_of_place))
      logging::warn("A formula of the Equations compares or rounds a species, an uncertain input, "
                    "or t together with the place. If the formula jumps "
                    "there, the steps have only the first order, and gradients miss the jump. A "
                    "smooth switch such as 1 / (1 + exp(20 * (n - 0.5))) has neither fault.");
  }
  return switches;
}

std::vector<double> find_jumps_of(const Equations &equations, double last_time)
{
  const Formulas switches = list_switches_in_time(equations);
  if (switches.empty())
    return {};
  Program program(switches, Simd::select(InstructionSet::portable).value());
  const auto states_at = [&](double time) {
    const Lanes lanes = Lanes::all(time);
    program.bind([&](Variable) { return Operand{&lanes, 0}; });
    std::vector<double> states;
    for (std::size_t k = 0; k < switches.size(); ++k)
      states.push_back(program.output(k)[0][0]);
    return states;
  };
  std::vector<double> flips = FlipSearch(states_at).run(last_time, n_common_looks, most_flips);
  if (flips.size() < most_flips)
    return flips;
  logging::warn(format("The Equations may jump over {} times, so the steps cannot end at their "
                       "jumps, and have only the first order.",
                       most_flips));
  return {};
}

/// Implicit Euler misses such a pulse, or takes it for a whole step.
void warn_of_short_pulse(const std::vector<double> &jumps, const std::string &parameter,
                         const TimeSettings &time)
{
  const auto is_short = [&](double first, double second) {
    const double length = second - first;
    return length > time.tolerance() && length < time.time_step - time.tolerance();
  };
  const auto pulse = std::adjacent_find(jumps.begin(), jumps.end(), is_short);
  if (pulse != jumps.end())
    logging::warn(format("{} jumps on day {:.6g} and again on day {:.6g}, which implicit Euler "
                         "cannot follow with its Time step. With Time/Scheme = second order, the "
                         "steps end at each jump.",
                         parameter, std::round(pulse[0] * 1e9) / 1e9, pulse[1]));
}
} // namespace

std::vector<double> find_jumps(const ModelSettings &model, const TimeSettings &time,
                               double last_time, const MeshPart &part)
{
  std::vector<double> all;
  const auto add_jumps_of = [&](const CoefficientSettings &coefficient, const char *parameter) {
    if (names_image(coefficient.nominal_value) || last_time < time.tolerance())
      return;
    const JumpFinder finder(coefficient.nominal_value, parameter, last_time, part);
    const std::vector<double> jumps = finder.find_common_jumps();
    finder.warn_of_local_jumps(jumps);
    if (time.scheme == Scheme::implicit_euler)
      warn_of_short_pulse(jumps, parameter, time);
    all.insert(all.end(), jumps.begin(), jumps.end());
  };
  add_jumps_of(model.diffusion, "Diffusion/Nominal value");
  add_jumps_of(model.proliferation, "Proliferation/Nominal value");
  if (model.equations && last_time >= time.tolerance()) {
    const std::vector<double> jumps = find_jumps_of(*model.equations, last_time);
    if (time.scheme == Scheme::implicit_euler)
      warn_of_short_pulse(jumps, "A formula of the Equations", time);
    all.insert(all.end(), jumps.begin(), jumps.end());
  }
  std::sort(all.begin(), all.end());
  return all;
}
} // namespace oncoqmc
