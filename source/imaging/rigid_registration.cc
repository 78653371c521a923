// The search goes from coarse to fine. On the coarsest images it tries a grid of turns and shifts,
// since two frames of reference may differ by anything. Each level then improves the best few.
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/itk/mutual_information.h>
#include <oncoqmc/imaging/rigid_registration.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Match = MutualInformation::Match;

struct Level {
  double resolution; ///< In mm.
  std::size_t n_points, n_starts;
};
constexpr std::array<Level, 4> levels = {
    {{8, 1500, 16}, {4, 6000, 4}, {2, 20'000, 1}, {1, 60'000, 1}}};

Affine shift_by(const Point &offset)
{
  return {Affine().axes, offset};
}

Affine turn_about(const Point &centre, unsigned axis, double angle)
{
  const unsigned a = (axis + 1) % 3, b = (axis + 2) % 3;
  Affine turn;
  turn.axes[a][a] = turn.axes[b][b] = std::cos(angle);
  turn.axes[a][b] = std::sin(angle);
  turn.axes[b][a] = -std::sin(angle);
  return shift_by(centre) * turn * shift_by(-1 * centre);
}

/// The root mean square of how far two maps take some points apart.
double distance_between(const Affine &a, const Affine &b, const std::vector<Point> &points)
{
  double sum = 0;
  for (const Point &point : points)
    sum += dot(a(point) - b(point), a(point) - b(point));
  return std::sqrt(sum / static_cast<double>(points.size()));
}

/// Heads are tilted most about the axis through the ears.
std::vector<Affine> list_turns(const Point &centre)
{
  constexpr double step = 18 * pi / 180;
  std::vector<Affine> turns;
  for (const double nod : {0, -1, 1, -2, 2})
    for (const double lean : {0, -1, 1})
      for (const double shake : {0, -1, 1})
        turns.push_back(turn_about(centre, 0, nod * step) * turn_about(centre, 1, lean * step) *
                        turn_about(centre, 2, shake * step));
  return turns;
}

/// Where the smaller head's centre may lie in the other scan. That may have a face and a couch
/// behind it, and reach down to the shoulders.
std::vector<Point> list_places(const HeadScan &scan)
{
  constexpr double step = 15;
  constexpr int most_steps = 20;
  std::vector<Point> places;
  for (int up = -most_steps; up <= most_steps; ++up)
    for (const double forward : {0, -1, 1})
      if (const Point place = scan.centre + step * Point{0, forward, static_cast<double>(up)};
          scan.box.low[2] <= place[2] && place[2] <= scan.box.high[2])
        places.push_back(place);
  return places;
}

/// Maps from the smaller head, at which the points lie, to the other scan.
class Search {
public:
  Search(const HeadScan &smaller, const HeadScan &other)
      : smaller(smaller), other(other), landmarks(smaller.sample(200))
  {
  }

  void run(RigidRegistration &result)
  {
    std::vector<Match> matches;
    for (const Level &level : levels) {
      logging::info(
          format("Registration: at {:g} mm, on {} points", level.resolution, level.n_points));
      const Image sampled = smaller.at_resolution(level.resolution),
                  searched = other.at_resolution(level.resolution);
      MutualInformation metric(sampled, searched, smaller.sample(level.n_points));
      matches = matches.empty() ? try_grid(metric, level) : best_of(std::move(matches), level);
      for (Match &match : matches)
        match = metric.climb(match.map, level.resolution / 2, level.resolution / 50);
      if (&level == &levels[2]) {
        MutualInformation on_other_points(sampled, searched, smaller.sample(level.n_points, 1));
        result.sharpness = measure_sharpness(metric, matches[0]);
        second_opinion =
            on_other_points.climb(nudged(matches[0].map), 2, level.resolution / 50).map;
      }
    }
    result.moving_to_fixed = matches[0].map;
    result.information = matches[0].information;
    result.overlap = matches[0].overlap;
    result.scatter = distance_between(matches[0].map, second_opinion, landmarks);
  }

private:
  /// The headers' own alignment and that of the centres are always among the starts.
  std::vector<Match> try_grid(MutualInformation &metric, const Level &level) const
  {
    std::vector<Match> matches;
    for (const Point &place : list_places(other))
      for (const Affine &turn : list_turns(smaller.centre))
        matches.push_back(metric.at(shift_by(place - smaller.centre) * turn));
    matches = best_of(std::move(matches), level);
    matches.insert(matches.end(), {{Affine()}, {shift_by(other.centre - smaller.centre)}});
    return matches;
  }

  /// Those that differ from all better ones.
  std::vector<Match> best_of(std::vector<Match> matches, const Level &level) const
  {
    std::stable_sort(matches.begin(), matches.end(),
                     [](const Match &a, const Match &b) { return a.score() > b.score(); });
    std::vector<Match> best;
    for (const Match &match : matches) {
      const auto is_near = [&](const Match &better) {
        return distance_between(match.map, better.map, landmarks) < level.resolution;
      };
      if (best.size() < level.n_starts && std::none_of(best.begin(), best.end(), is_near))
        best.push_back(match);
    }
    return best;
  }

  Affine nudged(const Affine &map) const
  {
    constexpr double angle = 3 * pi / 180;
    return shift_by({2, -2, 2}) * map * turn_about(smaller.centre, 0, angle) *
           turn_about(smaller.centre, 1, angle) * turn_about(smaller.centre, 2, angle);
  }

  double measure_sharpness(MutualInformation &metric, const Match &best) const
  {
    constexpr double angle = 4 * pi / 180; // About 4 mm, at the cortex.
    double mean = 0;
    for (unsigned axis = 0; axis < 3; ++axis)
      for (const double sign : {-1, 1})
        mean +=
            metric.at(best.map * turn_about(smaller.centre, axis, sign * angle)).information / 6;
    return best.information > 0 ? 1 - mean / best.information : 0;
  }

  const HeadScan &smaller, &other;
  std::vector<Point> landmarks;
  Affine second_opinion;
};
} // namespace

// All that the smaller head shows should be in the other scan too, be it a brain without its skull
// or a slab. The converse does not hold.
RigidRegistration::RigidRegistration(const HeadScan &moving, const HeadScan &fixed)
{
  const bool samples_moving = moving.volume < fixed.volume;
  Search(samples_moving ? moving : fixed, samples_moving ? fixed : moving).run(*this);
  if (!samples_moving)
    moving_to_fixed = moving_to_fixed.inverse();
}

std::vector<std::string> RigidRegistration::doubts() const
{
  constexpr double least_information = 0.08, least_overlap = 0.5, least_sharpness = 0.15,
                   most_scatter = 1;
  std::vector<std::string> reasons;
  if (information < least_information)
    reasons.emplace_back("the images have next to nothing in common");
  if (overlap < least_overlap)
    reasons.push_back(format("they overlap by only {:.0f}%", 100 * overlap));
  if (sharpness < least_sharpness)
    reasons.emplace_back("they match nearly as well when turned by 4 degrees");
  if (scatter > most_scatter)
    reasons.push_back(format("a second search ends {:.1f} mm away", scatter));
  return reasons;
}
} // namespace oncoqmc
