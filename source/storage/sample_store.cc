#include <oncoqmc/storage/sample_store.h>

namespace oncoqmc {
void SamplingTimes::operator+=(const SamplingTimes &more)
{
  total += more.total;
  fields += more.fields;
  stepping += more.stepping;
  statistics += more.statistics;
  checkpoints += more.checkpoints;
}

SampleStore::SampleStore(const Discretization &discretization, const QuantityList &quantities,
                         const Equations *equations, std::vector<double> times,
                         std::uint64_t n_shifts, std::optional<double> threshold)
    : table(std::move(times), discretization.figures.measure, quantities,
            equations ? equations->species : std::vector<std::string>()),
      statistics(threshold ? discretization.part().mesh.vertices.size() : 0, n_shifts,
                 threshold.value_or(0), equations),
      has_maps(threshold.has_value())
{
}

void SampleStore::clear()
{
  n_samples = n_refined = n_ahead = 0;
  stopped_at_tolerance = solver_tolerance = 0;
  table.values.clear();
  table.weights.clear();
  escaped.clear();
  statistics.clear();
}

void SampleStore::merge(const ProcessGroups &groups)
{
  statistics.merge(groups.peers);
  statistics.smallest = reduce(statistics.smallest, MPI_MIN, groups.world);
  statistics.largest = reduce(statistics.largest, MPI_MAX, groups.world);
}
} // namespace oncoqmc
