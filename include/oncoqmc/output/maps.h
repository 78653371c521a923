#pragma once

#include <oncoqmc/analysis/inferred_fields.h>
#include <oncoqmc/analysis/single_solve.h>
#include <oncoqmc/imaging/image.h>
#include <oncoqmc/output/output_folder.h>
#include <oncoqmc/output/vtu.h>
#include <oncoqmc/storage/field_statistics.h>
#include <oncoqmc/study/studies.h>

namespace oncoqmc {
/// Fields on the first group's mesh that share one VTU file, and have an image each. It refers to
/// their values.
struct MapSet {
  std::string name;
  std::vector<NamedField> fields;
  const Remnant &remnant;                     ///< What is left at their time.
  std::vector<NamedField> without_image = {}; ///< Further ones.
};

MapSet maps_of(const FieldMaps &maps, const StudyInputs &inputs);
MapSet maps_of(const SingleGradient &gradient, const StudyInputs &inputs);
MapSet maps_of(const InferredFields &inferred, const StudyInputs &inputs);

/// A map that has voxels from the start.
struct VoxelMap {
  std::string name;
  ScanGrid scan;
  std::vector<double> values;
};

/// Shows each in turn: the score, both volumes and the maps behind them.
void for_each_map(const TargetResults::Drawing &drawing,
                  const std::function<void(const VoxelMap &)> &visit);

/// Nodal fields at the voxels of a grid, and -infinity outside the mesh. Collective over the parts.
std::vector<std::vector<double>> rasterize_all(const MeshPart &part, const VoxelGrid &grid,
                                               const std::vector<NamedField> &fields);

/// Turns those voxels into the image of the field of this name: 0 outside the tissue that is left.
void finish_image(const std::string &name, std::vector<double> &voxels, const VoxelGrid &grid,
                  const Remnant &remnant);

/// Sets the voxels in a remnant's cavities to 0. Interpolation would spread the wall's values
/// there.
void clear_cavities(std::vector<double> &voxels, const VoxelGrid &grid, const Remnant &remnant);

void write_map(const OutputFolder &folder, const VoxelMap &map);

// These are collective over the world.

/// Writes the VTU file, and if the study has an input image, NIfTI maps on its grid.
void write_maps(const OutputFolder &folder, const StudyInputs &inputs, const MapSet &maps);
/// Writes modes.vtu with each lognormal field's variance and first modes.
void write_modes(const OutputFolder &folder, const StudyInputs &inputs, const FieldBasis &fields);
} // namespace oncoqmc
