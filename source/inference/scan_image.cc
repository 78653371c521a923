#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/inference/scans.h>
#include <oncoqmc/model/voxel_outline.h>

#include <algorithm>
#include <limits>

namespace oncoqmc {
namespace {
/// Noise may take a density well outside [0, 1], but not as far as intensities or labels go.
void require_density(const Image &image)
{
  const auto [low, high] = image.range();
  const bool looks_like_labels = high > 1.5 && !count_labels(image).empty();
  if (low < -3 || high > 4 || looks_like_labels)
    throw InputError(
        "Scans/Files",
        format("{} is no density: its values range from {:g} to {:g}", image.file, low, high),
        "Rescale it to a volume fraction, or for a segmentation, set Scans/Labels");
}

/// A vertex beside voxels without a value takes its own from the others alone.
NodalValues from_known_voxels(const Image &image, const ImageTransfer &images)
{
  NodalValues values = images.to_vertices(image);
  if (image.missing.empty() && !images.averages())
    return values;
  Image known = image;
  for (std::size_t voxel = 0; voxel < known.values.size(); ++voxel)
    known.values[voxel] = image.missing.empty() || !image.missing[voxel] ? 1 : 0;
  return values.combine(images.to_vertices(known),
                        [](double value, double share) { return share > 0 ? value / share : 0; });
}

/// Noise has no integral to speak of, so this counts only what is plainly tumour.
void warn_of_tumour_outside(const Image &image, const std::vector<double> &levels,
                            const ImageTransfer &images)
{
  if (images.part.mesh.dimension == 2) // A slice is meant to miss most of it.
    return;
  const auto [lowest, highest] = image.range();
  const double plain =
      levels.empty() ? std::max(highest / 2, std::numeric_limits<double>::min()) : levels[0];
  const Image tumour = indicator_of(image, plain);
  const auto [whole, centre] = tumour.integral_and_centre();
  if (whole == 0)
    return;
  if (const double outside = 1 - images.integrate(tumour) / whole; outside >= 0.05)
    logging::warn(format("{}: {:.0f}% of its tumour lies outside the mesh, and is not fitted. "
                         "Check that the scan is registered.",
                         image.file, 100 * outside));
}
} // namespace

Scan read_scan_image(const std::string &file, std::size_t visit, const std::string &labels,
                     const std::vector<double> &levels, ImageTransfer &images)
{
  const auto to_density = [&](Image &image) {
    if (!labels.empty())
      image = apply_labels(std::move(image), labels, "Scans/Labels");
    require_density(image);
  };
  const Image image = images.read(file, to_density, visit);

  Scan scan;
  scan.file = image.file;
  scan.borders = find_borders(image);
  scan.covered = images.gaps_of(image).map([](double gap) { return 1 - gap; });
  if (images.integrate(scan.covered) == 0)
    throw InputError("Scans/Files", image.file + " covers no vertex of the mesh",
                     "Register the scan to the mesh, and check Images/Placement");
  if (levels.empty())
    scan.data.push_back(from_known_voxels(image, images));
  for (const double level : levels)
    scan.data.push_back(from_known_voxels(indicator_of(image, level), images));
  warn_of_tumour_outside(image, levels, images);
  return scan;
}
} // namespace oncoqmc
