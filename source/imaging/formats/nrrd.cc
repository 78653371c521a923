#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

#include <teem/nrrd.h>

#include <algorithm>
#include <map>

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

enum class Space { ras, las, lps, unnamed };

Space space_of(const Nrrd &nrrd)
{
  switch (nrrd.space) {
  case nrrdSpaceRightAnteriorSuperior:
  case nrrdSpaceRightAnteriorSuperiorTime:
    return Space::ras;
  case nrrdSpaceLeftAnteriorSuperior:
  case nrrdSpaceLeftAnteriorSuperiorTime:
    return Space::las;
  case nrrdSpaceLeftPosteriorSuperior:
  case nrrdSpaceLeftPosteriorSuperiorTime:
    return Space::lps;
  default: // Slicer 4.5 made its segments a fourth axis of space, and left the others in RAS.
    return nrrd.spaceDim == 4 && nrrdKeyValueGet(&nrrd, "Segmentation_Extent") ? Space::ras
                                                                               : Space::unnamed;
  }
}

Affine to_ras(Affine to_world, Space space)
{
  if (space == Space::lps || space == Space::unnamed)
    return from_lps(to_world);
  if (space == Space::las) {
    to_world.origin[0] *= -1;
    for (Point &axis : to_world.axes)
      axis[0] *= -1;
  }
  return to_world;
}

Affine read_placement(const Nrrd &nrrd, const std::vector<unsigned> &axes, const std::string &file)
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

  if (space_of(nrrd) == Space::unnamed)
    logging::warn(file + ": the header names no anatomical space; LPS is used, as ITK does.");
  else if (!std::isfinite(nrrd.spaceOrigin[0]))
    logging::warn(file + ": the header has no space origin; the first voxel is put at the origin.");
  return to_ras(to_world, space_of(nrrd));
}

/// Slicer 4.5 and 4.6 saved only a box around the segments, but gave the origin of the whole scan.
/// Returns the indices of the box's first voxel in that scan.
Point cropped_corner(const Nrrd &nrrd, const Image &image)
{
  const char *extent = nrrdKeyValueGet(&nrrd, "Segmentation_Extent");
  if (!extent || nrrdKeyValueGet(&nrrd, "Segmentation_ReferenceImageExtentOffset"))
    return {};
  std::vector<double> ends;
  for (const std::string &word : split_words(extent))
    ends.push_back(to_number(word).value_or(NAN));
  for (unsigned d = 0; d < 3; ++d)
    if (ends.size() != 6 ||
        ends[2 * d + 1] - ends[2 * d] + 1 != static_cast<double>(image.grid.shape[d]))
      throw InputError(image.file, "Segmentation_Extent does not fit the image's size", save_again);
  return {ends[0], ends[2], ends[4]};
}

/// The measurement frame lists the axes of a matrix's entries, in the header's space.
std::array<Point, 3> read_measurement_frame(const Nrrd &nrrd, const std::string &file)
{
  Affine frame;
  const unsigned size = std::min(nrrd.spaceDim, 3U);
  if (size == 0 || !std::isfinite(nrrd.measurementFrame[0][0]))
    logging::warn(file + ": the header has no measurement frame; the axes of its space are used.");
  else
    for (unsigned d = 0; d < size; ++d) {
      std::copy_n(nrrd.measurementFrame[d], size, frame.axes[d].begin());
      frame.axes[d] = (1 / norm(frame.axes[d])) * frame.axes[d];
    }
  if (!(std::abs(frame.determinant()) > 0.999))
    throw InputError(file, "the axes of the measurement frame are not at right angles", save_again);
  return to_ras(frame, space_of(nrrd)).axes;
}

std::optional<MatrixForm> read_matrix_form(const Nrrd &nrrd, const Image &image)
{
  using Entries = MatrixForm::Entries;
  static const std::map<int, MatrixForm> forms = {
      {nrrdKind2DSymMatrix, {Entries::upper_triangle, 2, false}},
      {nrrdKind2DMaskedSymMatrix, {Entries::upper_triangle, 2, true}},
      {nrrdKind2DMatrix, {Entries::all, 2, false}},
      {nrrdKind2DMaskedMatrix, {Entries::all, 2, true}},
      {nrrdKind3DSymMatrix, {Entries::upper_triangle, 3, false}},
      {nrrdKind3DMaskedSymMatrix, {Entries::upper_triangle, 3, true}},
      {nrrdKind3DMatrix, {Entries::all, 3, false}},
      {nrrdKind3DMaskedMatrix, {Entries::all, 3, true}}};
  for (unsigned a = 0; a < nrrd.dim; ++a) {
    const int kind = nrrd.axis[a].kind;
    if (forms.count(kind) == 0)
      continue;
    if (image.n_volumes != nrrdKindSize(kind))
      throw InputError(image.file, "a voxel holds several matrices", "Extract the one you mean");
    MatrixForm form = forms.at(kind);
    form.has_axes = true;
    form.axes = read_measurement_frame(nrrd, image.file);
    return form;
  }
  return std::nullopt;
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
  const Affine to_world = read_placement(header, order, file);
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
  image.grid.to_world.origin = to_world(cropped_corner(header, image));
  image.segments = read_segments(header, image);
  image.matrix_form = read_matrix_form(header, image);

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
