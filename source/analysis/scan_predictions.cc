#include <oncoqmc/analysis/scan_predictions.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/sample_sequence.h>
#include <oncoqmc/forward/region_measure.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/setup/levels.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
namespace {
Scenario until_last_scan(const StudyInputs &inputs)
{
  TimeSettings time = inputs.settings.time;
  time.end_time = inputs.scans->list.back().time;
  return {time, inputs.scenario, {time.end_time}};
}

/// The study's own points, halved while they cost more than about a second of one core.
SamplingSettings affordable_sampling(const StudyInputs &inputs, const Scenario &scenario)
{
  constexpr double most_work = 1e8; // Vertices times stages times samples.
  constexpr std::uint64_t fewest_samples = 256;
  const auto work_of_a_sample = static_cast<double>(inputs.discretization->figures.n_vertices *
                                                    scenario.stage_times().size());
  SamplingSettings sampling = inputs.settings.sampling;
  while (sampling.points > 1 && sampling.points * sampling.shifts >= 2 * fewest_samples &&
         static_cast<double>(sampling.points * sampling.shifts) * work_of_a_sample > most_work)
    sampling.points /= 2;
  return sampling;
}

/// Solves batches of samples on one group. A sample's row has its volume in each scan, and then its
/// weight.
class ScanSolver {
public:
  ScanSolver(const SampleSequence &sequence, const Scans &scans)
      : sequence(sequence), scans(scans), discretization(*sequence.model.discretization),
        measure(discretization.part().mesh, discretization.simd),
        wanted(sequence.scenario.moments.size())
  {
    for (const Scan &scan : scans.list) {
      moments.push_back(sequence.scenario.moment_at(scan.time));
      wanted[moments.back()] = true;
    }
  }

  std::size_t row_length() const { return scans.list.size() + 1; }

  void solve(std::uint64_t first, unsigned count, double *rows)
  {
    const Samples samples = sequence.draw(first, count, rows + row_length() - 1, row_length());
    const auto statuses = sequence.model.evaluate(samples, sequence.scenario, [&](PackPlace place) {
      return observe(samples, place, rows + place.first * row_length());
    });
    for (const SampleStatus &status : statuses)
      if (!status.is_solved())
        throw Failure(format("{}: a sample failed on its way to the last scan: {}", sequence.name,
                             status.failure));
  }

private:
  PackObserver observe(const Samples &samples, PackPlace place, double *rows)
  {
    const std::vector<Lanes> y = samples.pack(place.first, place.count);
    const auto on_state = [=, &samples, misfit = Lanes{}](std::size_t moment,
                                                          const LaneVector &u) mutable {
      misfit += sequence.likelihood->misfit.term(moment, u, y);
      for (std::size_t s = 0; s < moments.size(); ++s) {
        if (moments[s] != moment)
          continue;
        const Lanes volume = shown_volume(s, u, y);
        for (unsigned lane = 0; lane < place.count; ++lane)
          rows[lane * row_length() + s] = volume[lane];
      }
      if (moment == moments.back())
        weigh(samples, place, misfit, rows);
    };
    return {wanted, on_state};
  }

  Lanes shown_volume(std::size_t s, const LaneVector &u, const std::vector<Lanes> &y)
  {
    const Lanes level = sequence.model.fields.visibility.of_follow_up(s).behind(
        scans.region_level(sequence.threshold), y);
    const NodalValues &covered = scans.list[s].covered;
    within_scan.resize(u.size());
    for (std::size_t i = 0; i < u.size(); ++i)
      within_scan[i] = covered[i] * u[i];
    return reduce(measure(within_scan, level), MPI_SUM, discretization.part().comm);
  }

  void weigh(const Samples &samples, PackPlace place, const Lanes &share_of_misfit,
             double *rows) const
  {
    const Lanes misfit = reduce(share_of_misfit, MPI_SUM, discretization.part().comm);
    const std::size_t n = sequence.model.fields.n_dimensions();
    for (unsigned lane = 0; lane < place.count; ++lane) {
      double &weight = rows[(lane + 1) * row_length() - 1];
      weight = sequence.weigh(weight, misfit[lane], &samples.y[(place.first + lane) * n]);
    }
  }

  const SampleSequence &sequence;
  const Scans &scans;
  const Discretization &discretization;
  RegionMeasure measure;
  std::vector<std::size_t> moments; ///< Of each scan.
  std::vector<bool> wanted;
  LaneVector within_scan;
};
} // namespace

ScanPredictions::ScanPredictions(const StudyInputs &inputs, ForwardModel &model, const Fit &fit)
    : volumes(inputs.scans->list.size())
{
  const Scenario scenario = until_last_scan(inputs);
  const SamplingSettings sampling = affordable_sampling(inputs, scenario);
  const PointSet points = make_points(sampling, model, scenario);
  const Proposal proposal(model.fields.laws, fit.proposal);
  const Likelihood likelihood(model, scenario, *inputs.scans, proposal);
  const SampleSequence sequence = {
      model,      scenario, points, proposal, inputs.settings.threshold, inputs.settings.file,
      &likelihood};

  const std::uint64_t n_samples = sampling.points * sampling.shifts;
  logging::info(format("Calibration: predicting the scans from {} samples", n_samples));
  ScanSolver solver(sequence, *inputs.scans);
  const Vector rows = WorkSharing(inputs.groups(), model.pack_size())
                          .run_for_all(n_samples, solver.row_length(),
                                       [&](std::uint64_t first, unsigned count, double *own) {
                                         solver.solve(first, count, own);
                                       });

  Vector weights;
  for (std::uint64_t sample = 0; sample < n_samples; ++sample) {
    const double *row = &rows[sample * solver.row_length()];
    for (std::size_t s = 0; s < volumes.size(); ++s)
      volumes[s].push_back(row[s]);
    weights.push_back(row[volumes.size()]);
  }
  estimator = std::make_shared<WeightedEstimator>(sampling.shifts, !sampling.is_lattice(), weights);
}
} // namespace oncoqmc
