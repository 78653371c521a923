#include <oncoqmc/analysis/scan_predictions.h>
#include <oncoqmc/forward/region_measure.h>
#include <oncoqmc/forward/work_sharing.h>

namespace oncoqmc {
namespace {
using VolumesOfScans = std::vector<std::vector<Vector>>;

/// Measures what the scans show of the samples that one group solves.
class ScanMeasure {
public:
  ScanMeasure(const SampleSequence &sequence, const Scans &scans, const Vector &levels)
      : sequence(sequence), scans(scans), levels(levels),
        part(sequence.model.discretization->part()), wanted(sequence.scenario.moments.size())
  {
    for (const Scan &scan : scans.list) {
      measures.try_emplace(scan.remnant, part.mesh, *scan.remnant,
                           sequence.model.discretization->simd);
      moments.push_back(sequence.scenario.moment_at(scan.time));
      wanted[moments.back()] = true;
      shows_all_of_u.push_back(scan.view == view_of_tumor && scan.covered.range().first == 1);
    }
  }

  /// For a pack that holds `count` samples of the sequence, from the `first` on.
  PackObserver observe(const std::vector<Lanes> &y, std::uint64_t first, unsigned count,
                       VolumesOfScans &volumes)
  {
    const auto on_state = [this, y, first, count, &volumes](std::size_t moment,
                                                            const Views &state) {
      for (std::size_t scan = 0; scan < moments.size(); ++scan) {
        if (moments[scan] != moment)
          continue;
        for (std::size_t level = 0; level < levels.size(); ++level) {
          const Lanes volume = shown_volume(scan, levels[level], state, y);
          std::copy_n(volume.begin(), count, &volumes[scan][level][first]);
        }
      }
    };
    return {wanted, on_state};
  }

private:
  Lanes shown_volume(std::size_t scan, double level, const Views &state,
                     const std::vector<Lanes> &y)
  {
    const Scan &own = scans.list[scan];
    const Views covered = shows_all_of_u[scan] ? state : within(own, state);
    const FieldBasis &fields = sequence.model.fields;
    const Lanes behind = own.is_first ? fields.shift_of_first_scan(0).behind(own.levels[0], y)
                                      : fields.visibility.of_follow_up(scan).behind(level, y);
    return reduce(measures.at(own.remnant)(covered, behind), MPI_SUM, part.comm);
  }

  Views within(const Scan &scan, const Views &state)
  {
    const LaneVector &u = state[scan.view];
    within_scan.resize(u.size());
    for (std::size_t i = 0; i < u.size(); ++i)
      within_scan[i] = scan.covered[i] * u[i];
    return within_scan;
  }

  const SampleSequence &sequence;
  const Scans &scans;
  const Vector &levels;
  const MeshPart &part;
  std::map<const Remnant *, RegionMeasure> measures;
  std::vector<std::size_t> moments; ///< Of each scan.
  std::vector<bool> shows_all_of_u; ///< For each scan.
  std::vector<bool> wanted;
  LaneVector within_scan;
};
} // namespace

Vector ScanPredictions::solve_alone(const SampleSequence &sequence)
{
  sequence.conditioning.prepare(sequence.points.size());
  const auto weigh = [&](std::uint64_t first, unsigned count) {
    return sequence.solve(first, count, [](const Batch &, PackPlace) { return PackObserver(); })
        .weights;
  };
  return WorkSharing(sequence.groups(), sequence.model.pack_size())
      .map_for_all(sequence.points.size(), weigh);
}

ScanPredictions::ScanPredictions(const SampleSequence &sequence, const Scans &scans,
                                 const Solve &solve)
    : levels(scans.are_volumes() ? scans.levels
                                 : Vector{scans.region_level(sequence.settings.threshold)}),
      volumes(scans.list.size(), std::vector(levels.size(), Vector(sequence.points.size()))),
      estimator(sequence.estimator({}))
{
  ScanMeasure measure(sequence, scans, levels);
  SampleSequence watched = sequence;
  watched.onlooker = [&](std::uint64_t first, const Batch &batch, PackPlace place) {
    return measure.observe(batch.samples.pack(place.first, place.count), first + place.first,
                           place.count, volumes);
  };
  weights = solve(watched);

  MPI_Comm world = sequence.groups().world;
  broadcast(weights, 0, world);
  for (std::vector<Vector> &of_scan : volumes)
    for (Vector &of_level : of_scan)
      reduce(of_level, MPI_MAX, world); // A group has zeros for the samples of the others.
  estimator = sequence.estimator(weights);
  log_mean_likelihood = sequence.log_mean_likelihood(weights);
}
} // namespace oncoqmc
