#include <oncoqmc/base/expression.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti.h>
#include <oncoqmc/model/initial_condition.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Settings = InitialConditionSettings;

NodalValues gaussian(const Settings &settings, const Mesh &mesh, Point center)
{
  const auto &given = settings.center;
  if (given.size() == 3)
    center = {given[0], given[1], given[2]};
  else if (given.size() == mesh.dimension)
    center = mesh.to_world({given[0], given[1], 0});
  else if (!given.empty())
    throw InputError("Initial condition/Center",
                     format("{} coordinates do not fit a {}D mesh", given.size(), mesh.dimension),
                     "Give x, y, z, or for a 2D mesh the two coordinates in its plane");
  std::vector<double> values(mesh.vertices.size());
  for (Index vertex = 0; vertex < values.size(); ++vertex) {
    const Point offset = (1 / settings.width) * (mesh.world_position(vertex) - center);
    values[vertex] = settings.amplitude * std::exp(-dot(offset, offset) / 2);
  }
  return NodalValues(std::move(values));
}

void apply_labels(const std::string &labels, Image &image)
{
  const std::string parameter = "Initial condition/Labels";
  const auto counts = image.count_labels();
  if (counts.empty())
    throw InputError(parameter,
                     format("{} is no segmentation: its values, from {:g} to {:g}, are not whole",
                            image.file, image.range().first, image.range().second),
                     "Leave Labels empty for a density");
  std::map<long long, double> densities;
  for (const auto &[word, density] : parse_value_table(labels, parameter)) {
    const auto label = to_integer(word);
    if (!label || density > 1 || !densities.emplace(*label, density).second)
      throw InputError(parameter, format("the entry \"{}: {}\" is not allowed", word, density),
                       "List each whole-number label once, with a value in [0, 1]");
    if (counts.count(*label) == 0)
      logging::warn(format("{} has no voxel with the label {}.", image.file, *label));
  }
  for (double &value : image.values) {
    const auto entry = densities.find(std::llround(value));
    value = entry == densities.end() ? 0 : entry->second;
  }
}

Image read_density(const Settings &settings)
{
  if (settings.image.empty())
    throw InputError("Initial condition/Type", "no Image is named", "Set Image to a NIfTI file");
  Image image = read_nifti(settings.image);
  if (!settings.labels.empty())
    apply_labels(settings.labels, image);
  // Single-precision scaling can overshoot: 255 times the nearest float to 1/255 is above 1.
  if (const auto [low, high] = image.range(); low < -1e-6 || high > 1 + 1e-6)
    throw InputError("Initial condition/Image",
                     format("the values of {} range from {:g} to {:g}, but u0 must lie in [0, 1]",
                            image.file, low, high),
                     "Rescale the image, or for a segmentation, set Labels");
  return image;
}
} // namespace

void InitialConditionSettings::declare(ParameterTable &table)
{
  table.section("Initial condition", [&] {
    table.add_choice("Type", type, {"gaussian", "function", "image"},
                     "Where the tumour volume fraction at day 0 comes from.");
    table.add("Center", center, {}, "mm",
              "The Gaussian's centre: x, y, z, or two coordinates in a 2D mesh's plane. Empty: the "
              "mean of the vertices.");
    table.add("Amplitude", amplitude, {0, 1}, "", "The Gaussian's peak.");
    table.add("Width", width, Bounds::at_least(1e-12), "mm",
              "The Gaussian is amplitude * exp(-r^2 / (2 width^2)).");
    table.add_text("Function", function, "a function of x, y, z", "", "Its values lie in [0, 1].");
    table.add_path("Image", image, ParameterTable::PathKind::input_file, "a NIfTI file",
                   "A density or a segmentation. It is interpolated linearly, and 0 outside.");
    table.add_text("Labels", labels, "pairs such as 1: 0.16, 4: 0.8", "",
                   "The density of each label of a segmentation. Other labels get 0.");
  });
}

InitialCondition::InitialCondition(const Settings &settings, const Mesh &mesh,
                                   const Point &default_center)
{
  if (settings.type != Settings::Type::function && !settings.function.empty())
    logging::warn("Initial condition/Function is unused, since Type is not function.");
  if (settings.type != Settings::Type::image && !(settings.image + settings.labels).empty())
    logging::warn("Initial condition/Image and Labels are unused, since Type is not image.");

  if (settings.type == Settings::Type::gaussian) {
    values = gaussian(settings, mesh, default_center);
    intended_peak = settings.amplitude;
  } else if (settings.type == Settings::Type::function) {
    values = interpolate(Expression(settings.function, "Initial condition/Function"), mesh);
    intended_peak = 1e-30;
    if (const auto [low, high] = values.range(); low < -1e-14 || high > 1 + 1e-14)
      throw InputError("Initial condition/Function",
                       format("its values range from {:g} to {:g}", low, high),
                       "Give a volume fraction, which lies in [0, 1]");
  } else {
    const Image image = read_density(settings);
    values = interpolate(image, mesh);
    intended_peak = std::max(image.range().second, 1e-30);
    scan = {image.grid, image.space_code};
  }
  values = values.map([](double u) { return std::clamp(u, 0.0, 1.0); }); // Round-off only.
}
} // namespace oncoqmc
