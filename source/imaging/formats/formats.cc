#include <oncoqmc/base/files.h>
#include <oncoqmc/base/memory_files.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/header.h>
#include <oncoqmc/imaging/formats/formats.h>

#include <zlib.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
ImageFormat recognise_format(const std::string &file)
{
  using namespace std::string_view_literals;
  static const Regex metaimage_key(R"((^|\n)\s*(ObjectType|NDims|DimSize)\s*=)");
  const std::string head = VoxelStream(file).read_up_to(400);
  if (starts_with(head, "NRRD"))
    return ImageFormat::nrrd;
  if (starts_with(head, "\x5C\x01\0\0"sv) || starts_with(head, "\0\0\x01\x5C"sv) ||
      starts_with(head, "\x1C\x02\0\0"sv) || starts_with(head, "\0\0\x02\x1C"sv))
    return ImageFormat::nifti; // The size of its header, in either version and byte order.
  if (head.size() > 284 && starts_with(head, "\0\0"sv) && head[3] == 1)
    return ImageFormat::mgh;
  if (starts_as_dicom(head))
    return ImageFormat::dicom;
  return std::regex_search(head, metaimage_key) ? ImageFormat::metaimage : ImageFormat::unknown;
}

Image empty_image(const std::string &file, const std::vector<double> &sizes)
{
  Image image;
  image.file = file;
  double n_voxels = 1;
  for (std::size_t d = 0; d < sizes.size(); ++d) {
    n_voxels *= sizes[d];
    if (!(sizes[d] >= 1 && sizes[d] == std::floor(sizes[d]) && n_voxels <= max_voxels))
      throw InputError(
          file, format("the header claims a size outside the limits of 1 to {} voxels", max_voxels),
          "Crop or resample the image, or export it again");
    (d < 3 ? image.grid.shape[d] : image.n_volumes) *= static_cast<std::size_t>(sizes[d]);
  }
  return image;
}

Affine from_lps(Affine to_world)
{
  for (unsigned d = 0; d < 2; ++d) {
    to_world.origin[d] = 0 - to_world.origin[d];
    for (Point &axis : to_world.axes)
      axis[d] = 0 - axis[d];
  }
  return to_world;
}

Point from_lps(const Point &point)
{
  return {0 - point[0], 0 - point[1], point[2]};
}

Affine swap_lps_and_ras(const Affine &map)
{
  return from_lps(map) * from_lps(Affine());
}

void refuse_damaged_image(const std::string &file)
{
  throw InputError(file, "the image is empty, truncated or damaged",
                   "Copy or export the file again");
}

VoxelStream::VoxelStream(const std::string &file) : file(file), handle(nullptr, gzclose)
{
  require_file(file);
  handle.reset(gzopen(system_path(file).c_str(), "rb"));
}

std::string VoxelStream::read_up_to(std::size_t size)
{
  constexpr std::size_t most_on_trust = 1 << 27; // A damaged header may claim any size.
  std::string bytes;
  bytes.reserve(std::min(size, most_on_trust));
  for (std::size_t piece = 0, got = 0; got == piece && bytes.size() < size;) {
    const std::size_t done = bytes.size();
    piece = std::min<std::size_t>(1 << 22, size - done);
    bytes.resize(done + piece);
    got = gzfread(&bytes[done], 1, piece, handle.get());
    bytes.resize(done + got);
  }
  return bytes;
}

std::string VoxelStream::read(std::size_t size)
{
  std::string bytes = read_up_to(size);
  if (bytes.size() != size)
    refuse_damaged_image(file);
  return bytes;
}

void VoxelStream::read_values(double offset, NumberType type, bool swapped, Image &image)
{
  constexpr double best_deflate_ratio = 1032;
  const double capacity = static_cast<double>(std::filesystem::file_size(system_path(file))) *
                          (gzdirect(handle.get()) != 0 ? 1 : best_deflate_ratio);
  const std::size_t size = image.grid.size() * image.n_volumes * type.size;
  if (!(offset >= 0 && offset + static_cast<double>(size) <= capacity) ||
      gzseek(handle.get(), static_cast<z_off_t>(offset), SEEK_SET) < 0)
    refuse_damaged_image(file);
  const std::string bytes = read(size);

  read_up_to(1 << 20); // zlib compares the checksum only at the end of the stream.
  int error = Z_OK;
  gzerror(handle.get(), &error);
  if (error != Z_OK)
    refuse_damaged_image(file);
  image.values = type.decode_all(bytes, swapped);
}
} // namespace oncoqmc
