#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/imaging/common_frame.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/imaging/mask_file.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/imaging/tissue_classifier.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
constexpr const char *description = "OncoQMC tissues";

void require_output(const TissuesOptions &options)
{
  const std::string &file = options.output;
  if (!ends_with(file, ".nii.gz") && !ends_with(file, ".nii"))
    throw InputError(file, "the labels are written as NIfTI", "End the name in .nii.gz or .nii");
  if (std::error_code absent; std::filesystem::is_regular_file(file, absent) &&
                              std::filesystem::file_size(file) > 0 &&
                              nifti_description(file) != description)
    throw InputError(file, "the file exists, and is none that this command writes",
                     "Choose another name");
  require_writable(file, options.overwrite, "");
}

VoxelMask read_tumour(const TissuesOptions &options, const Image &t1, const VoxelMask &brain)
{
  if (options.tumour.empty())
    return VoxelMask(t1.grid.size());
  require_one_frame({options.t1, options.tumour}, "--tumor");
  const Image mask = mask_of_labels(read_image(options.tumour, options.placement), "", "--tumor");
  VoxelMask tumour = voxels_from(1, resample(mask, t1.grid));
  double n_voxels = 0, n_in_brain = 0;
  for (std::size_t voxel = 0; voxel < tumour.size(); ++voxel) {
    n_voxels += tumour[voxel] ? 1 : 0;
    n_in_brain += tumour[voxel] && brain[voxel] ? 1 : 0;
  }
  if (n_in_brain == 0)
    throw InputError("--tumor",
                     format("{} has no tumour within the brain of {}", mask.file, t1.file),
                     "Register it to the T1");
  if (n_in_brain < 0.9 * n_voxels)
    logging::warn(format(
        "{:.0f}% of the tumour in {} lies outside the brain. Check that the two are registered.",
        100 * (1 - n_in_brain / n_voxels), mask.file));
  return tumour;
}
} // namespace

Image tissues_command(const TissuesOptions &options)
{
  if (!options.output.empty())
    require_output(options);
  const Image t1 = read_image(options.t1, options.placement);
  t1.require_one_volume();
  std::optional<VoxelMask> mask;
  if (!options.mask.empty())
    mask = read_mask_of(t1, options.t1, options.mask, options.placement, "--mask");
  const VoxelMask brain = find_brain(t1, mask);
  std::vector<double> labels = classify_tissues(t1, brain, read_tumour(options, t1, brain));
  if (!options.output.empty())
    write_nifti(options.output, t1, labels, description);

  int label = 0;
  for (const char *name : {"fluid", "grey", "white"}) {
    const auto count = static_cast<double>(std::count(labels.begin(), labels.end(), ++label));
    logging::info(format("Label {}, {}: {:.0f} mL", label, name, count * t1.voxel_volume() / 1000));
  }
  logging::info(
      format("{}Mesh them with: Labels = 1: outside, 2: grey, 3: white",
             options.output.empty() ? "" : format("The labels are in {}. ", options.output)));
  return {t1, options.output, 1, std::move(labels)};
}
} // namespace oncoqmc
