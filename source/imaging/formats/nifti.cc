#include <oncoqmc/base/log.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>

#include <nifti2_io.h>

#include <algorithm>
#include <filesystem>
#include <map>

namespace oncoqmc {
// The NIfTI library supplies the headers, byte swaps and quaternions. Its reader is not used: it
// replaces NaN and missing data by zero, and allocates whatever a header claims.
namespace {
constexpr const char *export_again = "Export the image again as NIfTI, for example with dcm2niix";

NumberType voxel_type(int code, const std::string &file)
{
  static const std::map<int, NumberType> types = {
      {DT_UINT8, number_type<std::uint8_t>},   {DT_INT8, number_type<std::int8_t>},
      {DT_UINT16, number_type<std::uint16_t>}, {DT_INT16, number_type<std::int16_t>},
      {DT_UINT32, number_type<std::uint32_t>}, {DT_INT32, number_type<std::int32_t>},
      {DT_UINT64, number_type<std::uint64_t>}, {DT_INT64, number_type<std::int64_t>},
      {DT_FLOAT32, number_type<float>},        {DT_FLOAT64, number_type<double>}};
  if (types.count(code) == 0)
    throw InputError(file,
                     format("voxels of type {} are not supported", nifti_datatype_string(code)),
                     "Save the image with one integer or real number for each voxel");
  return types.at(code);
}

/// The half of a pair that has the ending `half`, gzipped or not.
std::string half_of_pair(const std::string &file, const std::string &half)
{
  static const Regex ending(R"(\.(hdr|img)(\.gz)?$)", Regex::icase);
  std::smatch found;
  if (!std::regex_search(file, found, ending) || lower_case(found.str(1)) == half)
    return file;
  const std::string upper = half == "hdr" ? "HDR" : "IMG";
  const std::string plain =
      found.prefix().str() + "." + (found.str(1) == lower_case(found.str(1)) ? half : upper);
  std::error_code ignored;
  return std::filesystem::exists(plain + ".gz", ignored) &&
                 (found[2].matched || !std::filesystem::exists(plain, ignored))
             ? plain + ".gz"
             : plain;
}

template <typename Header>
NiftiGeometry geometry_of(const Header &header, bool is_analyze)
{
  NiftiGeometry geometry;
  for (int d = 0; d < 4; ++d)
    geometry.pixdim[d] = d <= header.dim[0] || header.pixdim[d] != 0 ? header.pixdim[d] : 1;
  if (is_analyze)
    return geometry;
  geometry.qform_code = header.qform_code;
  geometry.sform_code = header.sform_code;
  geometry.space_unit = XYZT_TO_SPACE(header.xyzt_units);
  geometry.quaternion = {header.quatern_b, header.quatern_c, header.quatern_d};
  geometry.offset = {header.qoffset_x, header.qoffset_y, header.qoffset_z};
  std::copy_n(header.srow_x, 4, geometry.sform[0].begin());
  std::copy_n(header.srow_y, 4, geometry.sform[1].begin());
  std::copy_n(header.srow_z, 4, geometry.sform[2].begin());
  return geometry;
}

template <typename Rows>
Affine affine_from_rows(const Rows &rows)
{
  const auto &x = rows[0], &y = rows[1], &z = rows[2];
  return {{{{x[0], y[0], z[0]}, {x[1], y[1], z[1]}, {x[2], y[2], z[2]}}}, {x[3], y[3], z[3]}};
}

/// The transform that `placement` asks for, in the header's unit.
Affine choose_transform(const Image &image, Placement placement)
{
  const NiftiGeometry &header = *image.nifti;
  const auto warn = [&](const std::string &text) { logging::warn(image.file + ": " + text); };
  const Point spacing = {std::abs(header.pixdim[1]), std::abs(header.pixdim[2]),
                         std::abs(header.pixdim[3])};
  const auto &[b, c, d] = header.quaternion;
  const auto &[x, y, z] = header.offset;
  const Affine qform =
      affine_from_rows(nifti_quatern_to_dmat44(b, c, d, x, y, z, spacing[0], spacing[1], spacing[2],
                                               header.pixdim[0])
                           .m);

  if (header.sform_code > 0 && placement != Placement::qform) {
    Affine sform = affine_from_rows(header.sform);
    double gap = norm(sform.origin - qform.origin), stretch = 0;
    for (unsigned i = 0; i < 3; ++i) {
      gap += norm(sform.axes[i] - qform.axes[i]) * static_cast<double>(image.grid.shape[i]);
      stretch = std::max(stretch, std::abs(spacing[i] / norm(sform.axes[i]) - 1));
    }
    const bool against_qform = header.qform_code > 0 && gap > 0.25 * norm(sform.axes[0]);
    if (placement == Placement::automatic && (against_qform || stretch > 0.01))
      warn(format("the header's {} disagree; the sform is used. Images/Placement chooses.",
                  against_qform ? "sform and qform" : "voxel size and sform"));
    if (placement == Placement::pixdim && stretch > 0.01) {
      for (unsigned i = 0; i < 3; ++i)
        sform.axes[i] = spacing[i] / norm(sform.axes[i]) * sform.axes[i];
      logging::record(image.file + ": the sform is stretched to the header's voxel size.");
    }
    return sform;
  }

  if (!(spacing[0] * spacing[1] * spacing[2] > 0))
    throw InputError(image.file, "the header gives no voxel size", export_again);
  if (header.qform_code > 0 && placement == Placement::sform)
    warn("the header has no sform; the qform is used.");
  if (header.qform_code > 0)
    return qform;
  if (placement != Placement::qform || header.sform_code > 0)
    warn(format("the header has {} qform; the first voxel is put at the origin.",
                header.sform_code > 0 ? "no" : "neither sform nor"));
  return {{{{spacing[0], 0, 0}, {0, spacing[1], 0}, {0, 0, spacing[2]}}}};
}

void place(Image &image, Placement placement)
{
  Affine &to_world = image.grid.to_world = choose_transform(image, placement);
  const int unit = image.nifti->space_unit;
  const double to_mm = unit == NIFTI_UNITS_METER ? 1e3 : unit == NIFTI_UNITS_MICRON ? 1e-3 : 1;
  to_world.origin = to_mm * to_world.origin;
  for (Point &axis : to_world.axes)
    axis = to_mm * axis;
  if (to_mm != 1)
    logging::warn(format("{}: the header's unit is not mm; converted, a voxel is {:g} mm wide.",
                         image.file, norm(to_world.axes[0])));
}

std::optional<MatrixForm> matrix_form(int intent, std::size_t n_volumes)
{
  for (const unsigned size : {2, 3}) {
    if (intent == NIFTI_INTENT_SYMMATRIX && n_volumes == size * (size + 1) / 2)
      return MatrixForm{MatrixForm::Entries::lower_triangle, size};
    if (intent == NIFTI_INTENT_GENMATRIX && n_volumes == size * size)
      return MatrixForm{MatrixForm::Entries::all, size};
  }
  return std::nullopt;
}

template <typename Header>
Image read_version(const std::string &file, int version, bool swapped, Placement placement)
{
  auto header = from_bytes<Header>(VoxelStream(file).read(sizeof(Header)).data());
  if (swapped)
    swap_nifti_header(&header, version);
  const std::string_view magic(header.magic, 3);
  const bool single = magic == format("n+{}", version);
  const bool is_analyze = !single && magic != format("ni{}", version);
  if (header.dim[0] < 1 || header.dim[0] > 7)
    throw InputError(file, "the header's dimensions are damaged", export_again);
  if (!single && nifti_voxel_file(file) == file)
    throw InputError(file, "this is half of a .hdr/.img pair under another name, or damaged",
                     "Name the files NAME.hdr and NAME.img");
  if (is_analyze && placement != Placement::qform)
    throw InputError(
        file, "an Analyze 7.5 header does not tell left from right",
        "Save it as NIfTI; or set Images/Placement = qform to use the voxel sizes alone");

  Image image = empty_image(file, {header.dim + 1, header.dim + 1 + header.dim[0]});
  const NumberType type = voxel_type(header.datatype, file);
  VoxelStream(nifti_voxel_file(file))
      .read_values(std::max<double>(header.vox_offset, single ? sizeof header + 4 : 0), type,
                   swapped, image);
  image.nifti = geometry_of(header, is_analyze);
  place(image, placement);
  if (!is_analyze)
    image.matrix_form = matrix_form(header.intent_code, image.n_volumes);
  if (header.bitpix != static_cast<int>(8 * type.size))
    logging::warn(file +
                  ": the header's bitpix disagrees with its datatype; the datatype is used.");

  // A slope of zero or NaN means that the values are not scaled.
  if (header.scl_slope != 0 && !std::isnan(header.scl_slope)) {
    for (double &value : image.values)
      value = header.scl_slope * value + header.scl_inter;
    if (nifti_is_inttype(header.datatype) != 0)
      image.resolution = std::abs(header.scl_slope);
  }
  return image;
}
} // namespace

std::string nifti_header_file(const std::string &file)
{
  return half_of_pair(file, "hdr");
}

std::string nifti_voxel_file(const std::string &file)
{
  return half_of_pair(file, "img");
}

Image read_nifti(const std::string &file, Placement placement)
{
  const std::string size = VoxelStream(file).read(4);
  for (const bool swapped : {false, true})
    if (from_bytes<std::uint32_t>(size.data(), swapped) == sizeof(nifti_1_header))
      return read_version<nifti_1_header>(file, 1, swapped, placement);
  const bool swapped = from_bytes<std::uint32_t>(size.data()) != sizeof(nifti_2_header);
  return read_version<nifti_2_header>(file, 2, swapped, placement);
}
} // namespace oncoqmc
