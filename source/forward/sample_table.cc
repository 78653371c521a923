#include <oncoqmc/forward/sample_table.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
SampleTable::SampleTable(std::vector<double> times, double domain_measure,
                         QuantityList own_quantities, std::vector<std::string> own_species)
    : quantities(std::move(own_quantities)), species(std::move(own_species)),
      times(std::move(times)), domain_measure(domain_measure)
{
  for (std::size_t q = 0; q < quantities.size(); ++q)
    if (quantities.source_of(q) == q)
      stored.push_back(q);
  for (std::size_t q = 0; q < quantities.size(); ++q)
    place_of.push_back(std::find(stored.begin(), stored.end(), quantities.source_of(q)) -
                       stored.begin());
  for (std::size_t s = 0; s < species.size(); ++s)
    place_of.push_back(stored.size() + s);
}

const QuantityEntry &SampleTable::kind_of(std::size_t quantity) const
{
  return quantities[quantity < of_species(0) ? quantity : total_cellularity];
}

std::vector<std::string> SampleTable::stored_names() const
{
  std::vector<std::string> names;
  for (const std::size_t q : stored)
    names.push_back(quantities[q].name);
  for (const std::string &name : species)
    names.push_back("species." + name);
  return names;
}

bool SampleTable::has(std::size_t quantity) const
{
  return quantity < quantities.size() && (values.empty() || !std::isnan(at(0, 0, quantity)));
}

double SampleTable::at(std::size_t sample, std::size_t time, std::size_t quantity) const
{
  const double source = values[sample * row_length() + time * n_at_a_time() + place_of[quantity]];
  return kind_of(quantity).quantity->derive(source, domain_measure);
}

std::vector<double> SampleTable::column(std::size_t time, std::size_t quantity) const
{
  std::vector<double> result(n_samples());
  for (std::size_t sample = 0; sample < result.size(); ++sample)
    result[sample] = at(sample, time, quantity);
  return result;
}
} // namespace oncoqmc
