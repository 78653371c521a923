#include <oncoqmc/base/text.h>
#include <oncoqmc/model/coefficient.h>

namespace oncoqmc {
void CoefficientSettings::declare(ParameterTable &table, const std::string &unit)
{
  table.add_text("Nominal value", nominal_value, "a number or a function of x, y, z, t", unit,
                 "The coefficient without its random part.");
  table.add_text("Tissue factors", tissue_factors, "pairs such as 1: 1, white matter: 10", "",
                 "Multiplies the coefficient in the cells of a tag or name. Other tissues get 1.");
}

Coefficient::Coefficient(const CoefficientSettings &settings, const std::string &section,
                         const Mesh &mesh, const std::vector<double> &times)
    : mesh(mesh), formula(settings.nominal_value, section + "/Nominal value", true)
{
  const std::string key = section + "/Tissue factors";
  for (const auto &[tissue, factor] : parse_value_table(settings.tissue_factors, key))
    if (!factors.emplace(mesh.find_tag(tissue, key), factor).second)
      throw InputError(key, "the tissue " + quote(tissue) + " is listed twice", "List it once");

  // Every sample needs the same values, and a formula is slow: keep as many as fit in 256 MB.
  const std::size_t room = 1 + (std::size_t(32) << 20) / (mesh.vertices.size() + 16);
  for (const double time : depends_on_time() ? times : std::vector<double>{0}) {
    NodalValues values = interpolate(formula, mesh, time);
    const auto [low, high] = values.range();
    if (low < 0 || high > 1e30)
      throw InputError(section + "/Nominal value",
                       format("it is {} ({:g}){}", low < 0 ? "negative" : "absurdly large",
                              low < 0 ? low : high,
                              depends_on_time() ? format(" at t = {:g}", time) : ""),
                       "Give a value of at least 0 on the whole mesh at all times");
    smallest = std::min(smallest, low);
    largest = std::max(largest, high);
    if (stored.size() < room)
      stored.emplace(time, std::move(values));
  }
}

const NodalValues &Coefficient::nominal(double time) const
{
  const auto entry = stored.find(depends_on_time() ? time : 0);
  return entry != stored.end() ? entry->second : latest = interpolate(formula, mesh, time);
}

double Coefficient::tissue_factor(int tag) const
{
  const auto entry = factors.find(tag);
  return entry == factors.end() ? 1 : entry->second;
}
} // namespace oncoqmc
