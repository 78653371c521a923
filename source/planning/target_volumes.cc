#include <oncoqmc/planning/target_volumes.h>

#include <algorithm>
#include <limits>

namespace oncoqmc {
namespace {
using Values = std::vector<double>;
using VoxelList = std::vector<std::size_t>;

/// Around a core of 20 mm radius, a risk that falls over this length has about 77% of its sum
/// outside the core within 15 mm. That is what the standard volume covers in the benchmark's 243
/// patients.
double risk_at(double distance)
{
  constexpr double length = 6.5;
  return std::exp(-distance / length);
}

/// Among equal values, the given order stays.
VoxelList by_falling(const Values &values, VoxelList voxels)
{
  std::stable_sort(voxels.begin(), voxels.end(),
                   [&](std::size_t a, std::size_t b) { return values[a] > values[b]; });
  return voxels;
}

VoxelList brain_by_distance(const TargetImages &images)
{
  VoxelList voxels;
  images.seen.grid.for_each_in_ras_order([&](std::size_t voxel) {
    if (images.brain[voxel])
      voxels.push_back(voxel);
  });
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
Values mix_opinions(const TargetImages &images, const VoxelList &by_distance,
                    const VoxelList &by_density, double model_weight)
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

/// The share of an amount that a volume holds; NaN if there is none at all.
template <typename Function>
double share_held(const VoxelMask &volume, const Function &amount_in)
{
  double whole = 0, held = 0;
  for (std::size_t voxel = 0; voxel < volume.size(); ++voxel) {
    const double amount = amount_in(voxel);
    whole += amount;
    held += volume[voxel] ? amount : 0;
  }
  return whole > 0 ? held / whole : NAN;
}

TargetVolume assess(const VoxelMask &volume, const TargetImages &images, const Values &density)
{
  const auto unseen = [&](std::size_t voxel) {
    return images.seen.values[voxel] > 0 ? 0 : density[voxel];
  };
  const auto outside_core = [&](std::size_t voxel) {
    return images.core[voxel] ? 0 : density[voxel];
  };
  const auto returns = [&](std::size_t voxel) { return images.recurrence->voxels[voxel] ? 1 : 0; };
  const double coverage =
      images.recurrence ? images.recurrence->share_on_grid * share_held(volume, returns) : NAN;
  const auto n_voxels = static_cast<double>(std::count(volume.begin(), volume.end(), true));
  return {volume, n_voxels * images.seen.voxel_volume(), share_held(volume, unseen),
          share_held(volume, outside_core), coverage};
}
} // namespace

TargetVolumes::TargetVolumes(const TargetImages &images, const Values &density,
                             const TargetSettings &settings)
    : standard(assess(images.standard, images, density))
{
  const VoxelList by_distance = brain_by_distance(images);
  const VoxelList by_density =
      by_falling(density_after_shift(images, density, settings.brain_shift), by_distance);
  score = mix_opinions(images, by_distance, by_density, settings.model_weight);

  VoxelList best = by_falling(score, by_distance);
  best.resize(std::count(images.standard.begin(), images.standard.end(), true));
  VoxelMask chosen(score.size());
  for (const std::size_t voxel : best)
    chosen[voxel] = true;
  target = assess(chosen, images, density);
}
} // namespace oncoqmc
