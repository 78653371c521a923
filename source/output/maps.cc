#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/mesh/point_locator.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/vtu.h>

#include <algorithm>

namespace oncoqmc {
namespace {
std::vector<NamedField> name_maps(const FieldMaps &maps)
{
  return {{"mean", &maps.mean},
          {"standard_deviation", &maps.standard_deviation},
          {"exceedance_probability", &maps.exceedance}};
}

/// Each rank fills the voxels in its own cells.
std::vector<std::vector<double>> rasterize_all(const Problem &problem, const VoxelGrid &grid,
                                               const std::vector<NamedField> &fields)
{
  std::vector<const std::vector<double> *> values;
  values.reserve(fields.size());
  for (const NamedField &field : fields)
    values.push_back(field.values);
  auto rasters = rasterize(problem.part().mesh, grid, values);
  for (auto &raster : rasters)
    reduce(raster, MPI_MAX, problem.groups.group);
  return rasters;
}

/// The vertex at which the mean is highest would jump between equal peaks; its centre does not.
Point tumour_centre(const Problem &problem, const std::vector<double> &mean)
{
  const Mesh &mesh = problem.part().mesh;
  const std::vector<double> masses = lumped_masses(mesh);
  std::vector<double> sums(4);
  for (std::size_t vertex = 0; vertex < masses.size(); ++vertex) {
    const double weight = masses[vertex] * (mean[vertex] * mean[vertex] + 1e-30);
    for (unsigned d = 0; d < 4; ++d)
      sums[d] += weight * (d < 3 ? mesh.vertices[vertex][d] : 1);
  }
  reduce(sums, MPI_SUM, problem.groups.group);
  return (1 / sums[3]) * Point{sums[0], sums[1], sums[2]};
}

/// A sample's coefficient at day 0, with the tissues' factors averaged at each vertex.
std::vector<double> sample_coefficient(const Problem &problem, const FieldBatch &batch,
                                       unsigned field)
{
  const Coefficient &known =
      field == diffusion_field ? problem.model->diffusion : problem.model->proliferation;
  const NodalValues &nominal = known.nominal(problem.model->stage_times()[0]);
  const Mesh &mesh = problem.part().mesh;
  std::vector<double> values(mesh.vertices.size()), counts(values.size());
  for (const Cell &cell : mesh.cells)
    for (const Index vertex : cell) {
      values[vertex] += known.tissue_factor(cell.tag);
      counts[vertex] += 1;
    }
  for (std::size_t vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] *= batch.coefficient(field, 0, vertex, nominal[vertex]) / counts[vertex];
  return values;
}

std::string axis_name(const Mesh &mesh, unsigned axis)
{
  const Point &direction = mesh.to_world.axes[axis];
  const auto along = std::find(direction.begin(), direction.end(), 1.0);
  return along == direction.end() ? format("in-plane coordinate {}", axis + 1)
                                  : std::string(1, "xyz"[along - direction.begin()]);
}
} // namespace

void write_maps(const OutputFolder &folder, const Problem &problem, const FieldMaps &maps)
{
  collectively(problem.groups.world, [&] {
    if (problem.groups.index > 0)
      return;
    std::vector<NamedField> fields = name_maps(maps);
    fields.push_back({"exceedance_probability_standard_error", &maps.exceedance_error});
    VtuWriter(problem.part().mesh, folder.path, problem.groups.group).write("fields", fields);

    const auto &scan = problem.scan;
    if (!scan)
      return;
    fields.pop_back();
    auto rasters = rasterize_all(problem, scan->grid, fields);
    if (*std::max_element(rasters[0].begin(), rasters[0].end()) == -HUGE_VAL)
      logging::warn("No voxel of the image lies in the mesh, so the NIfTI maps are empty.");
    for (std::size_t f = 0; f < fields.size() && rank_in(problem.groups.group) == 0; ++f) {
      std::replace(rasters[f].begin(), rasters[f].end(), -HUGE_VAL, 0.0);
      if (f > 0) // Interpolation's round-off must not make these negative.
        std::replace_if(
            rasters[f].begin(), rasters[f].end(), [](double x) { return x < 0; }, 0.0);
      write_nifti(folder.file(fields[f].name + ".nii.gz"), scan->grid, scan->space_code, rasters[f],
                  "OncoQMC " + fields[f].name);
    }
  });
}

void write_modes(const OutputFolder &folder, const Problem &problem)
{
  collectively(problem.groups.world, [&] {
    if (problem.groups.index > 0)
      return;
    std::map<std::string, std::vector<double>> arrays;
    for (unsigned f = 0; f < n_fields; ++f) {
      if (!problem.settings.fields[f].is_lognormal())
        continue;
      const std::string name = lower_case(field_sections[f]);
      auto &variance = arrays[name + "_variance"];
      variance.resize(problem.part().mesh.vertices.size());
      for (std::size_t k = 0; k < problem.settings.fields[f].terms; ++k) {
        const std::vector<double> term = problem.fields->term(f, k);
        for (std::size_t vertex = 0; vertex < term.size(); ++vertex)
          variance[vertex] += term[vertex] * term[vertex];
        if (k < 8)
          arrays[format("{}_term_{}", name, k + 1)] = term;
      }
    }
    std::vector<NamedField> fields;
    fields.reserve(arrays.size());
    for (const auto &[name, values] : arrays)
      fields.push_back({name, &values});
    VtuWriter(problem.part().mesh, folder.path, problem.groups.group).write("modes", fields);
  });
}

std::vector<Picture> draw_pictures(Problem &problem, const PointSet &points, const FieldMaps &maps)
{
  if (problem.groups.index > 0)
    return {};
  const Mesh &mesh = problem.part().mesh;
  Sampler sampler(problem, points, {0});
  const FieldBatch &batch = sampler.make_fields(0, 1);
  const auto diffusion = sample_coefficient(problem, batch, diffusion_field);
  const auto proliferation = sample_coefficient(problem, batch, proliferation_field);
  std::vector<NamedField> fields = name_maps(maps);
  fields.insert(fields.end(), {{"diffusion", &diffusion}, {"proliferation", &proliferation}});

  const BoundingBox &box = problem.figures->box;
  const Point extent = box.extent(), centre = tumour_centre(problem, maps.mean);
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

    auto rasters = rasterize_all(problem, grid, fields);
    for (std::size_t f = 0; f < fields.size(); ++f) {
      picture.field = fields[f].name;
      picture.values = std::move(rasters[f]);
      pictures.push_back(picture);
    }
  }
  return pictures;
}
} // namespace oncoqmc
