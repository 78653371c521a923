#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>

#include <algorithm>
#include <map>

namespace oncoqmc {
namespace {
constexpr std::size_t largest_file = 8 * max_voxels + (1 << 20);
constexpr const char *save_as_nifti = "Open it in 3D Slicer or ITK-SNAP, and save it as NIfTI";

/// The lines "Key = value" or "Key: value", up to ElementDataFile, which is always the last.
class MetaHeader {
public:
  MetaHeader(std::string_view bytes, const std::string &file) : file(file)
  {
    while (entries.count("ElementDataFile") == 0) {
      const std::size_t end = std::min(bytes.find('\n', length), bytes.size());
      if (length >= bytes.size() || length > 1 << 20)
        refuse_damaged_image(file);
      const std::string_view line = bytes.substr(length, end - length);
      if (const auto equals = line.find_first_of("=:"); equals != line.npos)
        entries[trim(line.substr(0, equals))] = trim(line.substr(equals + 1));
      length = std::min(end + 1, bytes.size());
    }
  }

  /// The value of the first of these keys that is there.
  std::string text(const std::string &keys) const
  {
    for (const auto &key : split_words(keys))
      if (entries.count(key) > 0)
        return entries.at(key);
    return "";
  }

  bool flag(const std::string &keys, bool fallback = false) const
  {
    return text(keys).empty() ? fallback : is_one_of(fold(text(keys)), "true, t, 1");
  }

  /// As many numbers as `fallback` has.
  std::vector<double> numbers(const std::string &keys, std::vector<double> fallback) const
  {
    const auto words = split_words(text(keys));
    for (std::size_t i = 0; i < fallback.size() && !words.empty(); ++i) {
      if (words.size() != fallback.size() || !to_number(words[i]))
        throw InputError(
            file, format("{} does not hold {} number(s)", split_words(keys)[0], fallback.size()),
            save_as_nifti);
      fallback[i] = *to_number(words[i]);
    }
    return fallback;
  }

  /// As numbers(), but names any of these keys or of the `unread` ones that says something else.
  std::vector<double> agreed_numbers(const std::string &keys, const std::string &unread,
                                     const std::vector<double> &fallback) const
  {
    std::vector<double> chosen = numbers(keys, fallback);
    for (const auto &key : split_words(keys + " " + unread))
      if (const auto other = numbers(key, fallback); other != chosen && other != fallback)
        logging::warn(format("{}: {} disagrees with the rest of the header or its "
                             "FileFormatVersion, and is ignored, as ITK ignores it.",
                             file, key));
    return chosen;
  }

  std::size_t length = 0;

private:
  std::string file;
  std::map<std::string, std::string> entries;
};

NumberType read_voxel_type(const MetaHeader &header, const std::string &file)
{
  static const std::map<std::string, NumberType> types = {
      {"MET_CHAR", number_type<std::int8_t>},
      {"MET_UCHAR", number_type<std::uint8_t>},
      {"MET_SHORT", number_type<std::int16_t>},
      {"MET_USHORT", number_type<std::uint16_t>},
      {"MET_INT", number_type<std::int32_t>},
      {"MET_UINT", number_type<std::uint32_t>},
      {"MET_LONG", number_type<std::int32_t>},
      {"MET_ULONG", number_type<std::uint32_t>},
      {"MET_LONG_LONG", number_type<std::int64_t>},
      {"MET_ULONG_LONG", number_type<std::uint64_t>},
      {"MET_FLOAT", number_type<float>},
      {"MET_DOUBLE", number_type<double>}};
  const auto type = types.find(header.text("ElementType"));
  if (type == types.end() || header.numbers("ElementNumberOfChannels", {1})[0] != 1)
    throw InputError(file, "a voxel is not one integer or real number", save_as_nifti);
  if (header.numbers("ElementToIntensityFunctionSlope", {1})[0] != 1 ||
      header.numbers("ElementToIntensityFunctionOffset", {0})[0] != 0)
    throw InputError(file, "the header scales the values, which only some programs honour",
                     save_as_nifti);
  return type->second;
}

/// The keys that place an image, in the order in which they override each other, and those that
/// belong to the other version of the format.
struct PlacingKeys {
  std::string matrix, unread_matrix, origin, unread_origin;
};

PlacingKeys placing_keys(const MetaHeader &header, const std::string &file)
{
  const double version = header.numbers("FileFormatVersion", {0})[0];
  if (version == 0)
    return {"TransformMatrix Rotation Orientation", "ElementDirection",
            "ImagePosition Origin Position Offset", "ElementOrigin"};
  if (version == 1)
    return {"ElementDirection TransformMatrix", "Rotation Orientation",
            "ElementOrigin ImagePosition Offset", "Origin Position"};
  throw InputError(file, format("FileFormatVersion is {:g}, but only 0 and 1 are known", version),
                   save_as_nifti);
}

/// In LPS. The matrix lists one axis after the other.
Affine read_transform(const MetaHeader &header, std::size_t n, const std::string &file)
{
  std::vector<double> identity(n * n);
  for (std::size_t d = 0; d < n; ++d)
    identity[d * (n + 1)] = 1;
  const PlacingKeys keys = placing_keys(header, file);
  const auto matrix = header.agreed_numbers(keys.matrix, keys.unread_matrix, identity);
  const auto origin =
      header.agreed_numbers(keys.origin, keys.unread_origin, std::vector<double>(n));
  const auto spacing = header.numbers("ElementSpacing ElementSize", std::vector<double>(n, 1));
  if (header.text("ElementSpacing ElementSize").empty())
    logging::warn(file + ": the header gives no voxel size; 1 mm is used.");
  if (const std::string code = header.text("AnatomicalOrientation");
      header.text(keys.matrix).empty() && !starts_with("RAI", code) && code[0] != '?')
    logging::warn(file +
                  ": AnatomicalOrientation is ignored, as ITK ignores it; the axes are LPS.");

  const std::string unit = fold(header.text("DistanceUnits"));
  const double to_mm = unit == "cm" ? 10 : unit == "um" ? 1e-3 : 1;
  Affine to_world;
  for (std::size_t d = 0; d < std::min<std::size_t>(n, 3); ++d) {
    to_world.origin[d] = to_mm * origin[d];
    for (std::size_t i = 0; i < std::min<std::size_t>(n, 3); ++i)
      to_world.axes[d][i] = to_mm * spacing[d] * matrix[d * n + i];
  }
  return to_world;
}

/// The bytes of the voxels' file from the first voxel on. Its first `text_length` bytes are the
/// header's text. HeaderSize counts from the file's start; -1 says that the voxels come last.
std::string_view skip_header(const MetaHeader &header, std::string_view bytes,
                             std::size_t text_length, std::size_t size, const std::string &file)
{
  double start = header.numbers("HeaderSize", {0})[0];
  const bool has_known_size = header.flag("BinaryData", true) && !header.flag("CompressedData");
  if (start == -1 && has_known_size)
    start = static_cast<double>(bytes.size()) - static_cast<double>(size);
  else if (start == 0 || start == -1)
    start = static_cast<double>(text_length);
  if (start < static_cast<double>(text_length) || start > static_cast<double>(bytes.size()))
    throw InputError(file, "HeaderSize, which counts from the file's start, does not fit the file",
                     "Correct it, or copy or export the file again");
  return bytes.substr(static_cast<std::size_t>(start));
}

/// Some writers pad a file. But a wrong header leaves bytes over too, so they are named.
std::string_view without_padding(std::string_view data, std::size_t size, const std::string &file)
{
  constexpr std::size_t line_end = 2;
  if (data.size() <= size + line_end)
    return data.substr(0, size);
  if (data.size() % size == 0)
    throw InputError(
        file, format("there is {} times as much data as the header says", data.size() / size),
        "Check its ElementType, DimSize and ElementNumberOfChannels");
  logging::warn(format("{}: {} bytes after the voxels are ignored, as ITK ignores them. If they "
                       "are no padding, check DimSize and HeaderSize.",
                       file, data.size() - size));
  return data.substr(0, size);
}

std::vector<double> read_values(const MetaHeader &header, std::string_view bytes,
                                std::size_t text_length, std::size_t count, const std::string &file)
{
  const NumberType type = read_voxel_type(header, file);
  const bool swapped = header.flag("BinaryDataByteOrderMSB ElementByteOrderMSB") != is_big_endian;
  const std::size_t size = count * type.size;
  const std::string_view data = skip_header(header, bytes, text_length, size, file);

  std::vector<double> values;
  if (header.flag("CompressedData"))
    values = type.decode_all(unpack_bytes(data, size).value_or(""), swapped);
  else if (header.flag("BinaryData", true))
    values = type.decode_all(without_padding(data, size, file), swapped);
  else
    for (const auto &word : split_words(data))
      values.push_back(to_number(word).value_or(ends_with(fold(word), "nan") ? NAN : HUGE_VAL));
  if (values.size() != count)
    refuse_damaged_image(file);
  return values;
}
} // namespace

Image read_metaimage(const std::string &file)
{
  std::string bytes = read_bytes(file, largest_file);
  const MetaHeader header(bytes, file);
  const double n = header.numbers("NDims", {0})[0];
  if (n != 2 && n != 3 && n != 4)
    throw InputError(file, "the header does not give 2, 3 or 4 dimensions", save_as_nifti);
  const auto n_axes = static_cast<std::size_t>(n);
  Image image = empty_image(file, header.numbers("DimSize", std::vector<double>(n_axes)));
  image.grid.to_world = from_lps(read_transform(header, n_axes, file));

  const std::string source = header.text("ElementDataFile");
  const bool local = fold(source) == "local";
  if (starts_with(source, "LIST") || source.find('%') != std::string::npos)
    throw InputError(file, "its slices lie in separate files", save_as_nifti);
  try {
    if (!local)
      bytes = read_bytes(companion_file(file, source), largest_file);
  } catch (const InputError &) {
    throw InputError(file, "the file that ElementDataFile names is missing or cannot be read",
                     "Put it beside the header");
  }
  image.values = read_values(header, bytes, local ? header.length : 0,
                             image.grid.size() * image.n_volumes, file);
  return image;
}
} // namespace oncoqmc
