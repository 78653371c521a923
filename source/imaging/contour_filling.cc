#include <oncoqmc/imaging/contours.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
struct Extent {
  void include(const Polygon &polygon)
  {
    for (const PlanePoint &point : polygon)
      for (unsigned d = 0; d < 2; ++d) {
        low[d] = std::min(low[d], point[d]);
        high[d] = std::max(high[d], point[d]);
      }
  }

  bool contains(const Extent &other) const
  {
    return low[0] <= other.low[0] && low[1] <= other.low[1] && high[0] >= other.high[0] &&
           high[1] >= other.high[1];
  }

  PlanePoint low = {HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL};
};

template <typename Function>
void for_each_edge(const Polygon &polygon, const Function &visit)
{
  for (std::size_t i = 0; i < polygon.size(); ++i)
    visit(polygon[i], polygon[(i + 1) % polygon.size()]);
}

double x_on_edge(const PlanePoint &a, const PlanePoint &b, double y)
{
  return a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]);
}

double area_of(const Polygon &polygon)
{
  double twice = 0;
  for_each_edge(polygon, [&](const auto &a, const auto &b) { twice += a[0] * b[1] - a[1] * b[0]; });
  return std::abs(twice) / 2;
}

bool is_inside(const PlanePoint &point, const Polygon &polygon)
{
  bool inside = false;
  for_each_edge(polygon, [&](const PlanePoint &a, const PlanePoint &b) {
    if ((a[1] <= point[1]) != (b[1] <= point[1]) && x_on_edge(a, b, point[1]) > point[0])
      inside = !inside;
  });
  return inside;
}

/// By the middles of some edges. A hole may touch its outline, so a few of them may fail.
bool lies_within(const Polygon &inner, const Polygon &outer)
{
  const std::size_t n_tests = std::min<std::size_t>(inner.size(), 40);
  std::size_t n_inside = 0;
  for (std::size_t test = 0; test < n_tests; ++test) {
    const std::size_t i = test * inner.size() / n_tests;
    const PlanePoint &a = inner[i], &b = inner[(i + 1) % inner.size()];
    n_inside += is_inside({(a[0] + b[0]) / 2, (a[1] + b[1]) / 2}, outer) ? 1 : 0;
  }
  return 4 * n_inside >= 3 * n_tests;
}

/// -1 for a hole, which lies within an odd number of the others; and else 1.
std::vector<int> signs_by_nesting(const std::vector<Polygon> &polygons)
{
  std::vector<Extent> extents(polygons.size());
  std::vector<double> areas;
  for (std::size_t p = 0; p < polygons.size(); ++p) {
    extents[p].include(polygons[p]);
    areas.push_back(area_of(polygons[p]));
  }
  std::vector<int> signs(polygons.size(), 1);
  for (std::size_t p = 0; p < polygons.size(); ++p)
    for (std::size_t other = 0; other < polygons.size(); ++other)
      if (areas[other] > (1 + 1e-9) * areas[p] && extents[other].contains(extents[p]) &&
          lies_within(polygons[p], polygons[other]))
        signs[p] = -signs[p];
  return signs;
}

/// A horizontal line, and where the polygons cross it.
struct ScanLine {
  struct Crossing {
    double x;
    std::size_t polygon;
  };

  double y;
  double width; ///< Of the strip that it stands for; 0 for the line through the pixels' centres.
  std::vector<Crossing> crossings = {};
};

/// No strip has a corner within it, so two Gauss points give its area and its moments exactly.
std::vector<ScanLine> place_lines(const std::vector<Polygon> &polygons, long first_row, long n_rows)
{
  constexpr long strips_per_row = 2;
  std::vector<double> cuts;
  for (long cut = 0; cut <= strips_per_row * n_rows; ++cut)
    cuts.push_back(static_cast<double>(first_row) - 0.5 +
                   static_cast<double>(cut) / strips_per_row);
  for (const Polygon &polygon : polygons)
    for (const PlanePoint &corner : polygon)
      cuts.push_back(corner[1]);
  std::sort(cuts.begin(), cuts.end());

  std::vector<ScanLine> lines;
  for (std::size_t cut = 1; cut < cuts.size(); ++cut)
    if (const double width = cuts[cut] - cuts[cut - 1]; width > 1e-9)
      for (const double side : {-1, 1})
        lines.push_back({cuts[cut] - width / 2 + side * width / std::sqrt(12), width / 2});
  for (long row = first_row; row < first_row + n_rows; ++row)
    lines.push_back({static_cast<double>(row), 0});
  std::sort(lines.begin(), lines.end(), [](const auto &a, const auto &b) { return a.y < b.y; });
  return lines;
}

void find_crossings(const std::vector<Polygon> &polygons, std::vector<ScanLine> &lines)
{
  const auto first_from = [&](double y) {
    return std::partition_point(lines.begin(), lines.end(),
                                [&](const ScanLine &line) { return line.y < y; });
  };
  for (std::size_t p = 0; p < polygons.size(); ++p)
    for_each_edge(polygons[p], [&](const PlanePoint &a, const PlanePoint &b) {
      const auto end = first_from(std::max(a[1], b[1]));
      for (auto line = first_from(std::min(a[1], b[1])); line != end; ++line)
        line->crossings.push_back({x_on_edge(a, b, line->y), p});
    });
  for (ScanLine &line : lines)
    std::sort(line.crossings.begin(), line.crossings.end(),
              [](const auto &a, const auto &b) { return a.x < b.x; });
}

void add_span(PixelCover &cover, const ScanLine &line, double left, double right)
{
  const auto pixel_at = [&](double x, unsigned d) {
    return std::clamp(std::lround(x) - cover.first[d], 0L, cover.shape[d] - 1);
  };
  const long row = pixel_at(line.y, 1);
  for (long column = pixel_at(left, 0); column <= pixel_at(right, 0); ++column) {
    const auto centre = static_cast<double>(cover.first[0] + column);
    const long pixel = row * cover.shape[0] + column;
    cover.shares[pixel] +=
        line.width * (std::min(right, centre + 0.5) - std::max(left, centre - 0.5));
    if (line.width == 0 && left <= centre && centre < right)
      cover.has_centre[pixel] = true;
  }
  const double area = line.width * (right - left);
  cover.area += area;
  cover.moment[0] += area * (left + right) / 2;
  cover.moment[1] += area * line.y;
}
} // namespace

PixelCover::PixelCover(const std::vector<Polygon> &polygons, FillRule rule)
{
  Extent extent;
  for (const Polygon &polygon : polygons)
    extent.include(polygon);
  for (unsigned d = 0; d < 2; ++d) {
    first[d] = std::lround(extent.low[d]);
    shape[d] = std::lround(extent.high[d]) - first[d] + 1;
  }
  shares.resize(shape[0] * shape[1]);
  has_centre.resize(shares.size());

  std::vector<ScanLine> lines = place_lines(polygons, first[1], shape[1]);
  find_crossings(polygons, lines);
  // What each polygon adds to the count when a line next crosses it. That alternates.
  std::vector<int> steps =
      rule == FillRule::nested ? signs_by_nesting(polygons) : std::vector<int>(polygons.size(), 1);
  for (const ScanLine &line : lines) {
    int count = 0;
    for (std::size_t c = 0; c < line.crossings.size(); ++c) {
      if (rule == FillRule::nested ? count > 0 : count % 2 == 1)
        add_span(*this, line, line.crossings[c - 1].x, line.crossings[c].x);
      int &step = steps[line.crossings[c].polygon];
      count += step;
      step = -step;
    }
  }
}
} // namespace oncoqmc
