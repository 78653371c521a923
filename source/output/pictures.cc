#include <oncoqmc/base/text.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/pictures.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// The vertex at which the mean is highest would jump between equal peaks; its centre does not.
Point tumour_centre(const Discretization &discretization, const std::vector<double> &mean)
{
  const Mesh &mesh = discretization.part().mesh;
  const std::vector<double> &masses = discretization.masses();
  std::vector<double> sums(4);
  for (std::size_t vertex = 0; vertex < masses.size(); ++vertex) {
    const double weight = masses[vertex] * (mean[vertex] * mean[vertex] + 1e-30);
    for (unsigned d = 0; d < 4; ++d)
      sums[d] += weight * (d < 3 ? mesh.vertices[vertex][d] : 1);
  }
  reduce(sums, MPI_SUM, discretization.part().comm);
  return (1 / sums[3]) * Point{sums[0], sums[1], sums[2]};
}

/// A sample's coefficient at day 0, with the tissues' factors averaged at each vertex.
std::vector<double> sample_coefficient(const Study &study, const FieldBatch &batch, unsigned field)
{
  const Discretization &discretization = *study.model.discretization;
  const Coefficient &known =
      field == diffusion_input ? study.model.model->diffusion : study.model.model->proliferation;
  const PackCoefficient coefficient =
      batch.coefficient(field, 0, known.nominal(study.scenario.stage_times()[0]));
  const Mesh &mesh = discretization.part().mesh;
  std::vector<double> values(mesh.vertices.size()), counts(values.size());
  for (const Cell &cell : mesh.cells)
    for (const Index vertex : cell) {
      values[vertex] += discretization.tissue_factors[field](cell.tag);
      counts[vertex] += 1;
    }
  for (std::size_t vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] *= coefficient[vertex][0] / counts[vertex];
  return values;
}

std::string axis_name(const Mesh &mesh, unsigned axis)
{
  const Point &direction = mesh.to_world.axes[axis];
  const auto along = std::find(direction.begin(), direction.end(), 1.0);
  return along == direction.end() ? format("in-plane coordinate {}", axis + 1)
                                  : std::string(1, "xyz"[along - direction.begin()]);
}

std::vector<Picture> cut(const Discretization &discretization, const Point &centre,
                         const std::vector<NamedField> &fields)
{
  const Mesh &mesh = discretization.part().mesh;
  const BoundingBox &box = discretization.figures.box;
  const Point extent = box.extent();
  const double pixel =
      *std::max_element(extent.begin(), extent.end()) / (mesh.dimension == 2 ? 400 : 220);
  std::vector<Picture> pictures;
  for (unsigned normal = 3; normal-- > (mesh.dimension == 2 ? 2 : 0);) {
    const std::array<unsigned, 2> axes = {normal == 0 ? 1U : 0U, normal == 2 ? 1U : 2U};
    Picture picture;
    picture.plane =
        mesh.dimension == 2 ? "" : format("{} = {:.1f} mm", "xyz"[normal], centre[normal]);
    VoxelGrid grid;
    Point corner = centre;
    for (unsigned i = 0; i < 2; ++i) {
      const unsigned axis = axes[i];
      picture.axis_names[i] = axis_name(mesh, axis);
      picture.shape[i] = grid.shape[i] = static_cast<std::size_t>(std::ceil(extent[axis] / pixel));
      picture.extent.low[i] = box.low[axis];
      picture.extent.high[i] = box.high[axis];
      const double step = extent[axis] / static_cast<double>(grid.shape[i]);
      grid.to_world.axes[i] = step * mesh.to_world.axes[axis];
      corner[axis] = box.low[axis] + step / 2;
    }
    grid.to_world.axes[2] = mesh.to_world.axes[normal];
    grid.to_world.origin = mesh.to_world(corner);

    auto rasters = rasterize_all(discretization.part(), grid, fields);
    for (std::size_t f = 0; f < fields.size(); ++f) {
      picture.field = fields[f].name;
      picture.values = std::move(rasters[f]);
      pictures.push_back(picture);
    }
  }
  return pictures;
}
} // namespace

std::vector<Picture> draw_pictures(const Study &study, const FieldMaps &maps,
                                   const std::vector<NamedField> &more)
{
  const Discretization &discretization = *study.model.discretization;
  std::vector<Picture> pictures;
  discretization.groups->run_on_first([&] {
    double weight = 0;
    FieldBatch batch;
    study.model.fields.evaluate(study.draw(0, 1, &weight), batch);
    const auto diffusion = sample_coefficient(study, batch, diffusion_input);
    const auto proliferation = sample_coefficient(study, batch, proliferation_input);
    std::vector<NamedField> fields = name_maps(maps);
    fields.insert(fields.end(), {{"diffusion", &diffusion}, {"proliferation", &proliferation}});
    fields.insert(fields.end(), more.begin(), more.end());
    pictures = cut(discretization, tumour_centre(discretization, maps.mean), fields);
  });
  return pictures;
}
} // namespace oncoqmc
