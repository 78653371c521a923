#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/sampling/lattice.h>
#include <oncoqmc/sampling/lattice_weights.h>

#include <algorithm>
#include <optional>

namespace oncoqmc {
struct SamplingSettings {
  enum class Transform { automatic, none, tent };

  std::string method = "lattice";
  bool independent = false; ///< Whether the method takes random points rather than a lattice's.
  std::uint64_t points = 256, shifts = 16, seed = 1;
  std::string generating_vector;
  Transform transform = Transform::automatic;
  double relative_tolerance = 0;
  std::uint64_t effective_samples = 0;
  bool saves_samples = false;
  std::string quantity = "total_cellularity";
  double rho = default_rho;

  void declare(ParameterTable &table, const std::vector<std::string> &methods,
               const std::string &their_meanings);
  void check() const;

  bool stops_by_itself() const { return relative_tolerance > 0 || effective_samples > 0; }

  /// Whether so many samples, of which this share is effective, are the Effective samples.
  bool are_enough(double effective_share, std::uint64_t n_samples) const
  {
    return effective_share * static_cast<double>(n_samples) >=
           static_cast<double>(effective_samples);
  }

  /// The points that a study takes in any case. Fewer give too rough an error bar to stop on.
  std::uint64_t points_at_least() const
  {
    return stops_by_itself() ? std::min<std::uint64_t>(16, points) : points;
  }

  bool is_lattice() const { return !independent; }
  bool is_tailored() const;
  bool uses_tent() const;
};

/// The built-in vector or the user's, checked against the study. Not for tailored vectors.
Lattice load_lattice(const SamplingSettings &settings, std::size_t n_dimensions);

/// The points of a study in the unit cube, as one sequence: sample s is point s / R of shift s % R.
/// So the first R 2^m samples are R whole lattices, and a study extends without waste.
class PointSet {
public:
  /// Monte Carlo ignores `lattice`.
  PointSet(const SamplingSettings &settings, Lattice lattice, std::size_t n_dimensions);

  /// Writes the coordinates of a sample, in [0, 1].
  void point(std::uint64_t sample, double *coordinates) const;

  /// The same sequence, to be used up to exactly so many points for each shift.
  PointSet with_points(std::uint64_t points) const;

  /// Only the samples with these numbers, as a sequence of their own.
  PointSet selected(std::vector<std::uint64_t> numbers) const;
  bool is_selection() const { return selection.has_value(); }

  std::uint64_t size() const
  {
    return selection ? selection->size() : settings.points * settings.shifts;
  }

  /// The number that point() takes, of the sample at this place in the sequence.
  std::uint64_t number_at(std::uint64_t place) const
  {
    return selection ? selection->at(place) : place;
  }

  const SamplingSettings settings;
  const Lattice lattice;
  const std::size_t n_dimensions;

private:
  std::vector<double> shifts;
  std::optional<std::vector<std::uint64_t>> selection;
};
} // namespace oncoqmc
