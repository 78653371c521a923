#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/mesh/point_locator.h>
#include <oncoqmc/output/maps.h>

#include <algorithm>

namespace oncoqmc {
namespace {
void write_vtu(const OutputFolder &folder, const StudyInputs &inputs, const std::string &name,
               const std::vector<NamedField> &fields)
{
  const MeshPart &part = inputs.discretization->part();
  VtuWriter(part.mesh, folder.path, part.comm).write(name, fields);
}

/// The fields are of a time at which this remnant is left.
void write_images(const OutputFolder &folder, const StudyInputs &inputs,
                  const std::vector<NamedField> &fields, const Remnant &remnant)
{
  if (!inputs.scan)
    return;
  const MeshPart &part = inputs.discretization->part();
  auto rasters = rasterize_all(part, inputs.scan->grid, fields);
  if (*std::max_element(rasters[0].begin(), rasters[0].end()) == -HUGE_VAL)
    logging::warn("No voxel of the image lies in the mesh, so the NIfTI maps are empty.");
  on_first_rank(part.comm, [&] {
    for (std::size_t f = 0; f < fields.size(); ++f) {
      const bool has_sign = !starts_with(fields[f].name, "standard_deviation") &&
                            fields[f].name != "exceedance_probability";
      fill_outside(rasters[f], has_sign ? -HUGE_VAL : 0);
      clear_cavities(rasters[f], inputs.scan->grid, remnant);
      write_nifti(folder.file(fields[f].name + ".nii.gz"), *inputs.scan, rasters[f],
                  "OncoQMC " + fields[f].name);
    }
  });
}
} // namespace

std::vector<NamedField> name_maps(const FieldMaps &maps)
{
  std::vector<NamedField> fields = {{"mean", &maps.mean},
                                    {"standard_deviation", &maps.standard_deviation},
                                    {"exceedance_probability", &maps.exceedance}};
  for (const FieldMaps::OfSpecies &species : maps.species)
    fields.insert(fields.end(),
                  {{"mean_of_" + species.name, &species.mean},
                   {"standard_deviation_of_" + species.name, &species.standard_deviation}});
  return fields;
}

std::vector<NamedField> name_maps(const SingleGradient &gradient)
{
  return {{"sensitivity_to_diffusion", &gradient.by_diffusion},
          {"sensitivity_to_proliferation", &gradient.by_proliferation},
          {"sensitivity_to_dose", &gradient.by_dose}};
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

void write_maps(const OutputFolder &folder, const TargetResults::Drawing &drawing)
{
  const auto write = [&](const std::string &name, const auto &values) {
    write_nifti(folder.file(name + ".nii.gz"), drawing.images.seen, {values.begin(), values.end()},
                "OncoQMC " + name);
  };
  write("infiltration", drawing.volumes.score);
  write("target", drawing.volumes.target.voxels);
  write("standard", drawing.volumes.standard.voxels);
  write("mean", drawing.mean);
  write("infiltration_probability", drawing.infiltration_probability);
}

void write_maps(const OutputFolder &folder, const StudyInputs &inputs, const FieldMaps &maps)
{
  inputs.groups().run_on_first([&] {
    std::vector<NamedField> fields = name_maps(maps);
    write_images(folder, inputs, fields, inputs.final_remnant());
    fields.push_back({"exceedance_probability_standard_error", &maps.exceedance_error});
    write_vtu(folder, inputs, "fields", fields);
  });
}

void write_maps(const OutputFolder &folder, const StudyInputs &inputs,
                const SingleGradient &gradient)
{
  inputs.groups().run_on_first([&] {
    write_images(folder, inputs, name_maps(gradient), inputs.discretization->remnant(0));
    write_vtu(folder, inputs, "sensitivity", name_maps(gradient));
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
    write_vtu(folder, inputs, "modes", named);
  });
}
} // namespace oncoqmc
