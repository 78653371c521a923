#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/library/call.h>
#include <oncoqmc/library/host_process.h>
#include <oncoqmc/library/voxels.h>

#include <algorithm>

namespace oncoqmc {
namespace {
// The program's parser makes these checks for the command line.

Placement placement_of(const ImageToolOptions &options)
{
  const auto found = std::find(placement_names.begin(), placement_names.end(), options.placement);
  if (found == placement_names.end())
    throw InputError("placement", quote(options.placement) + " is not allowed here",
                     "Give one of: " + join(placement_names));
  return static_cast<Placement>(found - placement_names.begin());
}

void check_export(const ImageToolOptions &options)
{
  if (options.output.empty())
    throw InputError("output", "there is none", "Name the DICOM file to write");
  if (!options.as.empty() && !is_one_of(options.as, "structures, dose"))
    throw InputError("the kind to export as", quote(options.as) + " is not allowed here",
                     "Give structures or dose");
}

void call_tool(const Options &options, const std::function<void()> &work)
{
  const Call call(options);
  const OwnCommunicator alone(std::nullopt, MPI_COMM_SELF);
  call.run(alone.comm, work);
}
} // namespace

Voxels read_voxels(const std::string &image, const ImageToolOptions &options)
{
  Image read;
  call_tool(options, [&] { read = read_image(image, placement_of(options)); });
  for (std::size_t voxel = 0; voxel < read.missing.size(); ++voxel)
    if (read.missing[voxel])
      read.values[voxel] = NAN;
  return to_voxels(read.grid, std::move(read.values));
}

Voxels label_tissues(const std::string &t1, const ImageToolOptions &options)
{
  TissuesOptions own = {t1, options.tumor, options.mask, options.output, placement_of(options)};
  own.overwrite = options.overwrite;
  Image labels;
  call_tool(options, [&] { labels = tissues_command(own); });
  return to_voxels(labels.grid, std::move(labels.values));
}

Matrix4 register_scans(const std::string &moving, const std::string &fixed,
                       const ImageToolOptions &options)
{
  RegisterOptions own = {moving, fixed, options.output, options.moving_mask, options.fixed_mask};
  own.first_guess = options.initial;
  own.placement = placement_of(options);
  own.overwrite = options.overwrite;
  Affine moving_to_fixed;
  call_tool(options, [&] { moving_to_fixed = register_command(own); });
  return to_matrix(moving_to_fixed);
}

void export_dicom(const std::string &image, const std::string &like,
                  const ImageToolOptions &options)
{
  check_export(options);
  ExportOptions own = {image, like, options.output, options.transform, options.name, options.as};
  own.labels = options.labels;
  own.placement = placement_of(options);
  own.overwrite = options.overwrite;
  call_tool(options, [&] { export_command(own); });
}
} // namespace oncoqmc
