#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/expression.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/nodal_values.h>

#include <algorithm>

namespace oncoqmc {
std::pair<double, double> NodalValues::range() const
{
  if (values.empty())
    return {HUGE_VAL, -HUGE_VAL};
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  return {*low, *high};
}

template <typename Operation>
NodalValues NodalValues::combine(const NodalValues &other, const Operation &operation) const
{
  NodalValues result = step > 0 ? *this : other;
  for (std::size_t i = 0; i < result.values.size(); ++i)
    result.values[i] = operation((*this)[i], other[i]);
  return result;
}

NodalValues NodalValues::operator*(const NodalValues &other) const
{
  return combine(other, std::multiplies());
}

NodalValues NodalValues::operator+(const NodalValues &other) const
{
  return combine(other, std::plus());
}

NodalValues interpolate(const Expression &formula, const Mesh &mesh, double time)
{
  if (!formula.depends_on_space())
    return NodalValues(formula({}, time));
  std::vector<double> values(mesh.vertices.size());
  for (Index vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] = formula(mesh.world_position(vertex), time);
  return NodalValues(std::move(values));
}

NodalValues interpolate(const Image &image, const Mesh &mesh)
{
  const ImageSampler sampler(image);
  std::vector<double> values(mesh.vertices.size());
  for (Index vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] = sampler.linear(mesh.world_position(vertex));
  return NodalValues(std::move(values));
}

std::vector<std::pair<std::string, double>> parse_value_table(const std::string &text,
                                                              const std::string &parameter)
{
  std::vector<std::pair<std::string, double>> table;
  for (const auto &entry : split(text, ',')) {
    const auto colon = entry.rfind(':');
    const auto value = to_number(trim(entry.substr(colon + 1)));
    if (colon == std::string::npos || !value || *value < 0)
      throw InputError(parameter, "cannot understand " + quote(entry),
                       "Write pairs with values of at least 0, as in 1: 0.16, 4: 0.8");
    table.emplace_back(trim(entry.substr(0, colon)), *value);
  }
  return table;
}
} // namespace oncoqmc
