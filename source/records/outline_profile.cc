#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/mesh/distance.h>
#include <oncoqmc/mesh/level_set.h>
#include <oncoqmc/records/outline_profile.h>
#include <oncoqmc/records/voxel_outline.h>

#include <algorithm>
#include <functional>
#include <set>

namespace oncoqmc {
namespace {
/// So many front widths outside the lowest outline, u is below 1e-13, and is taken as 0.
constexpr double widths_in_reach = 30;

/// An outline as the vertices see it.
struct Outline {
  double logit;
  std::vector<bool> is_inside;
  std::vector<double> distances; ///< Infinite where no path leads to it.
};

double logit_at(std::size_t vertex, const std::vector<Outline> &outlines, double width)
{
  std::size_t n_around = 0;
  while (n_around < outlines.size() && outlines[n_around].is_inside[vertex])
    ++n_around;
  if (n_around == 0)
    return outlines[0].logit - outlines[0].distances[vertex] / width;

  const Outline &outer = outlines[n_around - 1];
  const double depth = std::min(outer.distances[vertex], widths_in_reach * width);
  if (n_around == outlines.size() || depth == 0)
    return outer.logit + depth / width;

  const Outline &inner = outlines[n_around];
  const double gap = inner.logit - outer.logit;
  const double ahead =
      std::isfinite(inner.distances[vertex]) ? inner.distances[vertex] : gap * width;
  return outer.logit + gap * depth / (depth + ahead);
}

NodalValues to_profile(const std::vector<Outline> &outlines, double width)
{
  std::vector<double> u(outlines[0].distances.size());
  for (std::size_t vertex = 0; vertex < u.size(); ++vertex)
    u[vertex] = from_logit(logit_at(vertex, outlines, width));
  return NodalValues(std::move(u));
}

/// The measure of the mesh in the voxels that reach a level. NaN counts as healthy tissue.
double measure_of_voxels(const Image &image, double level, const MeshPart &part)
{
  Image indicator = indicator_of(image, level);
  indicator.missing.clear();
  const std::vector<double> shares = shares_of_cells(indicator, part.mesh);
  double sum = 0;
  for (std::size_t c = 0; c < shares.size(); ++c)
    if (shares[c] > 0)
      sum += shares[c] * part.mesh.signed_measure(part.mesh.cells[c]);
  return reduce(sum, MPI_SUM, part.comm);
}

/// By bisection, since the mesh's boundary may cut the ball.
double radius_holding(double volume, const std::vector<double> &radii, const MeshPart &part)
{
  constexpr unsigned n_halvings = 30;
  std::vector<double> negated(radii.size());
  std::transform(radii.begin(), radii.end(), negated.begin(), std::negate());
  const auto measure_within = [&](double radius) {
    return reduce(measure_at_least(-radius, negated, part.mesh), MPI_SUM, part.comm);
  };
  double low = 0;
  double high = reduce(NodalValues(radii).range().second, MPI_MAX, part.comm);
  for (unsigned i = 0; i < n_halvings; ++i) {
    const double middle = (low + high) / 2;
    if (measure_within(middle) < volume)
      low = middle;
    else
      high = middle;
  }
  return low;
}
} // namespace

NodalValues profile_of_outlines(const Image &image, const std::vector<double> &levels,
                                double front_width, const MeshPart &part)
{
  const DistanceSolver solver(part);
  std::vector<Outline> outlines;
  // The way to an inner outline stays within the one around it, and so within the lesion.
  std::vector<bool> passable(part.mesh.vertices.size(), true);
  for (const double level : levels) {
    const VoxelOutline found(image, level, part.mesh);
    const double reach = outlines.empty() ? widths_in_reach * front_width : HUGE_VAL;
    outlines.push_back(
        {logit_of(level), found.is_inside, solver.solve(found.distances, passable, reach)});
    passable = found.is_inside;
  }
  return to_profile(outlines, front_width);
}

NodalValues profile_of_balls(const std::vector<LevelVolume> &volumes, const Point &centre,
                             double front_width, const MeshPart &part)
{
  std::vector<double> radii(part.mesh.vertices.size());
  for (Index vertex = 0; vertex < radii.size(); ++vertex)
    radii[vertex] = norm(part.mesh.world_position(vertex) - centre);

  std::vector<Outline> outlines;
  for (const auto &[level, volume] : volumes) {
    // A tumour that does not show at all is one that just fails to: its peak is the lowest level.
    const bool is_absent = volume == 0 && !outlines.empty();
    const double radius = radius_holding(volume, radii, part);
    Outline &outline = outlines.emplace_back(Outline{logit_of(level), {}, {}});
    for (const double own : radii) {
      outline.is_inside.push_back(own < radius);
      outline.distances.push_back(is_absent ? HUGE_VAL : std::abs(own - radius));
    }
  }
  return to_profile(outlines, front_width);
}

double measure_above(double level, const NodalValues &u, const MeshPart &part)
{
  const Mesh &mesh = part.mesh;
  return reduce(measure_at_least(level, u.list(mesh.vertices.size()), mesh), MPI_SUM, part.comm);
}

void warn_if_outline_is_missed(const Image &image, double level, const NodalValues &u,
                               const MeshPart &part)
{
  constexpr double notable_miss = 0.1;
  const double outlined = measure_of_voxels(image, level, part);
  const double on_mesh = measure_above(level, u, part);
  if (std::abs(on_mesh - outlined) > notable_miss * outlined)
    logging::warn(
        format("{}: its outline holds {:.5g}, but the tumour starts with {:.5g}, since the cells "
               "are too large for its rim. Lower Mesh/Cell size, or refine the mesh.",
               image.file, outlined, on_mesh));
}

std::vector<double> read_levels(const std::string &labels, const std::string &parameter)
{
  std::set<double> levels;
  for (const auto &[label, level] : parse_value_table(labels, parameter))
    if (level > 0)
      levels.insert(level);
  if (levels.empty() || *levels.rbegin() >= 1)
    throw InputError(parameter, "outlines need levels between 0 and 1",
                     "Say from which u on each label shows, as in 2: 0.15, 3: 0.45");
  return {levels.begin(), levels.end()};
}
} // namespace oncoqmc
