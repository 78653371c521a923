#include <oncoqmc/forward/sample_table.h>

#include <algorithm>

namespace oncoqmc {
std::vector<std::size_t> stored_quantities()
{
  std::vector<std::size_t> stored;
  for (std::size_t q = 0; q < n_quantities(); ++q)
    if (Quantities::all()[q].quantity->derived_from().empty())
      stored.push_back(q);
  return stored;
}

SampleTable::SampleTable(std::vector<double> times, double domain_measure)
    : times(std::move(times)), domain_measure(domain_measure)
{
  const std::vector<std::size_t> stored = stored_quantities();
  n_stored = stored.size();
  for (const QuantityEntry &entry : Quantities::all()) {
    const std::string source = entry.quantity->derived_from();
    const std::size_t index = Quantities::index_of(source.empty() ? entry.name : source);
    place_of.push_back(std::find(stored.begin(), stored.end(), index) - stored.begin());
  }
}

double SampleTable::at(std::size_t sample, std::size_t time, std::size_t quantity) const
{
  const double stored = values[sample * row_length() + time * n_stored + place_of[quantity]];
  return Quantities::all()[quantity].quantity->derive(stored, domain_measure);
}

std::vector<double> SampleTable::column(std::size_t time, std::size_t quantity) const
{
  std::vector<double> result(n_samples());
  for (std::size_t sample = 0; sample < result.size(); ++sample)
    result[sample] = at(sample, time, quantity);
  return result;
}
} // namespace oncoqmc
