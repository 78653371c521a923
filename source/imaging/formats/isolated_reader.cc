#include <oncoqmc/base/log.h>
#include <oncoqmc/base/shared_reading.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

namespace oncoqmc {
template <typename Archive>
void serialize(Archive &archive, Segment &segment, unsigned /*version*/)
{
  archive &segment.name &segment.layer &segment.label;
}

template <typename Archive>
void serialize(Archive &archive, VoxelRun &run, unsigned /*version*/)
{
  archive &run.first &run.end;
}

template <typename Archive>
void serialize(Archive &archive, Structure &structure, unsigned /*version*/)
{
  archive &structure.voxels &structure.touched &structure.n_voxels &structure.centre;
}

template <typename Archive>
void serialize(Archive &archive, MatrixForm &form, unsigned /*version*/)
{
  archive &form.entries &form.size &form.has_mask &form.has_axes &form.axes;
}

namespace {
/// What the child sends back after the reader's own bytes, and before the size of those.
struct Remarks {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &warnings &refusal;
  }

  std::vector<std::string> warnings, refusal;
};

std::string serve(const std::function<std::string()> &read)
{
  Remarks remarks;
  std::string bytes;
  try {
    const logging::Capture capture(remarks.warnings);
    bytes = read();
  } catch (const InputError &error) {
    remarks.refusal = {error.where, error.cause, error.remedy};
  }
  const std::size_t size = bytes.size();
  bytes += to_message(remarks);
  bytes.append(reinterpret_cast<const char *>(&size), sizeof size);
  return bytes;
}

struct SentImage {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &image.grid.shape &image.grid.to_world &image.n_volumes &image.values;
    archive &image.resolution &image.segments &image.structures &dose &matrix_forms;
  }

  Image image;
  std::vector<std::string> dose = {};
  std::vector<MatrixForm> matrix_forms = {}; ///< One or none: Boost cannot send a std::optional.
};
} // namespace

std::string bytes_from_isolation(const std::string &file, const std::function<std::string()> &read)
{
  constexpr double seconds = 60;
  auto bytes = read_once(
      file, [&] { return run_isolated([&] { return serve(read); }, 40 * max_voxels, seconds); });
  if (!bytes)
    refuse_damaged_image(file);
  const auto size = from_bytes<std::size_t>(&(*bytes)[bytes->size() - sizeof(std::size_t)]);
  const auto [warnings, refusal] = from_message<Remarks>(bytes->substr(size));
  if (!refusal.empty())
    throw InputError(refusal[0], refusal[1], refusal[2]);
  for (const auto &warning : warnings)
    logging::warn(warning);
  bytes->resize(size);
  return std::move(*bytes);
}

Image read_in_isolation(const std::string &file, const std::function<Image()> &read)
{
  auto [image, dose, matrix_forms] = in_isolation<SentImage>(file, [&] {
    SentImage sent = {read()};
    if (const auto &record = sent.image.dose)
      sent.dose = {record->units, record->type, record->summation};
    if (sent.image.matrix_form)
      sent.matrix_forms = {*sent.image.matrix_form};
    return sent;
  });
  image.file = file;
  if (!dose.empty())
    image.dose = {dose[0], dose[1], dose[2]};
  if (!matrix_forms.empty())
    image.matrix_form = matrix_forms[0];
  return std::move(image);
}
} // namespace oncoqmc
