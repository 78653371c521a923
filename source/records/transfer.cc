#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/shared_reading.h>
#include <oncoqmc/base/sums.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/imaging/patient_file.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/mesh/simplices.h>
#include <oncoqmc/mesh/sphere.h>
#include <oncoqmc/records/transfer.h>

#include <algorithm>

namespace oncoqmc {
namespace {
template <typename Function>
NodalValues at_vertices(const Mesh &mesh, const Function &value_at)
{
  std::vector<double> values(mesh.vertices.size());
  for (Index vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] = value_at(mesh.world_position(vertex));
  return NodalValues(std::move(values));
}

/// The box of indices that the voxels with a value fill, and their number.
std::pair<BoundingBox, double> find_support(const Image &image)
{
  BoundingBox box;
  double count = 0;
  for (std::size_t voxel = 0; voxel < image.values.size(); ++voxel)
    if (image.values[voxel] != 0) {
      box.include(image.grid.indices(voxel));
      ++count;
    }
  const Point to_faces = Point{0.5, 0.5, 0.5} + VoxelGrid::face_tolerances;
  return {{box.low - to_faces, box.high + to_faces}, count};
}

bool overlap(const BoundingBox &a, const BoundingBox &b)
{
  for (unsigned d = 0; d < 3; ++d)
    if (a.high[d] < b.low[d] || b.high[d] < a.low[d])
      return false;
  return true;
}
} // namespace

double peak_of(const NodalValues &values, MPI_Comm parts)
{
  return reduce(values.range().second, MPI_MAX, parts);
}

NodalValues interpolate(const Expression &formula, const Mesh &mesh, double time)
{
  if (!formula.depends_on_space())
    return NodalValues(formula({}, time));
  return at_vertices(mesh, [&](const Point &position) { return formula(position, time); });
}

ImageTransfer::ImageTransfer(const MeshPart &part, ImageSettings settings, MPI_Comm readers)
    : part(part), readers(readers), settings(std::move(settings))
{
}

Image ImageTransfer::read(const std::string &file, const std::function<void(Image &)> &prepare,
                          std::size_t visit)
{
  if (is_sphere(part.mesh))
    throw InputError("Mesh/Sphere radius", "the sphere takes no image, such as " + file,
                     "Give a formula of the radius x instead, or use a Mesh/File");
  Image image;
  read_collectively(readers, [&] {
    image = is_patient_file(file) ? PatientFile(file).cellularity(visit, settings)
                                  : settings.read(file);
    prepare(image);
    image.require_one_volume();
  });
  if (!first_grid)
    first_grid = static_cast<const ScanGrid &>(image);
  return image;
}

const Image &ImageTransfer::initial_outlines(const std::string &file, const std::string &labels)
{
  if (!outlines)
    outlines = read(file, [&](Image &image) {
      image = apply_labels(std::move(image), labels, "Initial condition/Labels");
    });
  return *outlines;
}

const std::vector<double> &ImageTransfer::masses() const
{
  if (part_masses.empty())
    part_masses = lumped_masses(part.mesh);
  return part_masses;
}

// Each corner of a cell gets a weighted mean of the voxels at points spread over the cell. So a
// constant is reproduced, and no vertex leaves the image's range.
std::vector<double> ImageTransfer::weigh(const Image &image) const
{
  const Mesh &mesh = part.mesh;
  const auto sampler = ImageSampler::for_scattered_points(image, mesh.to_world, mesh.dimension);
  const Affine to_indices = image.grid.to_world.inverse();
  const auto [support, n_filled] = find_support(image);
  // The fewer voxels a lesion has, the more points each needs for an integral within 0.1%.
  const double density = std::clamp(4e5 / std::max(n_filled, 1.0), 2.0, 256.0) /
                         std::pow(image.voxel_volume(), mesh.dimension / 3.0);

  const std::vector<Point> indices = mesh.world_positions(to_indices);
  std::vector<double> loads(mesh.vertices.size());
  CellQuadrature quadrature;
  for (const Cell &cell : mesh.cells) {
    const BoundingBox around = box_around(cell, indices);
    if (!overlap(around, support))
      continue;
    const double measure = mesh.signed_measure(cell);
    const bool is_uniform = image.value_throughout(image.grid.touched_by(around)).has_value();
    const auto n_points =
        is_uniform ? 1 : static_cast<unsigned>(std::clamp(density * measure, 16.0, 1e6));
    std::array<double, 8> sums = {}, totals = {};
    for (unsigned p = 1; p <= n_points; ++p) {
      const auto weights = spread_point(cell.shape, p);
      const double value = sampler.nearest(mesh.to_world(mesh.position_in(cell, weights)));
      for (unsigned i = 0; i < cell.size(); ++i) {
        sums[i] += weights[i] * value;
        totals[i] += weights[i];
      }
    }
    if (!is_simplex(cell.shape))
      quadrature.reinit(mesh, cell);
    for (unsigned i = 0; i < cell.size(); ++i)
      loads[cell[i]] +=
          sums[i] / totals[i] *
          (is_simplex(cell.shape) ? measure / cell.size() : quadrature.lumped_mass(i));
  }
  return loads;
}

NodalValues ImageTransfer::to_vertices(const Image &image) const
{
  const ImageSampler sampler(image);
  if (!averages())
    return at_vertices(part.mesh, [&](const Point &position) { return sampler.linear(position); });
  std::vector<double> loads = weigh(image), whole_masses = masses();
  part.sum_over_parts(loads);
  part.sum_over_parts(whole_masses);
  std::transform(loads.begin(), loads.end(), whole_masses.begin(), loads.begin(), std::divides());
  return NodalValues(std::move(loads));
}

double ImageTransfer::integrate(const Image &image) const
{
  const std::vector<double> loads = weigh(image);
  return reduce(sum_of(loads), MPI_SUM, part.comm);
}

double ImageTransfer::integrate(const NodalValues &values) const
{
  double sum = 0;
  for (std::size_t vertex = 0; vertex < masses().size(); ++vertex)
    sum += masses()[vertex] * values[vertex];
  return reduce(sum, MPI_SUM, part.comm);
}

NodalValues ImageTransfer::gaps_of(const Image &image) const
{
  const ImageSampler sampler(image);
  return at_vertices(part.mesh,
                     [&](const Point &position) { return sampler.covers(position) ? 0 : 1; });
}
} // namespace oncoqmc
