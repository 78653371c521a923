#pragma once

#include <oncoqmc/forward/quantity_list.h>

namespace oncoqmc {
/// Each sample's quantities at some times, in the order of the samples.
class SampleTable {
public:
  SampleTable() = default;
  SampleTable(std::vector<double> times, double domain_measure, QuantityList quantities,
              std::vector<std::string> species);

  /// A row has for each time in turn the stored quantities, and then each species' integral.
  std::size_t n_at_a_time() const { return stored.size() + species.size(); }
  std::size_t row_length() const { return times.size() * n_at_a_time(); }

  /// The number by which the methods below know a species' integral, as if it were a quantity.
  std::size_t of_species(std::size_t s) const { return quantities.size() + s; }

  /// What a column is: for a species, another kind of total.
  const QuantityEntry &kind_of(std::size_t quantity) const;

  std::size_t n_samples() const { return values.size() / row_length(); }

  double at(std::size_t sample, std::size_t time, std::size_t quantity) const;
  std::vector<double> column(std::size_t time, std::size_t quantity) const;
  std::vector<double> final_column(std::size_t quantity) const
  {
    return column(times.size() - 1, quantity);
  }

  std::vector<std::string> stored_names() const;

  /// False if its first samples are from a checkpoint that did not know the quantity.
  bool has(std::size_t quantity) const;

  QuantityList quantities;
  std::vector<std::size_t> stored; ///< The quantities that have values of their own.
  std::vector<std::string> species;
  std::vector<double> times;
  double domain_measure = 1;
  std::vector<double> values;
  std::vector<double> weights; ///< Of each sample; empty if the method has none.

private:
  std::vector<std::size_t> place_of; ///< For each quantity, where it or its source is stored.
};
} // namespace oncoqmc
