#include <oncoqmc/base/errors.h>
#include <oncoqmc/output/overlay.h>

#include <png.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr std::size_t side = 400; ///< Of a panel, in pixels.
constexpr std::size_t width = 3 * side, height = 2 * side;

std::string to_png(const std::vector<unsigned char> &rgb)
{
  png_image picture = {};
  picture.version = PNG_IMAGE_VERSION;
  picture.width = width;
  picture.height = height;
  picture.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(picture);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&picture, bytes.data(), &size, 0, rgb.data(), 0, nullptr) == 0)
    throw Failure("cannot encode the overlay.");
  bytes.resize(size);
  return bytes;
}

unsigned char to_byte(double intensity)
{
  return static_cast<unsigned char>(255 * std::clamp(intensity, 0.0, 1.0));
}
} // namespace

std::string draw_overlay(const HeadScan &moving, const HeadScan &fixed,
                         const Affine &moving_to_fixed)
{
  // Axial, coronal and sagittal: the axes of RAS that run to the right and up in each panel.
  constexpr std::array<std::array<unsigned, 2>, 3> planes = {{{0, 1}, {0, 2}, {1, 2}}};
  const bool frames_moving = moving.volume < fixed.volume;
  const Point centre = frames_moving ? moving_to_fixed(moving.centre) : fixed.centre;
  const Point extent = (frames_moving ? moving : fixed).box.extent();
  const double pixel = 1.35 * *std::max_element(extent.begin(), extent.end()) / side;
  const std::array<Affine, 2> to_moving = {Affine(), moving_to_fixed.inverse()};
  const ImageSampler of_moving(moving.intensities), of_fixed(fixed.intensities);

  std::vector<unsigned char> rgb;
  for (std::size_t y = 0; y < height; ++y)
    for (std::size_t x = 0; x < width; ++x) {
      const auto [right, up] = planes[x / side];
      Point position = centre;
      position[right] += pixel * (static_cast<double>(x % side) - side / 2.0);
      position[up] -= pixel * (static_cast<double>(y % side) - side / 2.0);
      const unsigned char magenta = to_byte(of_fixed.linear(position));
      rgb.insert(rgb.end(),
                 {magenta, to_byte(of_moving.linear(to_moving[y / side](position))), magenta});
    }
  return to_png(rgb);
}
} // namespace oncoqmc
