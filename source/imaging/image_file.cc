#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>

#include <algorithm>
#include <filesystem>
#include <regex>

namespace oncoqmc {
namespace {
enum class Format { unknown, nifti, nrrd, metaimage, mgh, dicom };

Format recognise(const std::string &file)
{
  using namespace std::string_view_literals;
  static const std::regex metaimage_key(R"((^|\n)\s*(ObjectType|NDims|DimSize)\s*=)");
  const std::string head = VoxelStream(file).read_up_to(400);
  if (starts_with(head, "NRRD"))
    return Format::nrrd;
  if (starts_with(head, "\x5C\x01\0\0"sv) || starts_with(head, "\0\0\x01\x5C"sv) ||
      starts_with(head, "\x1C\x02\0\0"sv) || starts_with(head, "\0\0\x02\x1C"sv))
    return Format::nifti; // The size of its header, in either version and byte order.
  if (head.size() > 284 && starts_with(head, "\0\0"sv) && head[3] == 1)
    return Format::mgh;
  // Old planning systems leave out DICOM's preamble, and start with the group 0008.
  if ((head.size() > 132 && head.substr(128, 4) == "DICM") || starts_with(head, "\x08\0"sv))
    return Format::dicom;
  return std::regex_search(head, metaimage_key) ? Format::metaimage : Format::unknown;
}

Image read_any_format(const std::string &file, Placement placement)
{
  require_file(file);
  const std::string header = nifti_header_file(file);
  switch (recognise(header)) {
  case Format::nifti:
    return read_nifti(header, placement);
  case Format::nrrd:
    return read_nrrd(file);
  case Format::metaimage:
    return read_metaimage(file);
  case Format::mgh:
    return read_mgh(file);
  case Format::dicom:
    return read_rtdose(file);
  default:
    throw InputError(file,
                     "this is empty, damaged, or no NIfTI, NRRD, MetaImage, MGZ or DICOM file",
                     "Of a pair of files name the header; 3D Slicer converts other formats");
  }
}

Image read_placed(const std::string &file, Placement placement)
{
  Image image = read_any_format(file, placement);
  const Affine &to_world = image.grid.to_world;
  const double volume = image.voxel_volume();
  const double box = norm(to_world.axes[0]) * norm(to_world.axes[1]) * norm(to_world.axes[2]);
  if (!(volume > 1e-15 && volume > 1e-3 * box && box < 1e15 && norm(to_world.origin) < 1e9))
    throw InputError(file, "the header's affine is singular or not finite",
                     "Export the image again");
  return image;
}
} // namespace

void ImageSettings::declare(ParameterTable &table)
{
  table.section("Images", [&] {
    table.add_choice(
        "Placement", placement, placement_names,
        "Which transform of a NIfTI header places the image. auto takes the sform if "
        "there is one. Without a qform, qform means the voxel sizes alone. pixdim "
        "stretches the sform to the voxel sizes; auto does so for a TumorTwin patient.");
    table.last_affects(affects::model | affects::discretization);
    table.add_choice("Transfer", transfer, {"interpolate", "average"},
                     "A vertex takes the image's value there, or its mean over the cells around, "
                     "which keeps the image's integral over the mesh.");
  });
}

void ImageSettings::declare_reference(ParameterTable &table)
{
  table.add_path("Reference image", reference, ParameterTable::PathKind::input_file,
                 "an image, or nothing",
                 "The maps are also written as NIfTI on this scan's grid. Empty: on that of the "
                 "first input that is an image.");
  // Where it places a mesh, that shows in the mesh's hash.
  table.last_affects(affects::discretization);
}

bool is_image_file(const std::string &file)
{
  for (const auto &ending : split_words(".nii .nii.gz .hdr .hdr.gz .img .img.gz .nrrd .nhdr .mha "
                                        ".mhd .mgh .mgz .mgh.gz .dcm"))
    if (ends_with(lower_case(file), ending))
      return true;
  std::error_code ignored;
  return std::filesystem::is_regular_file(file, ignored) && recognise(file) != Format::unknown;
}

Image read_image(const std::string &file, Placement placement)
{
  Image image = read_placed(file, placement);
  std::size_t n_missing = 0;
  for (std::size_t voxel = 0; voxel < image.values.size(); ++voxel)
    if (std::isinf(image.values[voxel]))
      throw InputError(file, "the image holds infinite values", "Replace them by numbers or NaN");
    else if (std::isnan(image.values[voxel])) {
      image.missing.resize(image.values.size());
      image.missing[voxel] = true;
      image.values[voxel] = 0;
      ++n_missing;
    }
  if (n_missing == image.values.size())
    throw InputError(file, "every voxel is NaN", "Check the step that made the image");
  if (n_missing > 0)
    logging::info(format("{}: {} voxels are NaN, and count as 0.", file, n_missing));
  return image;
}

ScanGrid read_scan_grid(const std::string &file, Placement placement)
{
  return read_placed(file, placement);
}

std::uint64_t hash_image(const std::string &file, Placement placement)
{
  const Format kind = recognise(nifti_header_file(file));
  if (kind != Format::nrrd && kind != Format::metaimage &&
      nifti_voxel_file(file) == nifti_header_file(file))
    return hash_file(file);
  return hash_values(read_placed(file, placement).values, hash_file(nifti_header_file(file)));
}

void clip_overshoots(Image &image, double top, const std::string &parameter,
                     const std::string &remedy)
{
  const auto [low, high] = image.range();
  const double scale = std::isfinite(top) ? top : high;
  const double below = -low, above = high - top, worst = std::max(below, above);
  if (worst <= 0)
    return;
  // A cubic spline rings by up to 30% at a mask's corners, but always in both directions.
  if (worst > 0.3 * scale || (above > 0.05 * scale && below < above / 10))
    throw InputError(parameter,
                     format("the values of {} range from {:g} to {:g}, but must {}", image.file,
                            low, high,
                            std::isfinite(top) ? format("lie in [0, {}]", top) : "not be negative"),
                     remedy);
  const std::string note = format("{} ranges from {:.4g} to {:.4g}, as after resampling; the "
                                  "overshoots are cut off.",
                                  image.file, low, high);
  if (worst > 0.05 * scale)
    logging::warn(note);
  else if (worst > 1e-6 * scale)
    logging::info(note);
  for (double &value : image.values)
    value = std::clamp(value, 0.0, top);
}
} // namespace oncoqmc
