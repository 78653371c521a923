#include <oncoqmc/analysis/nodal_coefficients.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/pictures.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr std::size_t most_scans_drawn = 6;

void add_outlines(std::vector<NamedField> &fields, const Assessment &assessment)
{
  const std::size_t count = assessment.seen.size();
  for (std::size_t s = count - std::min(count, most_scans_drawn); s < count; ++s)
    fields.insert(fields.end(), {{format("seen{}", s), &assessment.seen[s]},
                                 {format("fitted{}", s), &assessment.fitted[s]}});
}
} // namespace

std::vector<View> draw_pictures(const StudyInputs &inputs, const FieldMaps &maps)
{
  const Focus focus = focus_on(*inputs.discretization, all_tumours(inputs, {maps.mean}));
  return cut(inputs, focus, maps_of(maps, inputs).fields);
}

std::vector<View> draw_pictures(const StudyInputs &inputs, const ForwardModel &model,
                                const Forecast &forecast, const Calibration *calibration,
                                const std::vector<NamedField> &more)
{
  const FieldMaps &maps = forecast.maps;
  FieldBatch batch;
  model.fields.evaluate(forecast.first_sample, batch);
  const NodalCoefficients coefficients(inputs, inputs.scenario.stage_times()[0], true);
  const Vector diffusion = lane_of(coefficients(batch, 0, diffusion_input), 0),
               proliferation = lane_of(coefficients(batch, 0, proliferation_input), 0);
  std::vector<NamedField> fields = maps_of(maps, inputs).fields;
  fields.insert(fields.end(), {{"diffusion", &diffusion}, {"proliferation", &proliferation}});
  fields.insert(fields.end(), more.begin(), more.end());
  if (calibration)
    add_outlines(fields, calibration->assessment);
  return cut(inputs, focus_on(*inputs.discretization, all_tumours(inputs, {maps.mean})), fields);
}

std::vector<View> draw_pictures(const StudyInputs &inputs, const Calibration &calibration,
                                std::vector<NamedField> fields)
{
  add_outlines(fields, calibration.assessment);
  return cut(inputs,
             focus_on(*inputs.discretization, all_tumours(inputs, calibration.assessment.fitted)),
             fields);
}

std::vector<View> draw_pictures(const TargetResults &results)
{
  const StudyInputs &inputs = *results.inputs;
  std::vector<Image> masks;
  masks.reserve(3); // The samplers refer to them.
  WorldFields outlines;
  const auto add_mask = [&](const std::string &name, const VoxelMask &voxels) {
    const Image &mask = masks.emplace_back(
        Image{results.drawing->images.seen, name, 1, {voxels.begin(), voxels.end()}});
    outlines[name] = [sampler = ImageSampler(mask)](const Point &position) {
      return sampler.linear(position);
    };
  };
  if (results.drawing) {
    add_mask("target", results.drawing->volumes.target.voxels);
    add_mask("standard", results.drawing->volumes.standard.voxels);
    if (const auto &recurrence = results.drawing->images.recurrence)
      add_mask("recurrence", recurrence->voxels);
  }

  std::vector<NamedField> fields = {{"exceedance_probability", &results.forecast.maps.exceedance}};
  if (results.calibration())
    add_outlines(fields, results.calibration()->assessment);
  Focus focus = focus_on(*inputs.discretization, all_tumours(inputs, {}));
  const BoundingBox &whole = inputs.discretization->figures.box;
  for (unsigned d = 0; d < 3; ++d) {
    focus.box.low[d] = std::max(focus.box.low[d] - inputs.settings.target.margin / 2, whole.low[d]);
    focus.box.high[d] =
        std::min(focus.box.high[d] + inputs.settings.target.margin / 2, whole.high[d]);
  }
  return cut(inputs, focus, fields, outlines);
}
} // namespace oncoqmc
