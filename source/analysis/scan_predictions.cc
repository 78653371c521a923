#include <oncoqmc/analysis/scan_predictions.h>
#include <oncoqmc/forward/region_measure.h>
#include <oncoqmc/forward/work_sharing.h>

namespace oncoqmc {
namespace {
struct Prediction {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &volumes &weight;
  }

  std::vector<Vector> volumes; ///< For each scan, at each level.
  double weight = 1;
};

/// Solves batches of samples on one group.
class ScanSolver {
public:
  ScanSolver(const SampleSequence &sequence, const Scans &scans, const Vector &levels)
      : sequence(sequence), scans(scans), levels(levels),
        part(sequence.model.discretization->part()), wanted(sequence.scenario.moments.size())
  {
    for (const Scan &scan : scans.list) {
      measures.try_emplace(scan.remnant, part.mesh, *scan.remnant,
                           sequence.model.discretization->simd);
      moments.push_back(sequence.scenario.moment_at(scan.time));
      wanted[moments.back()] = true;
    }
  }

  std::vector<Prediction> solve(std::uint64_t first, unsigned count)
  {
    std::vector<Prediction> predictions(count,
                                        {std::vector(moments.size(), Vector(levels.size()))});
    const Batch solved = sequence.solve(first, count, [&](const Batch &batch, PackPlace place) {
      return observe(batch.samples.pack(place.first, place.count), &predictions[place.first],
                     place.count);
    });
    for (unsigned i = 0; i < count; ++i)
      predictions[i].weight = solved.weights[i];
    return predictions;
  }

private:
  PackObserver observe(const std::vector<Lanes> &y, Prediction *of_pack, unsigned count)
  {
    const auto on_state = [this, of_pack, count, y](std::size_t moment, const Views &state) {
      for (std::size_t scan = 0; scan < moments.size(); ++scan) {
        if (moments[scan] != moment)
          continue;
        for (std::size_t level = 0; level < levels.size(); ++level) {
          const Lanes volume = shown_volume(scan, levels[level], state[scans.list[scan].view], y);
          for (unsigned lane = 0; lane < count; ++lane)
            of_pack[lane].volumes[scan][level] = volume[lane];
        }
      }
    };
    return {wanted, on_state};
  }

  Lanes shown_volume(std::size_t scan, double level, const LaneVector &u,
                     const std::vector<Lanes> &y)
  {
    const Scan &own = scans.list[scan];
    within_scan.resize(u.size());
    for (std::size_t i = 0; i < u.size(); ++i)
      within_scan[i] = own.covered[i] * u[i];
    const FieldBasis &fields = sequence.model.fields;
    const Lanes behind = own.is_first ? fields.shift_of_first_scan(0).behind(own.levels[0], y)
                                      : fields.visibility.of_follow_up(scan).behind(level, y);
    return reduce(measures.at(own.remnant)(within_scan, behind), MPI_SUM, part.comm);
  }

  const SampleSequence &sequence;
  const Scans &scans;
  const Vector &levels;
  const MeshPart &part;
  std::map<const Remnant *, RegionMeasure> measures;
  std::vector<std::size_t> moments; ///< Of each scan.
  std::vector<bool> wanted;
  LaneVector within_scan;
};
} // namespace

ScanPredictions::ScanPredictions(const SampleSequence &sequence, const Scans &scans)
    : levels(scans.are_volumes() ? scans.levels
                                 : Vector{scans.region_level(sequence.settings.threshold)}),
      volumes(scans.list.size(), std::vector<Vector>(levels.size())),
      estimator(sequence.estimator({}))
{
  sequence.conditioning.prepare(sequence.points.size());
  ScanSolver solver(sequence, scans, levels);
  const auto solve = [&](std::uint64_t first, unsigned count) {
    return solver.solve(first, count);
  };
  WorkSharing sharing(sequence.groups(), sequence.model.pack_size());
  for (const Prediction &sample : sharing.map_for_all(sequence.points.size(), solve)) {
    for (std::size_t scan = 0; scan < volumes.size(); ++scan)
      for (std::size_t level = 0; level < levels.size(); ++level)
        volumes[scan][level].push_back(sample.volumes[scan][level]);
    weights.push_back(sample.weight);
  }
  estimator = sequence.estimator(weights);
  log_mean_likelihood = sequence.log_mean_likelihood(weights);
}
} // namespace oncoqmc
