#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/patient_file.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
namespace fs = std::filesystem;

/// TumorTwin's users give the images' folder in their script, so we look in the usual places.
std::string find_image(const std::string &name, const std::string &file,
                       const std::string &image_folder)
{
  const fs::path folder = fs::path(file).parent_path();
  std::error_code ignored;
  for (const fs::path &place :
       {folder / image_folder, folder, folder / fs::path(file).stem(), folder / "images"})
    if (const fs::path path =
            folder / replace_all(name, "{$image_dir}", fs::absolute(place).string());
        fs::exists(path, ignored))
      return fs::absolute(path).lexically_normal();
  std::string beside = companion_file(file, name);
  if (!fs::exists(beside, ignored))
    throw InputError(
        file, "cannot find the image " + quote(fs::path(name).filename().string()),
        "Put the images beside this file, or name their folder in it as \"image_dir\"");
  return beside;
}
} // namespace

bool is_patient_file(const std::string &file)
{
  return ends_with(lower_case(file), ".json");
}

PatientFile::PatientFile(const std::string &file)
{
  constexpr const char *remedy =
      "Give a brainmask, and visits that each have time, adc, roi_enhance and roi_nonenhance";
  const std::string text = read_text(file, false);
  try {
    const auto json = nlohmann::json::parse(text);
    const auto text_of = [](const nlohmann::json &object, const char *key) {
      return object.contains(key) && !object[key].is_null() ? object[key].get<std::string>() : "";
    };
    const auto image = [&](const std::string &name) {
      return name.empty() ? "" : find_image(name, file, text_of(json, "image_dir"));
    };
    brain_mask = image(json.at("brainmask"));
    for (const auto &visit : json.at("visits"))
      visits.push_back({visit.at("time"), image(visit.at("adc")), image(visit.at("roi_enhance")),
                        image(text_of(visit, "roi_nonenhance"))});
    for (const char *key : {"T2_flair", "T1_pre", "T1_post"})
      try {
        anatomy = text_of(json, key).empty() ? anatomy : image(text_of(json, key));
      } catch (const InputError &) { // It would only be drawn.
      }
  } catch (const nlohmann::json::exception &) { // Its message would quote the file.
    throw InputError(file, "this is not the JSON of a TumorTwin glioma patient", remedy);
  }
  if (visits.empty())
    throw InputError(file, "the patient has no visit", remedy);
  std::stable_sort(visits.begin(), visits.end(),
                   [](const Visit &a, const Visit &b) { return a.time < b.time; });
}

std::vector<std::string> PatientFile::files() const
{
  std::vector<std::string> list = {brain_mask};
  for (const Visit &visit : visits)
    for (const std::string &file : {visit.adc, visit.enhancing, visit.non_enhancing})
      if (!file.empty())
        list.push_back(file);
  return list;
}

Image PatientFile::Visit::cellularity(Placement placement) const
{
  constexpr double in_non_enhancing = 0.16;
  Image image = read_image(adc, placement);
  image.require_one_volume();
  const auto inside = [&](const std::string &file) {
    std::vector<bool> mask(image.values.size());
    if (file.empty())
      return mask;
    const Image region = read_image(file, placement);
    if (region.range().first < -0.01 || region.range().second > 1.01)
      throw InputError(file, "a region's mask has other values than 0 and 1",
                       "Save each region as a mask of its own");
    const ImageSampler sampler(region);
    for (std::size_t voxel = 0; voxel < mask.size(); ++voxel)
      mask[voxel] = sampler.nearest(image.grid.to_world(image.grid.indices(voxel))) > 0.5;
    return mask;
  };
  const std::vector<bool> core = inside(enhancing), rim = inside(non_enhancing);

  // Free water has 0.003 mm^2/s, in a unit that files do not state. A tumour has from a tenth of
  // that up to all of it, which tells the unit more surely than the image's maximum does.
  std::vector<double> in_tumour;
  for (std::size_t voxel = 0; voxel < core.size(); ++voxel)
    if (core[voxel] && image.values[voxel] > 0)
      in_tumour.push_back(image.values[voxel]);
  std::sort(in_tumour.begin(), in_tumour.end());
  const double water =
      in_tumour.empty()
          ? 1
          : 3 * std::pow(10, std::ceil(std::log10(in_tumour[in_tumour.size() / 2] / 3)));
  logging::record(format("{}: free water is taken to have the ADC {:g}", adc, water));

  for (std::size_t voxel = 0; voxel < core.size(); ++voxel) {
    image.values[voxel] = core[voxel]  ? std::clamp(1 - image.values[voxel] / water, 0.0, 1.0)
                          : rim[voxel] ? in_non_enhancing
                                       : 0;
    if (!image.missing.empty() && image.missing[voxel]) {
      image.missing[voxel] = core[voxel];
      image.values[voxel] = core[voxel] ? 0 : image.values[voxel];
    }
  }
  image.resolution = 0;
  return image;
}
} // namespace oncoqmc
