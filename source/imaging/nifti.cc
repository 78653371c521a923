#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti.h>

#include <nifti2_io.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <memory>

namespace oncoqmc {
// The NIfTI library supplies the headers, byte swaps and quaternions. Its reader is not used: it
// replaces NaN and missing data by zero, and allocates whatever a header claims.
namespace {
constexpr const char *export_again = "Export the image again as NIfTI, for example with dcm2niix";

class Stream {
public:
  explicit Stream(const std::string &file) : file(file), handle(gzopen(file.c_str(), "rb"), gzclose)
  {
  }

  void read(void *data, std::size_t size)
  {
    if (gzfread(data, 1, size, handle.get()) != size)
      refuse();
  }

  void skip_to(std::size_t offset)
  {
    if (gzseek(handle.get(), static_cast<z_off_t>(offset), SEEK_SET) < 0)
      refuse();
  }

  /// zlib compares the checksum only at the end of the stream.
  void finish()
  {
    std::vector<char> rest(1 << 16);
    int error = Z_OK;
    gzfread(rest.data(), 1, rest.size(), handle.get());
    gzerror(handle.get(), &error);
    if (error != Z_OK)
      refuse();
  }

  /// The most bytes that the file can hold; deflate packs at most 1032 into one.
  double capacity() const
  {
    return static_cast<double>(std::filesystem::file_size(file)) *
           (gzdirect(handle.get()) != 0 ? 1 : 1032);
  }

  [[noreturn]] void refuse() const
  {
    throw InputError(file, "the image is empty, truncated or damaged",
                     "Copy or export the file again");
  }

private:
  std::string file;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> handle;
};

template <typename T>
double decode(const char *bytes)
{
  T value{};
  std::memcpy(&value, bytes, sizeof value);
  return static_cast<double>(value);
}

struct VoxelType {
  std::size_t size;
  double (*decode)(const char *);
};

template <typename T>
constexpr VoxelType type_of = {sizeof(T), decode<T>};

VoxelType voxel_type(int code, const std::string &file)
{
  static const std::map<int, VoxelType> types = {
      {DT_UINT8, type_of<std::uint8_t>},   {DT_INT8, type_of<std::int8_t>},
      {DT_UINT16, type_of<std::uint16_t>}, {DT_INT16, type_of<std::int16_t>},
      {DT_UINT32, type_of<std::uint32_t>}, {DT_INT32, type_of<std::int32_t>},
      {DT_UINT64, type_of<std::uint64_t>}, {DT_INT64, type_of<std::int64_t>},
      {DT_FLOAT32, type_of<float>},        {DT_FLOAT64, type_of<double>}};
  if (types.count(code) == 0)
    throw InputError(file,
                     format("voxels of type {} are not supported", nifti_datatype_string(code)),
                     "Save the image with one integer or real number for each voxel");
  return types.at(code);
}

template <typename Rows>
Affine affine_from_rows(const Rows &x, const Rows &y, const Rows &z)
{
  return {{{{x[0], y[0], z[0]}, {x[1], y[1], z[1]}, {x[2], y[2], z[2]}}}, {x[3], y[3], z[3]}};
}

template <typename Header>
void read_geometry(const Header &header, Image &image)
{
  const auto warn = [&](const std::string &text) { logging::warn(image.file + ": " + text); };
  Point spacing;
  for (int d = 0; d < 3; ++d)
    spacing[d] =
        d < header.dim[0] || header.pixdim[d + 1] != 0 ? std::abs(header.pixdim[d + 1]) : 1;
  const nifti_dmat44 q = nifti_quatern_to_dmat44(
      header.quatern_b, header.quatern_c, header.quatern_d, header.qoffset_x, header.qoffset_y,
      header.qoffset_z, spacing[0], spacing[1], spacing[2], header.pixdim[0]);
  const Affine qform = affine_from_rows(q.m[0], q.m[1], q.m[2]);

  Affine &to_world = image.grid.to_world;
  if (header.sform_code > 0) {
    to_world = affine_from_rows(header.srow_x, header.srow_y, header.srow_z);
    image.space_code = header.sform_code;
    double gap = norm(to_world.origin - qform.origin), stretch = 0;
    for (unsigned d = 0; d < 3; ++d) {
      gap += norm(to_world.axes[d] - qform.axes[d]) * static_cast<double>(image.grid.shape[d]);
      stretch = std::max(stretch, std::abs(spacing[d] / norm(to_world.axes[d]) - 1));
    }
    if (header.qform_code > 0 && gap > 0.25 * norm(to_world.axes[0]))
      warn("the header's sform and qform disagree; the sform is used.");
    else if (stretch > 0.01)
      warn("the header's voxel size disagrees with its sform; the sform is used.");
  } else {
    if (!(spacing[0] * spacing[1] * spacing[2] > 0))
      throw InputError(image.file, "the header gives no voxel size", export_again);
    if (header.qform_code > 0) {
      to_world = qform;
      image.space_code = header.qform_code;
    } else {
      to_world.axes = {{{spacing[0], 0, 0}, {0, spacing[1], 0}, {0, 0, spacing[2]}}};
      warn("the header has neither sform nor qform; the first voxel is put at the origin.");
    }
  }

  const int unit = XYZT_TO_SPACE(header.xyzt_units);
  const double to_mm = unit == NIFTI_UNITS_METER ? 1e3 : unit == NIFTI_UNITS_MICRON ? 1e-3 : 1;
  to_world.origin = to_mm * to_world.origin;
  for (Point &axis : to_world.axes)
    axis = to_mm * axis;
  const double volume = std::abs(to_world.determinant());
  if (!(volume > 1e-15 && volume < 1e15 && norm(to_world.origin) < 1e9))
    throw InputError(image.file, "the header's affine is singular or not finite", export_again);
  if (to_mm != 1)
    warn(format("the header's unit is not mm; converted, a voxel is {:g} mm wide.",
                norm(to_world.axes[0])));
}

template <typename Header>
void read_shape(const Header &header, Image &image)
{
  if (header.dim[0] < 1 || header.dim[0] > 7)
    throw InputError(image.file, "the header's dimensions are damaged", export_again);
  double n_voxels = 1;
  for (int d = 1; d <= header.dim[0]; ++d) {
    n_voxels *= static_cast<double>(header.dim[d]);
    if (header.dim[d] < 1 || n_voxels > max_voxels)
      throw InputError(
          image.file,
          format("the header claims a size outside the limits of 1 to {} voxels", max_voxels),
          "Crop or resample the image, or export it again");
    (d <= 3 ? image.grid.shape[d - 1] : image.n_volumes) *= header.dim[d];
  }
}

template <typename Header>
Image read_image(Stream &stream, bool swapped, int version, const std::string &file)
{
  Header header{};
  stream.read(reinterpret_cast<char *>(&header) + 4, sizeof header - 4);
  if (swapped)
    swap_nifti_header(&header, version);
  if (std::string_view(header.magic, 3) != format("n+{}", version))
    throw InputError(file, "this is an Analyze header or half of a .hdr/.img pair, or damaged",
                     "Convert it to one file, for example with: fslchfiletype NIFTI_GZ FILE");

  Image image;
  image.file = file;
  read_shape(header, image);
  const VoxelType type = voxel_type(header.datatype, file);
  const std::size_t count = image.grid.size() * image.n_volumes;
  const double offset = std::max<double>(header.vox_offset, sizeof header + 4);
  if (!(offset + static_cast<double>(count * type.size) <= stream.capacity()))
    stream.refuse();
  read_geometry(header, image);
  if (header.bitpix != static_cast<int>(8 * type.size))
    logging::warn(file +
                  ": the header's bitpix disagrees with its datatype; the datatype is used.");

  // The raw bytes grow as they arrive, so a false size costs no memory.
  std::vector<char> raw;
  stream.skip_to(static_cast<std::size_t>(offset));
  while (raw.size() < count * type.size) {
    const std::size_t piece = std::min<std::size_t>(1 << 22, count * type.size - raw.size());
    raw.resize(raw.size() + piece);
    stream.read(&raw[raw.size() - piece], piece);
  }
  stream.finish();
  if (swapped && type.size > 1)
    nifti_swap_Nbytes(static_cast<std::int64_t>(count), static_cast<int>(type.size), raw.data());

  // A slope of zero or NaN means that the values are not scaled.
  const bool scaled = header.scl_slope != 0 && !std::isnan(header.scl_slope);
  image.values.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double value = type.decode(&raw[i * type.size]);
    image.values[i] = scaled ? header.scl_slope * value + header.scl_inter : value;
    if (!std::isfinite(image.values[i]))
      throw InputError(file, "the image holds NaN or infinite values",
                       "Replace them, for example with: fslmaths IN -nan OUT");
  }
  return image;
}

template <typename Header>
std::string header_bytes(const VoxelGrid &grid, int space_code, const std::string &description,
                         std::string_view magic)
{
  Header header{};
  header.sizeof_hdr = sizeof header;
  header.vox_offset = sizeof header + 4;
  magic.copy(header.magic, sizeof header.magic);
  description.copy(header.descrip, sizeof header.descrip - 1);
  std::fill_n(header.dim, 8, 1);
  std::fill_n(header.pixdim, 8, 1);
  header.dim[0] = 3;
  header.datatype = DT_FLOAT32;
  header.bitpix = 32;
  header.scl_slope = 1;
  header.xyzt_units = NIFTI_UNITS_MM;
  header.sform_code = space_code;
  for (unsigned d = 0; d < 4; ++d) {
    const Point &column = d < 3 ? grid.to_world.axes[d] : grid.to_world.origin;
    header.srow_x[d] = column[0];
    header.srow_y[d] = column[1];
    header.srow_z[d] = column[2];
    if (d < 3) {
      header.dim[d + 1] = grid.shape[d];
      header.pixdim[d + 1] = norm(column);
    }
  }
  return std::string(reinterpret_cast<const char *>(&header), sizeof header) + std::string(4, '\0');
}
} // namespace

bool has_nifti_name(const std::string &file)
{
  return ends_with(lower_case(file), ".nii") || ends_with(lower_case(file), ".nii.gz");
}

Image read_nifti(const std::string &file)
{
  require_file(file);
  Stream stream(file);
  std::uint32_t size = 0;
  stream.read(&size, sizeof size);
  for (const bool swapped : {false, true}) {
    if (size == sizeof(nifti_1_header))
      return read_image<nifti_1_header>(stream, swapped, 1, file);
    if (size == sizeof(nifti_2_header))
      return read_image<nifti_2_header>(stream, swapped, 2, file);
    nifti_swap_4bytes(1, &size);
  }
  throw InputError(file, "this is not a NIfTI image",
                   "Convert it: dcm2niix reads DICOM, and mri_convert reads MGZ and others");
}

void write_nifti(const std::string &file, const VoxelGrid &grid, int space_code,
                 const std::vector<double> &values, const std::string &description)
{
  const bool fits_version_1 = *std::max_element(grid.shape.begin(), grid.shape.end()) <= INT16_MAX;
  std::string bytes =
      fits_version_1
          ? header_bytes<nifti_1_header>(grid, space_code, description, "n+1")
          : header_bytes<nifti_2_header>(grid, space_code, description, {"n+2\0\r\n\032\n", 8});
  bytes += bytes_of(std::vector<float>(values.begin(), values.end()));
  write_file(file, deflate_bytes(bytes, Wrapper::gzip));
}
} // namespace oncoqmc
