#pragma once

#include <oncoqmc/analysis/single_solve.h>
#include <oncoqmc/imaging/image.h>
#include <oncoqmc/output/output_folder.h>
#include <oncoqmc/output/vtu.h>
#include <oncoqmc/storage/field_statistics.h>
#include <oncoqmc/study/studies.h>

namespace oncoqmc {
std::vector<NamedField> name_maps(const FieldMaps &maps);
std::vector<NamedField> name_maps(const SingleGradient &gradient);

/// Nodal fields at the voxels of a grid, and -infinity outside the mesh. Collective over the parts.
std::vector<std::vector<double>> rasterize_all(const MeshPart &part, const VoxelGrid &grid,
                                               const std::vector<NamedField> &fields);

/// Writes the score, both volumes and the maps behind them.
void write_maps(const OutputFolder &folder, const TargetResults::Drawing &drawing);

/// Sets the voxels in a remnant's cavities to 0. Interpolation would spread the wall's values
/// there.
void clear_cavities(std::vector<double> &voxels, const VoxelGrid &grid, const Remnant &remnant);

// These are collective over the world.

/// Writes fields.vtu, and if the study has an input image, NIfTI maps on its grid.
void write_maps(const OutputFolder &folder, const StudyInputs &inputs, const FieldMaps &maps);
/// Likewise sensitivity.vtu.
void write_maps(const OutputFolder &folder, const StudyInputs &inputs,
                const SingleGradient &gradient);
/// Writes modes.vtu with each lognormal field's variance and first modes.
void write_modes(const OutputFolder &folder, const StudyInputs &inputs, const FieldBasis &fields);
} // namespace oncoqmc
