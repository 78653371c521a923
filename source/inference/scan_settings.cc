#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/patient_file.h>
#include <oncoqmc/inference/scans.h>

namespace oncoqmc {
void ScanSettings::declare(ParameterTable &table)
{
  table.add_files("Files", files,
                  "The follow-up scans, or one table of volumes. With them, every study is about "
                  "this patient. One TumorTwin JSON file also gives the mesh, the initial "
                  "condition and the schedule, unless those are set.");
  table.add_text("Times", times, "days or dates", "days",
                 "One for each image. Empty: the dates of DICOM scans. A scan at the time of a "
                 "dose precedes it.");
  table.last_affects(affects::forecast); // The fit knows the days that they come to.
  table.add_choice(
      "Type", type, {"density", "outline", "volume"},
      "A scan shows u itself, the regions where u exceeds some levels, or only their "
      "volumes: a CSV table with a day or a date, and a column for each of the Labels.");
  table.add_text("Labels", labels, "pairs such as 2: 0.15, 3: 0.45", "",
                 "For a segmentation: each label's density, or the level from which it shows. For "
                 "a table: each column's level, as in whole: 0.16, core: 0.8.");
  table.add_text(
      "Shown", shown, "pairs such as 1: necrotic, separated by semicolons", "",
      "With Equations: for some of the Labels, the formula that they show in place of u.");
  table.add_name("Patient", patient, "an entry of the table's column of patients, or nothing",
                 "Whose rows are read, if a table of volumes or a schedule has several patients.");
  table.add_text("Noise", noise, "a number > 0, or auto", "",
                 "The error of one measurement of u, or of log(volume + 1 mL). auto estimates it "
                 "from the fit.");
  table.add("Noise length", noise_length, {1e-6, 1e6}, "mm",
            "A patch of an image of this size counts as one measurement, whatever the voxels and "
            "cells are.");
  table.add("Inner noise factor", inner_noise_factor, {1e-3, 1e3}, "",
            "In a table, the volumes of all but the lowest level have this many times the Noise.");
  table.add("Used", used, {0, most_scans},
            "Only the first so many follow-up scans are taken, held back or not. 0: all.");
  table.add("Held back", held_back, {0, most_scans},
            "The last so many scans are scored, but not fitted.");
  table.add_choice("Forecast from", forecast_from, {"day 0", "latest scan"},
                   "latest scan corrects u where the scans of the last fitted day show something "
                   "else, and goes on from there with the calibrated rates.");
  table.last_affects(affects::forecast);
  table.add_text(
      "Least effective share", least_effective_share, "a number in [0, 1], or auto", "",
      "If fewer of the samples from the fit's Gaussian are effective, or their weights have a "
      "heavy tail, the posterior is "
      "sampled by tempering instead, at some twenty times the work. 0: never. 1: always. auto: "
      "0.25 with Visibility, volumes or an outline or a grown tumour on day 0, and else 0.05.");
  table.last_affects(affects::forecast | affects::pairing);
}

void ScanSettings::check(bool has_first_scan) const
{
  if (const double share = to_number(least_effective_share).value_or(-1);
      fold(least_effective_share) != "auto" && !(share >= 0 && share <= 1))
    throw InputError("Scans/Least effective share", quote(least_effective_share) + " is no share",
                     "Give a number from 0 to 1, or auto");
  const auto refuse_if = [](bool is_wrong, const char *key, const char *cause, const char *remedy) {
    if (is_wrong)
      throw InputError(key, cause, remedy);
  };
  if (files.empty())
    return;
  if (type != Type::volume) {
    refuse_if(inner_noise_factor != 1, "Scans/Inner noise factor", "this is for a table of volumes",
              "Set Scans/Type = volume, or leave this at its default");
    return;
  }
  refuse_if(files.size() > 1, "Scans/Files", "volumes come in one table",
            "Name one CSV file, with a row for each scan");
  refuse_if(!times.empty(), "Scans/Times", "a table of volumes has its own times",
            "Leave this empty");
  refuse_if(!has_first_scan && noise_length != ScanSettings().noise_length, "Scans/Noise length",
            "each volume of a table is one measurement", "Leave this at its default");
  refuse_if(forecast_from == Start::latest_scan, "Scans/Forecast from",
            "a volume does not say where the tumour is, so u cannot restart from it", "Use day 0");
}

std::string ScanSettings::patient_file() const
{
  return files.size() == 1 && is_patient_file(files[0]) ? files[0] : "";
}
} // namespace oncoqmc
