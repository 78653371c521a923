#include <oncoqmc/base/isolation.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/serialization.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

namespace oncoqmc {
template <typename Archive>
void serialize(Archive &archive, Segment &segment, unsigned /*version*/)
{
  archive &segment.name &segment.layer &segment.label;
}

template <typename Archive>
void serialize(Archive &archive, MatrixForm &form, unsigned /*version*/)
{
  archive &form.entries &form.size &form.has_mask &form.has_axes &form.axes;
}

namespace {
/// What the child sends back.
struct Reply {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &image.grid.shape &image.grid.to_world.axes &image.grid.to_world.origin;
    archive &image.n_volumes &image.values &image.resolution &image.segments;
    archive &dose &matrix_forms &warnings &refusal;
  }

  Image image;
  std::vector<MatrixForm> matrix_forms; ///< One or none: Boost cannot send a std::optional.
  std::vector<std::string> dose, warnings, refusal;
};

std::string serve(const std::function<Image()> &read)
{
  Reply reply;
  try {
    const logging::Capture capture(reply.warnings);
    reply.image = read();
    if (const auto &dose = reply.image.dose)
      reply.dose = {dose->units, dose->type, dose->summation};
    if (reply.image.matrix_form)
      reply.matrix_forms = {*reply.image.matrix_form};
  } catch (const InputError &error) {
    reply.refusal = {error.where, error.cause, error.remedy};
  }
  return to_message(reply);
}
} // namespace

Image read_in_isolation(const std::string &file, const std::function<Image()> &read)
{
  constexpr double seconds = 60;
  const auto bytes = run_isolated([&] { return serve(read); }, 40 * max_voxels, seconds);
  if (!bytes)
    refuse_damaged_image(file);
  auto reply = from_message<Reply>(*bytes);
  if (!reply.refusal.empty())
    throw InputError(reply.refusal[0], reply.refusal[1], reply.refusal[2]);
  for (const auto &warning : reply.warnings)
    logging::warn(warning);
  reply.image.file = file;
  if (!reply.dose.empty())
    reply.image.dose = {reply.dose[0], reply.dose[1], reply.dose[2]};
  if (!reply.matrix_forms.empty())
    reply.image.matrix_form = reply.matrix_forms[0];
  return std::move(reply.image);
}
} // namespace oncoqmc
