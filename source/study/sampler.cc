#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/sampler.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
std::vector<double> SampleTable::column(std::size_t time, unsigned quantity) const
{
  std::vector<double> result(n_samples());
  for (std::size_t sample = 0; sample < result.size(); ++sample)
    result[sample] = at(sample, time, quantity);
  return result;
}

void require_finite(const Integrals &integrals, unsigned first_sample, unsigned n_samples,
                    MPI_Comm group)
{
  for (unsigned lane = 0; lane < n_samples; ++lane)
    if (on_any_rank(!std::isfinite(integrals[total_cellularity][lane]), group))
      throw SampleFailure(first_sample + lane,
                          "its solution is not finite.\n  Check the coefficients.");
}

Sampler::Sampler(Problem &problem, const PointSet &points, const std::vector<double> &times)
    : y_factors(points.n_dimensions, 1), problem(problem), points(points),
      row_length(times.size() * n_integrals), shares(problem.model->time_grid().size()),
      integrator(problem.part().mesh, problem.settings.threshold),
      batch(problem.settings.fields, problem.part().mesh.vertices.size()),
      speeds(problem.groups.count, 1)
{
  const std::vector<double> &grid = problem.model->time_grid();
  const double tolerance = problem.model->time.tolerance();
  for (std::size_t t = 0; t < times.size(); ++t) {
    const std::size_t n =
        t + 1 == times.size()
            ? grid.size() - 1
            : std::lower_bound(grid.begin(), grid.end(), times[t] - tolerance) - grid.begin();
    const double early =
        grid[n] - times[t] > tolerance ? (grid[n] - times[t]) / (grid[n] - grid[n - 1]) : 0;
    shares[n].push_back({t, 1 - early});
    if (early > 0)
      shares[n - 1].push_back({t, early});
  }
}

const FieldBatch &Sampler::make_fields(std::uint64_t first, unsigned n_samples)
{
  const std::size_t n = points.n_dimensions;
  std::vector<double> y(n_samples * n);
  for (unsigned i = 0; i < n_samples; ++i) {
    double *own = y.data() + i * n;
    points.point(first + i, own);
    problem.fields->to_parameters(own);
    std::transform(own, own + n, y_factors.begin(), own, std::multiplies());
  }
  problem.fields->make(y, n_samples, batch);
  return batch;
}

void Sampler::solve_batch(std::uint64_t first, unsigned n_samples, FieldStatistics *statistics,
                          double *rows)
{
  Stopwatch stopwatch;
  make_fields(first, n_samples);
  seconds.fields += stopwatch.lap();

  Observer observer;
  for (const auto &list : shares)
    observer.wanted.push_back(!list.empty());
  observer.observe = [&](std::size_t n, unsigned offset, unsigned count, const LaneVector &u) {
    seconds.stepping += stopwatch.lap();
    const Integrals integrals = integrator(u);
    require_finite(integrals, offset, count, problem.groups.group);
    for (unsigned lane = 0; lane < count; ++lane) {
      for (const auto &[time, weight] : shares[n])
        for (unsigned q = 0; q < n_integrals; ++q)
          rows[(offset + lane) * row_length + time * n_integrals + q] +=
              weight * integrals[q][lane];
    }
    if (statistics && n + 1 == shares.size())
      statistics->add(u, first + offset, count);
    seconds.statistics += stopwatch.lap();
  };

  try {
    problem.engine->run(batch, observer);
  } catch (const SampleFailure &failure) {
    const std::uint64_t sample = first + failure.sample, n_shifts = points.settings.shifts;
    throw Failure(format("{}: sample {} (shift {}, index {}) failed: {}", problem.settings.file,
                         sample, sample % n_shifts, sample / n_shifts, failure.what()));
  }
}

// The cores of one laptop can differ twofold, and with equal shares the slowest would set the pace.
void Sampler::update_speeds(double samples_per_second)
{
  std::vector<double> measured(speeds.size());
  measured[problem.groups.index] = samples_per_second;
  reduce(measured, MPI_MAX, problem.groups.world);
  if (*std::min_element(measured.begin(), measured.end()) <= 0)
    return;
  const double mean = std::accumulate(measured.begin(), measured.end(), 0.0) / problem.groups.count;
  for (std::size_t group = 0; group < speeds.size(); ++group)
    speeds[group] = (speeds[group] + std::max(measured[group] / mean, 0.3)) / 2;
}

std::vector<double> Sampler::solve(std::uint64_t first, std::uint64_t last,
                                   FieldStatistics *statistics)
{
  const ProcessGroups &groups = problem.groups;
  const std::uint64_t pack = problem.engine->pack_size(),
                      n_packs = (last - first + pack - 1) / pack;
  const auto start_of = [&](unsigned group) {
    // With a few packs each, rounding would outweigh the speeds.
    const double share = n_packs < 4 * speeds.size()
                             ? static_cast<double>(group) / groups.count
                             : std::accumulate(speeds.data(), speeds.data() + group, 0.0) /
                                   std::accumulate(speeds.begin(), speeds.end(), 0.0);
    return std::min(
        last, first + static_cast<std::uint64_t>(std::round(share * static_cast<double>(n_packs))) *
                          pack);
  };
  const std::uint64_t begin = start_of(groups.index), end = start_of(groups.index + 1);

  std::vector<double> rows((end - begin) * row_length);
  double speed = 0;
  collectively(groups.world, [&] {
    const Stopwatch stopwatch;
    for (std::uint64_t sample = begin; sample < end; sample += batch_size())
      solve_batch(sample, std::min<std::uint64_t>(batch_size(), end - sample), statistics,
                  &rows[(sample - begin) * row_length]);
    speed = end > begin ? static_cast<double>(end - begin) / stopwatch.seconds() : 0;
  });
  update_speeds(speed);
  reduce(rows, MPI_SUM, groups.group);
  return rank_in(groups.group) == 0 ? gather(rows, groups.peers) : std::vector<double>();
}
} // namespace oncoqmc
