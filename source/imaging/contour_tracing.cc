#include <oncoqmc/imaging/contours.h>

#include <algorithm>
#include <list>
#include <map>

namespace oncoqmc {
namespace {
/// Where four pixels meet: the corner (x, y) is the upper left one of the pixel (x, y).
using Corner = std::array<long, 2>;
using Loop = std::list<Corner>;

/// Right, down, left and up: each is a right turn from the one before.
constexpr std::array<Corner, 4> headings = {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
constexpr unsigned right = 0, down = 1;

/// Walks along the pixels' edges with the mask on its right hand.
class Tracer {
public:
  Tracer(const std::vector<bool> &mask, long n_columns)
      : mask(mask), n_columns(n_columns), n_rows(static_cast<long>(mask.size()) / n_columns),
        is_walked((n_columns + 1) * (n_rows + 1) * headings.size())
  {
  }

  // Row by row, each loop is first met at its upper left corner. An outline leaves that to the
  // right, and a hole downwards.
  std::list<Loop> trace()
  {
    for (long y = 0; y < n_rows; ++y)
      for (long x = 0; x < n_columns; ++x) {
        if (is_new_edge({x, y}, right))
          walk({x, y}, right, outlines.emplace_back());
        if (is_new_edge({x, y}, down))
          add_hole({x, y});
      }
    return std::move(outlines);
  }

private:
  bool is_set(long x, long y) const
  {
    return x >= 0 && x < n_columns && y >= 0 && y < n_rows && mask[y * n_columns + x];
  }

  bool is_edge(const Corner &from, unsigned heading) const
  {
    // The pixels around a corner; each lies on the right hand of the heading of that number.
    constexpr std::array<Corner, 4> around = {{{0, 0}, {-1, 0}, {-1, -1}, {0, -1}}};
    const Corner &on_right = around[heading], &on_left = around[(heading + 3) % 4];
    return is_set(from[0] + on_right[0], from[1] + on_right[1]) &&
           !is_set(from[0] + on_left[0], from[1] + on_left[1]);
  }

  std::size_t number_of(const Corner &from, unsigned heading) const
  {
    return (from[1] * (n_columns + 1) + from[0]) * headings.size() + heading;
  }

  bool is_new_edge(const Corner &from, unsigned heading) const
  {
    return is_edge(from, heading) && !is_walked[number_of(from, heading)];
  }

  // Turning right first keeps apart the pixels that share only a corner.
  void walk(Corner at, unsigned heading, Loop &loop)
  {
    while (is_new_edge(at, heading)) {
      is_walked[number_of(at, heading)] = true;
      places[at] = {&loop, loop.insert(loop.end(), at)};
      at = {at[0] + headings[heading][0], at[1] + headings[heading][1]};
      heading = (heading + 1) % 4;
      while (!is_edge(at, heading))
        heading = (heading + 3) % 4;
    }
  }

  /// The channel goes straight up through the mask, to the outline or to a hole that is joined.
  void add_hole(const Corner &start)
  {
    Corner top = {start[0], start[1] - 1};
    while (is_set(top[0] - 1, top[1] - 1) && is_set(top[0], top[1] - 1))
      --top[1];
    const auto [outline, junction] = places.at(top);
    Loop hole;
    walk(start, down, hole);
    for (const Corner &corner : hole)
      places[corner].loop = outline;
    hole.push_front(top);
    hole.push_back(start);
    outline->splice(junction, hole);
  }

  struct Place {
    Loop *loop;
    Loop::iterator position;
  };

  const std::vector<bool> &mask;
  long n_columns, n_rows;
  std::vector<bool> is_walked;
  std::list<Loop> outlines;
  std::map<Corner, Place> places;
};

/// With only the corners at which it turns.
Polygon to_polygon(const Loop &loop)
{
  const std::vector<Corner> corners(loop.begin(), loop.end());
  Polygon polygon;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const Corner &before = corners[(i + corners.size() - 1) % corners.size()], &own = corners[i],
                 &after = corners[(i + 1) % corners.size()];
    if ((own[0] - before[0]) * (after[0] - own[0]) + (own[1] - before[1]) * (after[1] - own[1]) <=
        0)
      polygon.push_back({static_cast<double>(own[0]) - 0.5, static_cast<double>(own[1]) - 0.5});
  }
  // It is to close along a row. In a sagittal slice, plastimatch takes a last corner that lies
  // right below the first for a repetition of that.
  std::rotate(polygon.begin(), polygon.begin() + 1, polygon.end());
  return polygon;
}
} // namespace

std::vector<Polygon> trace_outlines(const std::vector<bool> &mask, std::size_t n_columns)
{
  std::vector<Polygon> polygons;
  if (std::find(mask.begin(), mask.end(), true) != mask.end())
    for (const Loop &loop : Tracer(mask, static_cast<long>(n_columns)).trace())
      polygons.push_back(to_polygon(loop));
  return polygons;
}
} // namespace oncoqmc
