#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/meshing/tissue_labels.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr const char *key = "Mesh/Tissue maps";

/// Resampling overshoots a little, so a map counts as one in 0 to 1 up to this.
constexpr double most_probability = 1.5;

Image read_probabilities(const std::string &file, const ImageSettings &images)
{
  Image map = images.read(file);
  map.require_one_volume();
  const auto [lowest, highest] = map.range();
  const double scale = highest > most_probability ? 255 : 1;
  const bool has_known_scale =
      scale == 1 || (highest > scale / 2 && highest <= most_probability * scale);
  if (!has_known_scale || lowest < (1 - most_probability) * scale)
    throw InputError(
        key,
        format("{} is no probability: its values range from {:g} to {:g}", file, lowest, highest),
        "Rescale it to 0 to 1. A label image goes into Mesh/File");
  for (double &value : map.values)
    value = std::clamp(value / scale, 0.0, 1.0);
  return map;
}

void require_same_grid(const Image &map, const Image &first)
{
  if (!have_one_grid(map.grid, first.grid))
    throw InputError(key, format("{} is on another grid than {}", map.file, first.file),
                     "Resample all maps to one");
}

/// One map for each tissue. Those with one name add up.
struct Tissues {
  void add(const std::string &name, Image map)
  {
    if (!maps.empty())
      require_same_grid(map, maps[0]);
    const auto has_name = [&](const Segment &segment) { return fold(segment.name) == fold(name); };
    if (const auto known = std::find_if(segments.begin(), segments.end(), has_name);
        known != segments.end()) {
      std::vector<double> &sum = maps[known - segments.begin()].values;
      std::transform(sum.begin(), sum.end(), map.values.begin(), sum.begin(), std::plus());
      return;
    }
    maps.push_back(std::move(map));
    segments.push_back({name, 0, static_cast<long long>(maps.size())});
  }

  std::vector<Image> maps;
  std::vector<Segment> segments;
};

Image label_likeliest(const Tissues &tissues)
{
  const Image &first = tissues.maps[0];
  Image labels = {first, first.file, 1, std::vector<double>(first.values.size())};
  labels.segments = tissues.segments;
  double n_labelled = 0, n_overfull = 0;
  for (std::size_t voxel = 0; voxel < labels.values.size(); ++voxel) {
    double sum = 0;
    std::size_t likeliest = 0;
    for (std::size_t t = 0; t < tissues.maps.size(); ++t) {
      sum += tissues.maps[t].values[voxel];
      if (tissues.maps[t].values[voxel] > tissues.maps[likeliest].values[voxel])
        likeliest = t;
    }
    if (sum >= 0.5) {
      labels.values[voxel] = static_cast<double>(likeliest + 1);
      ++n_labelled;
    }
    n_overfull += sum > most_probability ? 1 : 0;
  }
  if (n_overfull > 0.05 * n_labelled)
    logging::warn(format("{}: in {:.0f}% of their voxels they add up to far more than 1. Check "
                         "that each is of another tissue.",
                         key, 100 * n_overfull / n_labelled));
  return labels;
}
} // namespace

Image read_tissue_labels(const MeshSettings &settings, const ImageSettings &images)
{
  constexpr std::size_t most_maps = 16;
  if (settings.tissue_maps.empty())
    return images.read(settings.file);
  if (!settings.file.empty() || !settings.labels.empty())
    throw InputError(key, "they take the place of Mesh/File and Mesh/Labels", "Leave those empty");
  if (settings.tissue_maps.size() > most_maps)
    throw InputError(key, format("there are {}", settings.tissue_maps.size()),
                     format("Give at most {}", most_maps));
  Tissues tissues;
  for (const auto &[name, file] : settings.tissue_maps)
    tissues.add(name, read_probabilities(file, images));
  return label_likeliest(tissues);
}
} // namespace oncoqmc
