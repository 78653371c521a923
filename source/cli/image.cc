#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/imaging/nifti.h>

#include <numeric>

namespace oncoqmc {
namespace {
void describe(const Image &image)
{
  const auto &[shape, to_world] = image.grid;
  const auto &[x, y, z] = to_world.axes;
  logging::info(format("Voxels: {} x {} x {}{}, of {:g} x {:g} x {:g} mm", shape[0], shape[1],
                       shape[2],
                       image.n_volumes > 1 ? format(" x {} volumes", image.n_volumes) : "", norm(x),
                       norm(y), norm(z)));
  logging::info("Affine:");
  for (unsigned d = 0; d < 3; ++d)
    logging::info(format("  {:>14.7g} {:>14.7g} {:>14.7g} {:>14.7g}", x[d] + 0, y[d] + 0, z[d] + 0,
                         to_world.origin[d] + 0));
  logging::info(format("Range: {:.7g} to {:.7g}", image.range().first, image.range().second));
  logging::info(
      format("Sum: {:.10g}", std::accumulate(image.values.begin(), image.values.end(), 0.0)));

  const auto labels = image.count_labels();
  if (labels.size() > 64 || image.n_volumes > 1)
    return;
  std::map<long long, Point> sums;
  for (std::size_t voxel = 0; !labels.empty() && voxel < image.values.size(); ++voxel) {
    Point &sum = sums[std::llround(image.values[voxel])];
    sum = sum + image.grid.indices(voxel);
  }
  for (const auto &[label, count] : labels) {
    const Point centre = to_world((1 / static_cast<double>(count)) * sums[label]);
    logging::info(format("Label {}: {} voxels, {:.7g} mm^3, centred at ({:.1f}, {:.1f}, {:.1f})",
                         label, count,
                         static_cast<double>(count) * std::abs(to_world.determinant()), centre[0],
                         centre[1], centre[2]));
  }
}
} // namespace

void image_command(const std::string &file)
{
  on_first_rank(MPI_COMM_WORLD, [&] { describe(read_nifti(file)); });
}
} // namespace oncoqmc
