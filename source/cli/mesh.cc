#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/imaging/nifti.h>
#include <oncoqmc/mesh/mesh_figures.h>
#include <oncoqmc/mesh/meshing/gmsh_library.h>
#include <oncoqmc/mesh/meshing/meshing.h>

namespace oncoqmc {
namespace {
TissueSelection selection_from(const MeshOptions &options)
{
  TissueSelection selection{options.labels, options.thresholds, options.names};
  for (unsigned d = 0; d < 3; ++d)
    if (const auto &range = options.ranges[d]; !range.empty()) {
      if (range.size() != 2 || range[0] > range[1])
        throw InputError(format("--{}-range", "xyz"[d]), "this is no range",
                         "Write it as LOW,HIGH");
      selection.region.low[d] = range[0];
      selection.region.high[d] = range[1];
    }
  return selection;
}

void compare_volumes(const MeshFigures &figures, const TissueImage &image)
{
  for (std::size_t i = 0; i < image.labels.size(); ++i) {
    const auto tissue = figures.tissues.find(image.labels[i]);
    const double share =
        tissue == figures.tissues.end() ? 0 : tissue->second.measure / image.volumes[i + 1];
    const std::string text =
        format("tissue {} has {:.1f}% of its volume in the image", image.labels[i], 100 * share);
    if (std::abs(share - 1) > 0.05)
      logging::warn(text + "; a smaller --size would follow it better.");
    else if (image.volumes[i + 1] > 0)
      logging::info("  " + text);
  }
}

void make_mesh(const MeshOptions &options)
{
  require_writable(options.output, options.overwrite);
  const TissueImage image(read_nifti(options.image), selection_from(options));
  const unsigned axis = options.slice == "sagittal" ? 0 : options.slice == "coronal" ? 1 : 2;
  const double middle = (image.box.low[axis] + image.box.high[axis]) / 2;
  const Mesh mesh = options.slice.empty() ? mesh_volume(image, options.size.value_or(3))
                                          : mesh_slice(image, axis, options.at.value_or(middle),
                                                       options.size.value_or(1));
  write_gmsh(mesh, options.output);

  const MeshFigures figures(mesh);
  logging::info(figures.headline());
  for (const auto &line : figures.describe())
    logging::info("  " + line);
  if (options.slice.empty())
    compare_volumes(figures, image);
  logging::info("The mesh is in " + options.output);
}
} // namespace

void mesh_command(const MeshOptions &options)
{
  on_first_rank(MPI_COMM_WORLD, [&] { make_mesh(options); });
}
} // namespace oncoqmc
