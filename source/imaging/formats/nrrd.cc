#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

#include <teem/nrrd.h>

#include <algorithm>

namespace oncoqmc {
// Teem reads the file, in a child process whose end frees all that Teem allocates.
namespace {
constexpr const char *save_again = "Open it in 3D Slicer, and save it again";

/// Teem's messages are not passed on, since they quote the header.
const Nrrd &load(const std::string &file, bool with_voxels)
{
  Nrrd *nrrd = nrrdNew();
  NrrdIoState *state = nrrdIoStateNew();
  state->skipData = with_voxels ? AIR_FALSE : AIR_TRUE;
  if (nrrdLoad(nrrd, file.c_str(), state) != 0 || nrrd->type == nrrdTypeBlock)
    throw InputError(file,
                     with_voxels ? "the voxels are truncated or damaged"
                                 : "the NRRD header is damaged, or its data file is missing",
                     "Copy or export the image again, with all its files");
  return *nrrd;
}

/// The axes that run through space. Any other lists layers or volumes.
std::vector<unsigned> spatial_axes(const Nrrd &nrrd)
{
  std::vector<unsigned> axes;
  for (unsigned a = 0; a < nrrd.dim && axes.size() < 3; ++a) {
    const NrrdAxisInfo &axis = nrrd.axis[a];
    if (nrrd.spaceDim > 0 ? std::isfinite(axis.spaceDirection[0])
                          : axis.kind == nrrdKindUnknown || nrrdKindIsDomain(axis.kind) != 0)
      axes.push_back(a);
  }
  return axes;
}

double unit_in_mm(const char *unit, const std::string &file)
{
  const std::string name = fold(unit ? unit : "");
  if (name.empty() || is_one_of(name, "mm, millimeter, millimeters, millimetre, millimetres"))
    return 1;
  if (!is_one_of(name, "m, cm, um, \u00B5m, micron, microns"))
    throw InputError(file, "the header's unit of length is not m, cm, mm or um", save_again);
  return name == "m" ? 1e3 : name == "cm" ? 10 : 1e-3;
}

Affine read_transform(const Nrrd &nrrd, const std::vector<unsigned> &axes, const std::string &file)
{
  Affine to_world;
  for (unsigned d = 0; d < axes.size() && nrrd.spaceDim == 0; ++d) {
    const NrrdAxisInfo &axis = nrrd.axis[axes[d]];
    const double unit = unit_in_mm(axis.units, file);
    const double step = to_world.axes[d][d] =
        unit * (std::isfinite(axis.spacing) ? axis.spacing : 1);
    if (std::isfinite(axis.min))
      to_world.origin[d] = unit * axis.min + (axis.center == nrrdCenterNode ? 0 : step / 2);
  }
  for (unsigned i = 0; i < std::min(nrrd.spaceDim, 3U); ++i) {
    const double unit = unit_in_mm(nrrd.spaceUnits[i], file);
    to_world.origin[i] = std::isfinite(nrrd.spaceOrigin[i]) ? unit * nrrd.spaceOrigin[i] : 0;
    for (unsigned d = 0; d < axes.size(); ++d)
      to_world.axes[d][i] = unit * nrrd.axis[axes[d]].spaceDirection[i];
  }
  if (axes.size() == 2) {
    const Point normal = cross(to_world.axes[0], to_world.axes[1]);
    to_world.axes[2] = (1 / norm(normal)) * normal;
  }

  const std::string space = replace_all(airEnumStr(nrrdSpace, nrrd.space), "-time", "");
  if (!is_one_of(space, "right-anterior-superior, left-anterior-superior, left-posterior-superior"))
    logging::warn(file + ": the header names no anatomical space; LPS is used, as ITK does.");
  else if (!std::isfinite(nrrd.spaceOrigin[0]))
    logging::warn(file + ": the header has no space origin; the first voxel is put at the origin.");
  if (space == "left-anterior-superior")
    for (Point *point :
         {to_world.axes.data(), &to_world.axes[1], &to_world.axes[2], &to_world.origin})
      (*point)[0] *= -1;
  return space.find("anterior") != std::string::npos ? to_world : from_lps(to_world);
}

/// Slicer before 4.11 gave each segment a layer of its own, and named neither layer nor label.
std::vector<Segment> read_segments(const Nrrd &nrrd, const Image &image)
{
  std::vector<Segment> segments;
  for (long long i = 0;; ++i) {
    const auto entry = [&](const char *key) {
      return nrrdKeyValueGet(&nrrd, format("Segment{}_{}", i, key).c_str());
    };
    const auto number = [&](const char *key, long long fallback) {
      return entry(key) ? to_integer(trim(entry(key))).value_or(-1) : fallback;
    };
    if (!entry("Name"))
      return segments;
    const long long layer = number("Layer", entry("LabelValue") ? 0 : i),
                    label = number("LabelValue", 1);
    if (layer < 0 || layer >= static_cast<long long>(image.n_volumes) || label < 1)
      throw InputError(image.file, format("segment {} has no valid layer and label", i),
                       save_again);
    segments.push_back({trim(entry("Name")), static_cast<std::size_t>(layer), label});
  }
}

Image read_with_teem(const std::string &file)
{
  const Nrrd &header = load(file, false);
  std::vector<unsigned> order = spatial_axes(header);
  if (order.size() < 2)
    throw InputError(file, "the image has fewer than two axes in space", save_again);
  const Affine to_world = read_transform(header, order, file);
  std::vector<double> sizes(3, 1);
  for (std::size_t d = 0; d < order.size(); ++d)
    sizes[d] = static_cast<double>(header.axis[order[d]].size);
  for (unsigned a = 0; a < header.dim; ++a)
    if (std::find(order.begin(), order.end(), a) == order.end()) {
      order.push_back(a);
      sizes.push_back(static_cast<double>(header.axis[a].size));
    }
  Image image = empty_image(file, sizes);
  image.grid.to_world = to_world;
  image.segments = read_segments(header, image);

  Nrrd *sorted = nrrdNew();
  if (nrrdAxesPermute(sorted, &load(file, true), order.data()) != 0)
    refuse_damaged_image(file);
  image.values.resize(nrrdElementNumber(sorted));
  for (std::size_t voxel = 0; voxel < image.values.size(); ++voxel)
    image.values[voxel] = nrrdDLookup[sorted->type](sorted->data, voxel);
  return image;
}
} // namespace

Image read_nrrd(const std::string &file)
{
  return read_in_isolation(file, [&] { return read_with_teem(file); });
}
} // namespace oncoqmc
