#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/nifti_writer.h>

#include <nifti2_io.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Both transforms for a grid, since some viewers read only one. A qform cannot hold a shear.
NiftiGeometry nifti_geometry_of(const Affine &to_world)
{
  NiftiGeometry geometry{NIFTI_XFORM_SCANNER_ANAT, NIFTI_XFORM_SCANNER_ANAT, NIFTI_UNITS_MM};
  nifti_dmat44 matrix = {};
  for (unsigned row = 0; row < 3; ++row) {
    for (unsigned column = 0; column < 4; ++column)
      matrix.m[row][column] = geometry.sform[row][column] =
          (column < 3 ? to_world.axes[column] : to_world.origin)[row];
    const Point &axis = to_world.axes[row], &next = to_world.axes[(row + 1) % 3];
    if (std::abs(dot(axis, next)) > 1e-4 * norm(axis) * norm(next))
      geometry.qform_code = NIFTI_XFORM_UNKNOWN;
  }
  auto &[b, c, d] = geometry.quaternion;
  auto &[x, y, z] = geometry.offset;
  auto &[handedness, dx, dy, dz] = geometry.pixdim;
  nifti_dmat44_to_quatern(matrix, &b, &c, &d, &x, &y, &z, &dx, &dy, &dz, &handedness);
  return geometry;
}

template <typename Header>
std::string header_bytes(const ScanGrid &scan, const std::string &description,
                         std::string_view magic)
{
  Header header{};
  header.sizeof_hdr = sizeof header;
  header.vox_offset = sizeof header + 4;
  magic.copy(header.magic, sizeof header.magic);
  description.copy(header.descrip, sizeof header.descrip - 1);
  std::fill_n(header.dim, 8, 1);
  header.dim[0] = 3;
  std::copy_n(scan.grid.shape.begin(), 3, header.dim + 1);
  header.datatype = DT_FLOAT32;
  header.bitpix = 32;
  header.scl_slope = 1;

  const NiftiGeometry geometry = scan.nifti ? *scan.nifti : nifti_geometry_of(scan.grid.to_world);
  std::fill_n(header.pixdim, 8, 1);
  std::copy_n(geometry.pixdim.begin(), 4, header.pixdim);
  header.xyzt_units = geometry.space_unit;
  header.qform_code = geometry.qform_code;
  header.sform_code = geometry.sform_code;
  header.quatern_b = geometry.quaternion[0];
  header.quatern_c = geometry.quaternion[1];
  header.quatern_d = geometry.quaternion[2];
  header.qoffset_x = geometry.offset[0];
  header.qoffset_y = geometry.offset[1];
  header.qoffset_z = geometry.offset[2];
  std::copy_n(geometry.sform[0].begin(), 4, header.srow_x);
  std::copy_n(geometry.sform[1].begin(), 4, header.srow_y);
  std::copy_n(geometry.sform[2].begin(), 4, header.srow_z);
  return std::string(reinterpret_cast<const char *>(&header), sizeof header) + std::string(4, '\0');
}
} // namespace

void write_nifti(const std::string &file, const ScanGrid &scan, const std::vector<double> &values,
                 const std::string &description)
{
  const auto &shape = scan.grid.shape;
  std::string bytes = *std::max_element(shape.begin(), shape.end()) <= INT16_MAX
                          ? header_bytes<nifti_1_header>(scan, description, "n+1")
                          : header_bytes<nifti_2_header>(scan, description, {"n+2\0\r\n\032\n", 8});
  bytes += bytes_of(std::vector<float>(values.begin(), values.end()));
  write_file(file, ends_with(file, ".nii") ? bytes : deflate_bytes(bytes, Wrapper::gzip));
}

std::string nifti_description(const std::string &file)
{
  std::string head = VoxelStream(file).read_up_to(sizeof(nifti_2_header));
  head.resize(sizeof(nifti_2_header));
  const auto size = from_bytes<std::uint32_t>(head.data());
  if (size != sizeof(nifti_1_header) && size != sizeof(nifti_2_header))
    return "";
  return head.c_str() + (size == sizeof(nifti_1_header) ? offsetof(nifti_1_header, descrip)
                                                        : offsetof(nifti_2_header, descrip));
}
} // namespace oncoqmc
