#include <oncoqmc/base/text.h>
#include <oncoqmc/forward/quantity_list.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Tables and the summary have these beside the quantities' names.
bool is_word_of_the_results(const std::string &name)
{
  return Quantities::index_of(name) < Quantities::all().size() ||
         is_one_of(name, "shift, index, weight, time, source, dimensions, tolerance, fitted_rate, "
                         "theorem_rate, time_to_regrowth");
}
} // namespace

QuantityList::QuantityList(const PriorSettings &prior, const Model &model)
{
  for (const QuantityEntry &entry : Quantities::all())
    if (prior.visibility.spread > 0 || !entry.quantity->is_shown_by_scan())
      entries.push_back(entry);
  for (const Integral &integral : model.integrals) {
    if (is_word_of_the_results(integral.name))
      throw InputError(integrals_parameter,
                       format("the results already use the name {}", quote(integral.name)),
                       "Choose another");
    entries.push_back(make_quantity(integral));
  }
}

std::vector<std::string> QuantityList::names() const
{
  std::vector<std::string> list;
  for (const QuantityEntry &entry : entries)
    list.push_back(entry.name);
  return list;
}

std::size_t QuantityList::find(const std::string &name) const
{
  const auto has_it = [&](const QuantityEntry &entry) { return entry.name == name; };
  return std::find_if(begin(), end(), has_it) - begin();
}

std::size_t QuantityList::index_of(const std::string &name, const std::string &parameter) const
{
  if (const std::size_t index = find(name); index < size())
    return index;
  for (std::size_t index = 0; index < size(); ++index)
    if (fold(entries[index].name) == fold(name))
      return index;
  throw InputError(
      parameter, format("the study has no quantity {}", quote(name)),
      format("Did you mean {}? It has {}", quote(nearest(name, names())), join(names())));
}

std::size_t QuantityList::source_of(std::size_t index) const
{
  const std::string source = entries[index].quantity->derived_from();
  return source.empty() ? index : find(source);
}
} // namespace oncoqmc
