#include <oncoqmc/analysis/scan_predictions.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/particles.h>
#include <oncoqmc/fields/synthesis.h>
#include <oncoqmc/forward/region_measure.h>
#include <oncoqmc/forward/work_sharing.h>

namespace oncoqmc {
namespace {
/// Solves batches of samples on one group. A sample's row has its volume at each level of each scan
/// in turn, and then its weight.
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

  std::size_t row_length() const { return scans.list.size() * levels.size() + 1; }

  void solve(std::uint64_t first, unsigned count, double *rows)
  {
    const Samples samples = sequence.draw(first, count, rows + row_length() - 1, row_length());
    std::array<Lanes, max_packs> misfits = {};
    const auto statuses = sequence.model.evaluate(samples, sequence.scenario, [&](PackPlace place) {
      Lanes &misfit = misfits[place.first / n_lanes] = {};
      return observe(samples.pack(place.first, place.count), place.count,
                     rows + place.first * row_length(), misfit);
    });
    for (unsigned first_in_pack = 0; first_in_pack < count; first_in_pack += n_lanes) {
      Lanes &misfit = misfits[first_in_pack / n_lanes];
      misfit = reduce(misfit, MPI_SUM, part.comm);
    }

    for (unsigned i = 0; i < count; ++i) {
      if (!statuses[i].is_solved())
        throw Failure(format("{}: a sample failed on its way to the last scan: {}", sequence.name,
                             statuses[i].failure));
      double &weight = rows[(i + 1) * row_length() - 1];
      weight = sequence.weigh(weight, misfits[i / n_lanes][i % n_lanes],
                              &samples.y[i * sequence.model.fields.n_dimensions()]);
    }
  }

private:
  PackObserver observe(const std::vector<Lanes> &y, unsigned count, double *rows, Lanes &misfit)
  {
    const auto on_state = [this, rows, &misfit, count, y](std::size_t moment, const LaneVector &u) {
      if (sequence.likelihood)
        misfit += sequence.likelihood->misfit.term(moment, u, y);
      for (std::size_t scan = 0; scan < moments.size(); ++scan) {
        if (moments[scan] != moment)
          continue;
        for (std::size_t level = 0; level < levels.size(); ++level) {
          const Lanes volume = shown_volume(scan, levels[level], u, y);
          for (unsigned lane = 0; lane < count; ++lane)
            rows[lane * row_length() + scan * levels.size() + level] = volume[lane];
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
    : levels(scans.are_volumes() ? scans.levels : Vector{scans.region_level(sequence.threshold)}),
      volumes(scans.list.size(), std::vector<Vector>(levels.size())),
      estimator(sequence.estimator({}))
{
  const std::uint64_t n_samples = sequence.points.settings.points * sequence.points.settings.shifts;
  if (sequence.particles)
    sequence.particles->grow_to(n_samples);
  ScanSolver solver(sequence, scans, levels);
  const auto solve = [&](std::uint64_t first, unsigned count, double *rows) {
    solver.solve(first, count, rows);
  };
  const Vector rows = WorkSharing(sequence.groups(), sequence.model.pack_size())
                          .run_for_all(n_samples, solver.row_length(), solve);

  for (auto entry = rows.begin(); entry != rows.end();) {
    for (std::vector<Vector> &of_scan : volumes)
      for (Vector &of_level : of_scan)
        of_level.push_back(*entry++);
    weights.push_back(*entry++);
  }
  estimator = sequence.estimator(weights);
}
} // namespace oncoqmc
