#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/time_grid.h>
#include <oncoqmc/records/days.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
void TimeSettings::declare(ParameterTable &table)
{
  table.section("Time", [&] {
    declare_day(table, "End time", end_time, {0, 1e5},
                "The last day of the forecast. 0 evaluates the initial condition.");
    table.last_affects(affects::forecast);
    table.add("Time step", time_step, Bounds::positive(), "days",
              "It must be below 1 / the nominal proliferation; a faster sample halves its own "
              "steps. The last step may be shorter.");
    table.add_choice("Scheme", scheme, {"implicit euler", "second order"},
                     "The paper's first-order scheme, or a second-order one with doses at their "
                     "exact times.");
    table.add_text(
        "Forecast times", forecast_times, "days, dates and ranges, or nothing", "days",
        "When the quantities are recorded, besides the start and the end. Empty: daily.");
    table.last_affects(affects::forecast);
  });
}

std::vector<double> TimeSettings::list_forecast_times(std::optional<Date> start) const
{
  std::vector<double> wanted = parse_times(forecast_times, "Time/Forecast times", start);
  for (int day = 1; forecast_times.empty() && day < end_time; ++day)
    wanted.push_back(day);
  std::sort(wanted.begin(), wanted.end());
  if (!wanted.empty() && wanted.back() > end_time + tolerance())
    logging::warn("Forecast times after the End time are left out.");

  std::vector<double> times = {0};
  for (const double time : wanted)
    if (time > times.back() + tolerance() && time < end_time - tolerance())
      times.push_back(time);
  if (end_time > 0)
    times.push_back(end_time);
  return times;
}

namespace {
constexpr double most_steps = 1e7;

void require_step_count(double count)
{
  if (count > most_steps)
    throw InputError("Time/Time step", format("it would take {:.3g} steps", count),
                     "Choose a step that needs at most ten million");
}
} // namespace

TimeGrid::TimeGrid(const TimeSettings &settings, std::vector<double> breaks)
    : scheme(settings.scheme), time_step(settings.time_step), tolerance(settings.tolerance())
{
  const double count = settings.end_time / settings.time_step;
  require_step_count(count);
  // A break at a multiple of the step, give or take round-off, is that multiple.
  for (double &time : breaks)
    if (const double near = std::round(time / settings.time_step) * settings.time_step;
        std::abs(time - near) <= tolerance)
      time = near;
  for (int n = 1; n < count; ++n)
    breaks.push_back(n * settings.time_step);
  std::sort(breaks.begin(), breaks.end());

  for (const double time : breaks)
    if (time > times.back() + tolerance && time < settings.end_time - tolerance)
      times.push_back(time);
  if (settings.end_time > 0)
    times.push_back(settings.end_time);
}

TimeGrid TimeGrid::with_breaks(const std::vector<double> &breaks) const
{
  TimeGrid finer = *this;
  for (const double time : breaks) {
    const auto next = std::lower_bound(finer.times.begin(), finer.times.end(), time - tolerance);
    if (next != finer.times.begin() && next != finer.times.end() && *next > time + tolerance)
      finer.times.insert(next, time);
  }
  return finer;
}

TimeGrid TimeGrid::halved() const
{
  require_step_count(2 * static_cast<double>(n_steps()));
  TimeGrid finer = *this;
  finer.time_step /= 2;
  finer.times.resize(1);
  for (std::size_t n = 1; n < times.size(); ++n) {
    if (times[n] - times[n - 1] > 4 * tolerance)
      finer.times.push_back((times[n - 1] + times[n]) / 2);
    finer.times.push_back(times[n]);
  }
  return finer;
}

double TimeGrid::longest_step() const
{
  double longest = 0;
  for (std::size_t n = 0; n < n_steps(); ++n)
    longest = std::max(longest, times[n + 1] - times[n]);
  return longest;
}

std::vector<double> TimeGrid::subdivide(double start, double end, unsigned halvings) const
{
  std::vector<double> ends = {start};
  const double step = std::ldexp(time_step, -static_cast<int>(halvings));
  for (auto n = std::llround(std::floor((start + tolerance) / step)) + 1;
       halvings > 0 && static_cast<double>(n) * step < end - tolerance; ++n)
    ends.push_back(static_cast<double>(n) * step);
  ends.push_back(end);
  return ends;
}

unsigned TimeGrid::most_halvings() const
{
  const double room = std::log2(most_steps / static_cast<double>(times.size()));
  return static_cast<unsigned>(std::clamp(room, 0.0, 10.0));
}

double step_for_growth(double growth)
{
  return std::exp2(std::floor(std::log2(0.9 / growth)));
}

std::vector<Stage> TimeGrid::stages_of(double start, double end, ExplicitTerms explicit_terms) const
{
  const double step = end - start;
  const double gamma = 1 - std::sqrt(0.5), length = gamma * step;
  const double extrapolation = (1 - gamma) / gamma - 1;
  const bool is_euler = scheme == Scheme::implicit_euler;
  if (explicit_terms == ExplicitTerms::none && is_euler)
    return {{end, step, 0}};
  if (explicit_terms == ExplicitTerms::none)
    return {{start + length, length, 0}, {end, length, extrapolation}};

  // The middle of the step keeps the order, and lies on neither side of a jump at its ends.
  const double middle = (start + end) / 2;
  if (is_euler)
    return {{middle, step, 0, step}};
  if (explicit_terms ==
      ExplicitTerms::reactions) // The method (2,2,2) of Ascher, Ruuth and Spiteri.
    return {{middle, length, 0, length},
            {middle, length, extrapolation, step / (2 * gamma), -step}};

  // Diffusivities that lag by a stage would leave the order 1. So a first stage looks ahead, and
  // the second undoes it, but keeps what it has seen. The stages that count have the weights
  // 1 - gamma and gamma, and see the states at 2 gamma and gamma: on average, that at 1/2.
  return {{middle, 2 * length, 0, 2 * length},
          {middle, length, -1, length, -2 * length},
          {middle, length, extrapolation, length, extrapolation * length}};
}
} // namespace oncoqmc
