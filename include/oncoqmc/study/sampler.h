#pragma once

#include <oncoqmc/model/quantities.h>
#include <oncoqmc/study/field_statistics.h>
#include <oncoqmc/study/problem.h>

namespace oncoqmc {
/// Each sample's integrals at some times, in the order of the samples.
struct SampleTable {
  std::vector<double> times;
  double measure = 1; ///< Of the domain.
  std::vector<double> values;

  std::size_t row_length() const { return times.size() * n_integrals; }
  std::size_t n_samples() const { return values.size() / row_length(); }

  double at(std::size_t sample, std::size_t time, unsigned quantity) const
  {
    return quantity_from(&values[sample * row_length() + time * n_integrals], quantity, measure);
  }

  std::vector<double> column(std::size_t time, unsigned quantity) const;
  std::vector<double> final_column(unsigned quantity) const
  {
    return column(times.size() - 1, quantity);
  }
};

/// Throws a SampleFailure on all ranks of `group` if one of the samples in the lanes is not finite.
void require_finite(const Integrals &integrals, unsigned first_sample, unsigned n_samples,
                    MPI_Comm group);

/// Where one rank's time went while sampling.
struct SamplingTimes {
  double fields = 0, stepping = 0, statistics = 0;
};

/// Solves ranges of samples, shared among the groups of ranks.
class Sampler {
public:
  /// Records the integrals at `times`, by linear interpolation where those fall between steps.
  Sampler(Problem &problem, const PointSet &points, const std::vector<double> &times);

  /// Solves the samples from `first` to before `last`, and returns their rows of a SampleTable on
  /// the world's first rank. Adds the final states to `statistics`, if given. Collective.
  std::vector<double> solve(std::uint64_t first, std::uint64_t last, FieldStatistics *statistics);

  /// The fields of some samples, on this rank.
  const FieldBatch &make_fields(std::uint64_t first, unsigned n_samples);

  /// The number of samples that are best solved together.
  unsigned batch_size() const { return problem.engine->pack_size() == 1 ? 1 : max_batch_size; }

  /// Multiplies each entry of y; 0 drops a term.
  std::vector<double> y_factors;
  SamplingTimes seconds;

private:
  void solve_batch(std::uint64_t first, unsigned n_samples, FieldStatistics *statistics,
                   double *rows);

  void update_speeds(double samples_per_second);

  /// A step's contribution to a recorded time.
  struct Share {
    std::size_t time;
    double weight;
  };

  Problem &problem;
  const PointSet &points;
  std::size_t row_length;
  std::vector<std::vector<Share>> shares; ///< For each time of the grid.
  QuantityIntegrator integrator;
  FieldBatch batch;
  std::vector<double> speeds; ///< Of each group, relative to the mean; they decide the shares.
};
} // namespace oncoqmc
