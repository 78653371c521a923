#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/point_locator.h>
#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

namespace oncoqmc {
namespace {
/// A target is drawn before anything else has happened, and must not know of what followed.
StudySettings until_day_0(StudySettings settings)
{
  const ScanSettings &given = settings.scans;
  if (!given.files.empty())
    logging::warn(
        "The follow-up scans are not fitted, since a target is drawn from the first scan alone.");
  ScanSettings scans;
  scans.noise_length = given.noise_length;
  scans.least_effective_share = given.least_effective_share;
  const bool shares_noise = given.files.empty() || given.type == ScanSettings::Type::outline;
  scans.noise = shares_noise || !settings.model.initial_condition.is_grown()
                    ? given.noise
                    : format("{}", Scans::usual_noise);
  settings.scans = scans;

  settings.time.end_time = 0;
  settings.time.forecast_times.clear();
  settings.treatment = {};
  settings.surgery = {};
  settings.threshold = settings.target.infiltration_level;
  return settings;
}

/// A nodal field at the voxels of the segmentation, and `outside` where there is no mesh.
/// Collective over the parts.
Vector to_voxels(const StudyInputs &inputs, const VoxelGrid &grid, const Vector &nodal,
                 double outside)
{
  const MeshPart &part = inputs.discretization->part();
  Vector voxels = std::move(rasterize(part.mesh, grid, {&nodal})[0]);
  reduce(voxels, MPI_MAX, part.comm);
  for (double &value : voxels)
    value = value == -HUGE_VAL ? outside : std::max(value, 0.0);
  return voxels;
}

/// On the world's first rank. Collective over the world.
std::optional<TargetImages> read_images(const StudyInputs &inputs, const VoxelGrid &grid)
{
  const StudySettings &settings = inputs.settings;
  VoxelMask meshed;
  if (settings.target.brain_mask.empty() && !settings.mesh.is_from_image())
    inputs.groups().run_on_first([&] {
      meshed = voxels_from(
          0, to_voxels(inputs, grid, Vector(inputs.discretization->masses().size()), -1));
    });
  std::optional<TargetImages> images;
  on_first_rank(inputs.groups().world, [&] { images.emplace(settings, meshed); });
  return images;
}
} // namespace

TargetResults target_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    TargetImages::require_segmentation(settings);
    const auto inputs = read_for_sampling(until_day_0(settings), context.world);
    const VoxelGrid grid = settings.images.read_grid(settings.model.initial_condition.image).grid;
    std::optional<TargetImages> images = read_images(*inputs, grid);

    Opening opening({"target", ""}, {inputs}, context.storage, setup);
    const Forecaster forecaster = opening.make_forecaster();
    Forecast forecast = forecaster.run(&opening.checkpoints);
    opening.results.origin_by_forecast = forecaster.estimate_origin(forecast);
    TargetResults results = {{opening.results, std::move(forecast)}, nullptr};
    check_forecast(results.forecast, *inputs);

    logging::info("Target: ranking the voxels of the brain");
    Vector mean, probability;
    inputs->groups().run_on_first([&] {
      mean = to_voxels(*inputs, grid, results.forecast.maps.mean, 0);
      probability = to_voxels(*inputs, grid, results.forecast.maps.exceedance, 0);
    });
    on_first_rank(context.world, [&] {
      TargetVolumes volumes(*images, mean, settings.target);
      results.drawing = std::make_shared<const TargetResults::Drawing>(TargetResults::Drawing{
          std::move(*images), std::move(mean), std::move(probability), std::move(volumes)});
    });
    return results;
  });
}
} // namespace oncoqmc
