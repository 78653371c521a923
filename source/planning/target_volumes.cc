#include <oncoqmc/planning/target_volumes.h>

#include <algorithm>
#include <limits>

namespace oncoqmc {
namespace {
using Values = std::vector<double>;
using Voxels = std::vector<std::size_t>;

/// Around a core of 20 mm radius, a risk that falls over this length has 77% of its sum within
/// 15 mm. That is what the standard volume covers in the benchmark's 243 patients.
double risk_at(double distance)
{
  constexpr double length = 6.5;
  return std::exp(-distance / length);
}

/// Among equal values, the given order stays.
Voxels by_falling(const Values &values, Voxels voxels)
{
  std::stable_sort(voxels.begin(), voxels.end(),
                   [&](std::size_t a, std::size_t b) { return values[a] > values[b]; });
  return voxels;
}

Voxels brain_by_distance(const TargetImages &images)
{
  Voxels voxels;
  for (std::size_t voxel = 0; voxel < images.brain.size(); ++voxel)
    if (images.brain[voxel])
      voxels.push_back(voxel);
  std::stable_sort(voxels.begin(), voxels.end(), [&](std::size_t a, std::size_t b) {
    return images.distances[a] < images.distances[b];
  });
  return voxels;
}

/// What the model ranks the voxels by. A fit may miss some of the tumour that is seen, but there
/// the scan knows better. The core comes first.
Values density_after_shift(const TargetImages &images, Values density, double shift)
{
  for (std::size_t voxel = 0; voxel < density.size(); ++voxel)
    density[voxel] = std::max(density[voxel], images.seen.values[voxel]);
  density = blur(images.seen.grid, std::move(density), shift);
  for (std::size_t voxel = 0; voxel < density.size(); ++voxel)
    if (images.core[voxel])
      density[voxel] = HUGE_VAL;
  return density;
}

/// Rounded as its image will be, so that the target can be drawn again from that.
Values mix_opinions(const TargetImages &images, const Voxels &by_distance, const Voxels &by_density,
                    double model_weight)
{
  Values score(images.brain.size());
  for (std::size_t k = 0; k < by_distance.size(); ++k) {
    const double risk = risk_at(images.distances[by_distance[k]]);
    score[by_distance[k]] += (1 - model_weight) * risk;
    score[by_density[k]] += model_weight * risk;
  }
  for (const std::size_t voxel : by_distance)
    score[voxel] = std::max(static_cast<float>(score[voxel]), std::numeric_limits<float>::min());
  return score;
}

TargetVolume assess(VoxelMask voxels, const TargetImages &images, const Values &density)
{
  double count = 0, unseen = 0, unseen_held = 0, recurrence = 0, recurrence_held = 0;
  for (std::size_t voxel = 0; voxel < voxels.size(); ++voxel) {
    const double cells = images.seen.values[voxel] > 0 ? 0 : std::max(density[voxel], 0.0);
    const double returns = images.recurrence && (*images.recurrence)[voxel] ? 1 : 0;
    const double is_held = voxels[voxel] ? 1 : 0;
    count += is_held;
    unseen += cells;
    unseen_held += is_held * cells;
    recurrence += returns;
    recurrence_held += is_held * returns;
  }
  const auto share = [](double part, double whole) { return whole > 0 ? part / whole : NAN; };
  return {std::move(voxels), count * images.seen.voxel_volume(), share(unseen_held, unseen),
          share(recurrence_held, recurrence)};
}
} // namespace

TargetVolumes::TargetVolumes(const TargetImages &images, const Values &density,
                             const TargetSettings &settings)
    : standard(assess(images.standard, images, density))
{
  const Voxels by_distance = brain_by_distance(images);
  const Voxels by_density =
      by_falling(density_after_shift(images, density, settings.brain_shift), by_distance);
  score = mix_opinions(images, by_distance, by_density, settings.model_weight);

  Voxels best = by_falling(score, by_distance);
  best.resize(std::count(images.standard.begin(), images.standard.end(), true));
  VoxelMask chosen(score.size());
  for (const std::size_t voxel : best)
    chosen[voxel] = true;
  target = assess(std::move(chosen), images, density);
}
} // namespace oncoqmc
