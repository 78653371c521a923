#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/common_frame.h>
#include <oncoqmc/imaging/dicom/selection.h>
#include <oncoqmc/imaging/patient_file.h>
#include <oncoqmc/imaging/shared_transforms.h>
#include <oncoqmc/setup/study_images.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr const char *transforms_key = "Images/Transforms";
using Transform = ParameterTable::NamedFile;

/// The folder's volume series would be the planning CT, whose values are no dose.
void choose_dose_of_folder(std::string &name, std::vector<Transform> &transforms)
{
  if (!names_image(name) || !is_folder(name))
    return;
  const std::string dose = name + "@RTDOSE";
  for (Transform &transform : transforms)
    if (is_same_file(transform.name, name))
      transform.name = dose;
  name = dose;
}

void require_dose(const std::string &name, const char *parameter)
{
  if (!names_dicom(name))
    return;
  if (const DicomObject object = DicomSelection(name).object; object->kind != DicomKind::dose)
    throw InputError(parameter, format("{} is {}, and no RTDOSE", name, object->modality),
                     "Name the RTDOSE, its RTPLAN, or their folder");
}

void adopt_date(StudySettings &settings)
{
  const InitialConditionSettings &start = settings.model.initial_condition;
  TreatmentSettings &treatment = settings.treatment;
  if (!start.has_scan() || start.image.empty())
    return;
  treatment.date_of_first_scan = date_of_scan(start.image);
  const bool uses_dates_of_scans =
      settings.scans.times.empty() && !settings.scans.files.empty() && !settings.scans.has_table();
  if (uses_dates_of_scans && treatment.date_of_first_scan &&
      treatment.given_start() != treatment.date_of_first_scan)
    logging::warn(
        format("Schedule/Start date is not the date of {}, but the later scans' dates count "
               "from it. If those are shifted for privacy, leave it empty or set Scans/Times.",
               start.image));
}

/// dtifit's six files move together, whichever of them or their prefix is named.
bool applies_to(const Transform &transform, const StudyImage &image,
                const AnisotropySettings &tensor)
{
  if (image.parameter != "Diffusion/Tensor")
    return is_same_image(transform.name, image.name);
  const std::vector<std::string> files = tensor.files();
  return transform.name == tensor.tensor ||
         std::any_of(files.begin(), files.end(),
                     [&](const std::string &file) { return is_same_file(transform.name, file); });
}

void require_image_and_file(const Transform &transform, const StudySettings &settings)
{
  if (transform.name != settings.anisotropy.tensor)
    require_files({transform.name}, transforms_key);
  require_files({transform.file}, transforms_key);
  if (transform.name != settings.anisotropy.tensor && !is_image_file(transform.name))
    throw InputError(
        transforms_key, transform.name + " is no image",
        "Write image: transform. A mesh file stays where it is, so bring the images to it");
}
} // namespace

std::vector<StudyImage> list_images(const StudySettings &settings)
{
  std::vector<StudyImage> images;
  const auto add = [&](const char *parameter, const std::vector<std::string> &names) {
    for (const std::string &name : names)
      if (names_image(name) && !is_patient_file(name) && is_image_file(name))
        images.push_back({parameter, name});
  };
  const InitialConditionSettings &start = settings.model.initial_condition;
  const TreatmentSettings &treatment = settings.treatment;
  add("Mesh/File", {settings.mesh.file});
  add("Mesh/Tissue maps", settings.mesh.map_files());
  if (start.has_scan())
    add("Initial condition/Image",
        is_patient_file(start.image) ? PatientFile(start.image).files() : std::vector{start.image});
  add("Quantities of interest/Reference image", {settings.anatomy});
  add("Scans/Files", settings.scan_files);
  add("Diffusion/Nominal value", {settings.model.diffusion.nominal_value});
  add("Diffusion/Tensor", settings.anisotropy.files());
  add("Proliferation/Nominal value", {settings.model.proliferation.nominal_value});
  add("Equations/Maps", settings.model.typed.map_files());
  add("Radiotherapy/Course dose", {treatment.course_dose});
  add("Radiotherapy/Dose map", {treatment.radiotherapy.map});
  add("Radiotherapy/Later course dose", {treatment.later_course_dose});
  add("Radiotherapy/Later dose map", {treatment.later_map});
  add("Chemotherapy/Concentration map", {treatment.chemotherapy.map});
  add("Surgery/Cavities", settings.surgery.cavities);
  add("Optimization/Structures", {settings.optimization.structures});
  add("Target/Brain mask", {settings.target.brain_mask});
  add("Target/Recurrence", {settings.target.recurrence});
  return images;
}

void adopt_dicom(StudySettings &settings)
{
  TreatmentSettings &treatment = settings.treatment;
  for (std::string *dose : {&treatment.course_dose, &treatment.later_course_dose,
                            &treatment.radiotherapy.map, &treatment.later_map})
    choose_dose_of_folder(*dose, settings.images.transforms);
  require_dose(treatment.course_dose, "Radiotherapy/Course dose");
  require_dose(treatment.later_course_dose, "Radiotherapy/Later course dose");
  adopt_date(settings);
}

void bring_into_one_frame(StudySettings &settings)
{
  const std::vector<StudyImage> images = list_images(settings);
  std::vector<FramedImage> framed;
  for (const StudyImage &image : images)
    framed.push_back({image.name});
  std::vector<FramedImage> entries;
  std::set<std::string> used;
  for (const Transform &transform : settings.images.transforms) {
    require_image_and_file(transform, settings);
    settings.input_files.insert(settings.input_files.end(), {transform.name, transform.file});
    entries.push_back({transform.name, transform.file});
    for (std::size_t i = 0; i < images.size(); ++i)
      if (applies_to(transform, images[i], settings.anisotropy)) {
        if (!framed[i].transform.empty() && framed[i].transform != transform.file)
          throw InputError(transforms_key, images[i].name + " has two transforms", "Give it one");
        framed[i].transform = transform.file;
        used.insert(transform.name);
      }
  }
  used.merge(share_transforms(entries, settings.mesh.file, transforms_key, framed));
  for (const FramedImage &entry : entries)
    if (used.count(entry.name) == 0)
      logging::warn(format("{} has an entry for {}, which the study does not use.", transforms_key,
                           entry.name));
  settings.images.moves = find_moves(framed, transforms_key);
}
} // namespace oncoqmc
