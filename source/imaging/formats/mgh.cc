#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>

#include <map>

namespace oncoqmc {
// FreeSurfer's header is big-endian: seven int32 (version, four sizes, type, degrees of freedom),
// an int16 that vouches for the geometry, and then as floats the voxel sizes, the three axes and
// the place of the volume's centre.
Image read_mgh(const std::string &file)
{
  constexpr std::size_t header_size = 284;
  constexpr bool swapped = !is_big_endian;
  VoxelStream stream(file);
  const std::string header = stream.read(header_size);
  const auto integers = number_type<std::int32_t>.decode_all(header.substr(0, 28), swapped);
  auto geometry = number_type<float>.decode_all(header.substr(30, 60), swapped);

  static const std::map<double, NumberType> types = {{0, number_type<std::uint8_t>},
                                                     {1, number_type<std::int32_t>},
                                                     {3, number_type<float>},
                                                     {4, number_type<std::int16_t>},
                                                     {10, number_type<std::uint16_t>}};
  if (types.count(integers[5]) == 0)
    throw InputError(file, format("voxels of MGH type {} are not supported", integers[5]),
                     "Convert it with: mri_convert -odt float IN OUT");
  Image image = empty_image(file, {&integers[1], &integers[5]});
  stream.read_values(header_size, types.at(integers[5]), swapped, image);

  if (from_bytes<std::int16_t>(&header[28], swapped) <= 0) {
    geometry = {1, 1, 1, -1, 0, 0, 0, 0, -1, 0, 1, 0, 0, 0, 0};
    logging::warn(file + ": the header has no geometry; FreeSurfer's default is used: coronal "
                         "slices of 1 mm voxels around the origin.");
  }
  const auto triple = [&](unsigned i) {
    return Point{geometry[3 * i], geometry[3 * i + 1], geometry[3 * i + 2]};
  };
  Affine &to_world = image.grid.to_world;
  for (unsigned d = 0; d < 3; ++d)
    to_world.axes[d] = geometry[d] * triple(d + 1);
  to_world.origin = triple(4) - to_world.linear(0.5 * Point{integers[1], integers[2], integers[3]});
  return image;
}
} // namespace oncoqmc
