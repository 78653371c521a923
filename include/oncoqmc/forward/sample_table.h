#pragma once

#include <oncoqmc/forward/quantity.h>

namespace oncoqmc {
/// The quantities that have values of their own, as indices into Quantities::all().
std::vector<std::size_t> stored_quantities();

/// Each sample's quantities at some times, in the order of the samples.
class SampleTable {
public:
  SampleTable() = default;
  SampleTable(std::vector<double> times, double domain_measure);

  /// A row has the stored quantities for each time in turn.
  std::size_t row_length() const { return times.size() * n_stored; }
  std::size_t n_samples() const { return values.size() / row_length(); }

  double at(std::size_t sample, std::size_t time, std::size_t quantity) const;
  std::vector<double> column(std::size_t time, std::size_t quantity) const;
  std::vector<double> final_column(std::size_t quantity) const
  {
    return column(times.size() - 1, quantity);
  }

  /// False if the first samples are from a checkpoint that did not know the quantity.
  bool has(std::size_t quantity) const { return values.empty() || !std::isnan(at(0, 0, quantity)); }

  std::vector<double> times;
  double domain_measure = 1;
  std::vector<double> values;
  std::vector<double> weights; ///< Of each sample; empty if the method has none.

private:
  std::size_t n_stored = 0;
  std::vector<std::size_t> place_of; ///< For each quantity, where it or its source is stored.
};
} // namespace oncoqmc
