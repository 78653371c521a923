#include <oncoqmc/base/text.h>
#include <oncoqmc/planning/map_space.h>
#include <oncoqmc/setup/levels.h>

#include <algorithm>

namespace oncoqmc {
MapSpace::MapSpace(const StudyInputs &inputs, double knot_distance)
    : part(inputs.discretization->part()), corner(inputs.discretization->figures.box.low)
{
  constexpr double most_along_an_axis = 400;
  const Point extent = inputs.discretization->figures.box.extent();
  spacing = std::max(cell_size(inputs),
                     *std::max_element(extent.begin(), extent.end()) / most_along_an_axis);
  grid.to_world.origin = part.mesh.to_world(corner);
  for (unsigned d = 0; d < 3; ++d) {
    grid.shape[d] = static_cast<std::size_t>(std::ceil(extent[d] / spacing - 1e-9)) + 1;
    grid.to_world.axes[d] = spacing * part.mesh.to_world.axes[d];
    for (std::size_t i = 0; i < grid.shape[d]; ++i) {
      if (knot_distance < spacing || grid.shape[d] == 1) {
        splines[d].push_back({{{i, 1}, {i, 0}, {i, 0}}});
        continue;
      }
      const double position = static_cast<double>(i) * spacing / knot_distance,
                   t = position - std::floor(position);
      const auto first = static_cast<std::size_t>(position);
      splines[d].push_back({{{first, (1 - t) * (1 - t) / 2},
                             {first + 1, 0.5 + t * (1 - t)},
                             {first + 2, t * t / 2}}});
    }
    knot_shape[d] = splines[d].back()[2].index + 1;
  }
  const Vector reach = onto_all_knots(Vector(part.mesh.vertices.size(), 1));
  for (std::size_t knot = 0; knot < reach.size(); ++knot)
    if (reach[knot] > 0)
      knots.push_back(knot);
}

Vector MapSpace::apply_splines(Vector values, bool transposed) const
{
  std::array<std::size_t, 3> shape = transposed ? grid.shape : knot_shape;
  for (std::size_t d = 0, inner = 1; d < 3; inner *= shape[d++]) {
    const std::size_t before = std::exchange(shape[d], transposed ? knot_shape[d] : grid.shape[d]);
    Vector result(values.size() / before * shape[d]);
    for (std::size_t outer = 0; outer < values.size() / before / inner; ++outer)
      for (std::size_t voxel = 0; voxel < grid.shape[d]; ++voxel)
        for (const auto &[knot, weight] : splines[d][voxel])
          for (std::size_t i = 0; i < inner; ++i)
            result[(outer * shape[d] + (transposed ? knot : voxel)) * inner + i] +=
                weight * values[(outer * before + (transposed ? voxel : knot)) * inner + i];
    values = std::move(result);
  }
  return values;
}

std::array<MapSpace::Weight, 8> MapSpace::voxels_at(const Point &vertex) const
{
  std::array<Weight, 8> weights = {};
  weights.fill({0, 1});
  for (unsigned d = 3; d-- > 0;) {
    const double exact = (vertex[d] - corner[d]) / spacing;
    const double position = std::abs(exact - std::round(exact)) < 1e-9 ? std::round(exact) : exact,
                 t = position - std::floor(position);
    for (unsigned c = 0; c < weights.size(); ++c) {
      const unsigned upper = c >> d & 1;
      weights[c] = {weights[c].index * grid.shape[d] +
                        std::min(static_cast<std::size_t>(position) + upper, grid.shape[d] - 1),
                    weights[c].value * (upper > 0 ? t : 1 - t)};
    }
  }
  return weights;
}

Vector MapSpace::to_voxels(const Vector &values) const
{
  Vector all(knot_shape[0] * knot_shape[1] * knot_shape[2]);
  for (std::size_t k = 0; k < knots.size(); ++k)
    all[knots[k]] = values[k];
  return apply_splines(std::move(all), false);
}

Vector MapSpace::to_vertices(const Vector &values) const
{
  const Vector voxels = to_voxels(values);
  Vector nodal(part.mesh.vertices.size());
  for (std::size_t vertex = 0; vertex < nodal.size(); ++vertex)
    for (const auto &[voxel, weight] : voxels_at(part.mesh.vertices[vertex]))
      nodal[vertex] += weight * voxels[voxel];
  return nodal;
}

Vector MapSpace::onto_all_knots(const Vector &shares) const
{
  Vector voxels(grid.size());
  for (std::size_t vertex = 0; vertex < shares.size(); ++vertex)
    if (shares[vertex] != 0)
      for (const auto &[voxel, weight] : voxels_at(part.mesh.vertices[vertex]))
        voxels[voxel] += weight * shares[vertex];
  Vector all = apply_splines(std::move(voxels), true);
  reduce(all, MPI_SUM, part.comm);
  return all;
}

Vector MapSpace::from_vertices(const Vector &shares) const
{
  const Vector all = onto_all_knots(shares);
  Vector values;
  for (const std::size_t knot : knots)
    values.push_back(all[knot]);
  return values;
}
} // namespace oncoqmc
