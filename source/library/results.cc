#include <oncoqmc/library/voxels.h>
#include <oncoqmc/output/result_arrays.h>
#include <oncoqmc/output/summary.h>

#include <nlohmann/json.hpp>

namespace oncoqmc {
namespace {
const ResultArrays &arrays_of(const Results &results)
{
  static const ResultArrays none;
  return results.arrays ? *results.arrays : none;
}
} // namespace

double Results::number(const std::string &path) const
{
  try {
    return Json::parse(json).at(Json::json_pointer(path)).get<double>();
  } catch (const Json::exception &) {
    throw std::out_of_range("The summary has no number at \"" + path + "\".");
  }
}

std::vector<std::string> Results::map_names() const
{
  return arrays_of(*this).names_of_images();
}

Voxels Results::map(const std::string &name) const
{
  VoxelMap image = arrays_of(*this).image(name);
  return to_voxels(image.scan.grid, std::move(image.values));
}

std::vector<std::string> Results::field_names() const
{
  return arrays_of(*this).names_of_fields();
}

std::vector<double> Results::field(const std::string &name) const
{
  return arrays_of(*this).field(name);
}

std::vector<double> Results::weights() const
{
  const WeightedSamples *kept = arrays_of(*this).samples.get();
  return kept ? kept->weights : std::vector<double>();
}

std::vector<double> Results::samples() const
{
  const WeightedSamples *kept = arrays_of(*this).samples.get();
  std::vector<double> rows;
  for (std::size_t sample = 0; kept && sample < kept->size(); ++sample)
    for (const double entry : kept->y(sample))
      rows.push_back(entry);
  return rows;
}
} // namespace oncoqmc
