#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/model/coefficient.h>

#include <algorithm>

namespace oncoqmc {
void CoefficientSettings::declare(ParameterTable &table, const std::string &unit)
{
  table.add_text_or_file("Nominal value", nominal_value,
                         "a number, a function of x, y, z, t, or an image", unit,
                         "The coefficient without its random part.", is_image_file);
  table.add_text(
      "Tissue factors", tissue_factors, "pairs such as 1: 1, white matter: 10", "",
      "Multiplies the coefficient in the cells of a tag, range or name. Other tissues get 1.");
  table.last_affects(affects::model | affects::discretization);
}

TissueFactors::TissueFactors(const std::string &text,
                             const std::vector<std::string> &uncertain_tissues,
                             const std::string &section, const Mesh &mesh)
{
  const auto give = [&](auto &table, const std::string &tissue, auto value, const char *key) {
    for (const int tag : mesh.find_tags(tissue, section + key))
      if (!table.emplace(tag, value).second)
        throw InputError(section + key, "the tissue " + quote(tissue) + " is listed twice",
                         "List it once");
  };
  for (const auto &[tissue, factor] : parse_value_table(text, section + "/Tissue factors"))
    give(factors, tissue, factor, "/Tissue factors");
  for (const std::string &tissue : uncertain_tissues)
    give(layers, tissue, ++n_uncertain, "/Tissue spreads");
}

unsigned TissueFactors::layer(int tag) const
{
  const auto entry = layers.find(tag);
  return entry == layers.end() ? 0 : entry->second;
}

double TissueFactors::largest() const
{
  double most = 1;
  for (const auto &[tag, factor] : factors)
    most = std::max(most, factor);
  return most;
}

double TissueFactors::operator()(int tag) const
{
  const auto entry = factors.find(tag);
  return entry == factors.end() ? 1 : entry->second;
}

void report_gaps(const Image &image, const std::string &name, const ImageTransfer &images)
{
  const double share = images.integrate(images.gaps_of(image)) / images.integrate(NodalValues(1));
  if (share > 0)
    (share >= 0.05 ? logging::warn : logging::info)(format(
        "{} does not cover {:.3g}% of the mesh; {} is 0 there.", image.file, 100 * share, name));
}

Coefficient::Coefficient(const std::string &text, const std::string &section, ImageTransfer &images)
    : mesh(images.part.mesh), parameter(section + "/Nominal value")
{
  if (!names_image(text)) {
    formula = std::make_unique<Expression>(text, parameter, true);
    return;
  }
  const Image image = images.read(text, [&](Image &read) {
    clip_overshoots(read, HUGE_VAL, parameter, "Give an image without negative values");
  });
  remembered.emplace(0, images.to_vertices(image));
  report_gaps(image, parameter, images);
}

const NodalValues &Coefficient::nominal(double time) const
{
  const double key =
      depends_on_time() ? std::max(time, 0.0) : 0; // Before day 0, it is that of day 0.
  if (const auto entry = remembered.find(key); entry != remembered.end())
    return entry->second;

  NodalValues values = interpolate(*formula, mesh, key);
  if (const auto [low, high] = values.range(); low < 0 || high > 1e30)
    throw InputError(parameter,
                     format("it is {} ({:g}){}", low < 0 ? "negative" : "absurdly large",
                            low < 0 ? low : high,
                            depends_on_time() ? format(" at t = {:g}", time) : ""),
                     "Give a value of at least 0 on the whole mesh at all times");
  constexpr std::size_t most_values = std::size_t(32) << 20; // 256 MB
  const bool has_room = remembered.size() * (mesh.vertices.size() + 16) < most_values;
  return (has_room ? remembered[key] : latest) = std::move(values);
}

std::pair<double, double> Coefficient::range(const std::vector<double> &times) const
{
  double smallest = HUGE_VAL, largest = 0;
  for (const double time : depends_on_time() ? times : std::vector<double>{0}) {
    const auto [low, high] = nominal(time).range();
    smallest = std::min(smallest, low);
    largest = std::max(largest, high);
  }
  return {smallest, largest};
}
} // namespace oncoqmc
