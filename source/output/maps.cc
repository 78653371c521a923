#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/mesh/point_locator.h>
#include <oncoqmc/output/maps.h>

#include <algorithm>

namespace oncoqmc {
namespace {
void write_images(const OutputFolder &folder, const MeshPart &part, const ScanGrid &scan,
                  const MapSet &maps)
{
  constexpr std::size_t most_at_once = 4; // Each can take a hundred megabytes.
  for (std::size_t first = 0; first < maps.fields.size(); first += most_at_once) {
    const NamedField *start = maps.fields.data() + first;
    const std::vector<NamedField> fields(
        start, start + std::min(most_at_once, maps.fields.size() - first));
    auto rasters = rasterize_all(part, scan.grid, fields);
    if (first == 0 && *std::max_element(rasters[0].begin(), rasters[0].end()) == -HUGE_VAL)
      logging::warn("No voxel of the image lies in the mesh, so the NIfTI maps are empty.");
    on_first_rank(part.comm, [&] {
      for_each_range(fields.size(), 1, [&](std::size_t f, std::size_t) {
        finish_image(fields[f].name, rasters[f], scan.grid, maps.remnant);
        write_map(folder, {fields[f].name, scan, std::move(rasters[f])});
      });
    });
  }
}
} // namespace

MapSet maps_of(const FieldMaps &maps, const StudyInputs &inputs)
{
  std::vector<NamedField> fields = {{"mean", &maps.mean},
                                    {"standard_deviation", &maps.standard_deviation},
                                    {"exceedance_probability", &maps.exceedance}};
  for (const FieldMaps::OfSpecies &species : maps.species)
    fields.insert(fields.end(),
                  {{"mean_of_" + species.name, &species.mean},
                   {"standard_deviation_of_" + species.name, &species.standard_deviation}});
  return {"fields",
          fields,
          inputs.final_remnant(),
          {{"exceedance_probability_standard_error", &maps.exceedance_error}}};
}

MapSet maps_of(const SingleGradient &gradient, const StudyInputs &inputs)
{
  return {"sensitivity",
          {{"sensitivity_to_diffusion", &gradient.by_diffusion},
           {"sensitivity_to_proliferation", &gradient.by_proliferation},
           {"sensitivity_to_dose", &gradient.by_dose}},
          inputs.discretization->remnant(0)};
}

MapSet maps_of(const InferredFields &inferred, const StudyInputs &inputs)
{
  std::vector<NamedField> fields;
  for (unsigned f = 0; f < n_fields; ++f) {
    const std::string name = lower_case(input_sections[f]);
    const InferredField &own = inferred[f];
    fields.insert(fields.end(), {{name + "_fit", &own.fit},
                                 {name + "_mean", &own.mean},
                                 {name + "_standard_deviation", &own.standard_deviation},
                                 {name + "_q05", &own.q05},
                                 {name + "_q95", &own.q95},
                                 {name + "_variance_removed", &own.variance_removed}});
  }
  return {"inferred", fields, inputs.discretization->remnant(0)};
}

void for_each_map(const TargetResults::Drawing &drawing,
                  const std::function<void(const VoxelMap &)> &visit)
{
  const auto show = [&](const std::string &name, const auto &values) {
    visit({name, drawing.images.seen, {values.begin(), values.end()}});
  };
  show("infiltration", drawing.volumes.score);
  show("target", drawing.volumes.target.voxels);
  show("standard", drawing.volumes.standard.voxels);
  show("mean", drawing.mean);
  show("infiltration_probability", drawing.infiltration_probability);
}

void finish_image(const std::string &name, std::vector<double> &voxels, const VoxelGrid &grid,
                  const Remnant &remnant)
{
  const bool has_sign = is_one_of(name, "u, mean") || starts_with(name, "mean_of_") ||
                        starts_with(name, "sensitivity_to_");
  fill_outside(voxels, has_sign ? -HUGE_VAL : 0);
  clear_cavities(voxels, grid, remnant);
}

std::vector<std::vector<double>> rasterize_all(const MeshPart &part, const VoxelGrid &grid,
                                               const std::vector<NamedField> &fields)
{
  std::vector<const std::vector<double> *> values;
  values.reserve(fields.size());
  for (const NamedField &field : fields)
    values.push_back(field.values);
  return rasterize(part, grid, values);
}

void clear_cavities(std::vector<double> &voxels, const VoxelGrid &grid, const Remnant &remnant)
{
  if (remnant.cavities.empty())
    return;
  for (std::size_t voxel = 0; voxel < voxels.size(); ++voxel)
    if (voxels[voxel] != 0 && std::isfinite(voxels[voxel]) &&
        remnant.is_in_cavity(grid.to_world(grid.indices(voxel))))
      voxels[voxel] = 0;
}

void write_map(const OutputFolder &folder, const VoxelMap &map)
{
  write_nifti(folder.file(map.name + ".nii.gz"), map.scan, map.values, "OncoQMC " + map.name);
}

void write_maps(const OutputFolder &folder, const StudyInputs &inputs, const MapSet &maps)
{
  inputs.groups().run_on_first([&] {
    const MeshPart &part = inputs.discretization->part();
    if (inputs.scan)
      write_images(folder, part, *inputs.scan, maps);
    std::vector<NamedField> all = maps.fields;
    all.insert(all.end(), maps.without_image.begin(), maps.without_image.end());
    VtuWriter(part, folder.path).write(maps.name, all);
  });
}

void write_modes(const OutputFolder &folder, const StudyInputs &inputs, const FieldBasis &fields)
{
  constexpr std::size_t n_shown = 8;
  inputs.groups().run_on_first([&] {
    std::map<std::string, std::vector<double>> arrays;
    for (unsigned f = 0; f < n_fields; ++f) {
      if (!fields.spectrum(f))
        continue;
      const std::string name = lower_case(input_sections[f]);
      auto &variance = arrays[name + "_variance"];
      variance.resize(inputs.discretization->part().mesh.vertices.size());
      for (std::size_t k = 0; k < fields.prior.fields[f].terms; ++k) {
        const std::vector<double> term = fields.term(f, k);
        for (std::size_t vertex = 0; vertex < term.size(); ++vertex)
          variance[vertex] += term[vertex] * term[vertex];
        if (k < n_shown)
          arrays[format("{}_term_{}", name, k + 1)] = term;
      }
    }
    std::vector<NamedField> named;
    named.reserve(arrays.size());
    for (const auto &[name, values] : arrays)
      named.push_back({name, &values});
    VtuWriter(inputs.discretization->part(), folder.path).write("modes", named);
  });
}
} // namespace oncoqmc
