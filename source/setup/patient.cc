#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/scan_misfit.h>
#include <oncoqmc/mesh/sphere.h>
#include <oncoqmc/records/outline_profile.h>
#include <oncoqmc/setup/patient.h>

namespace oncoqmc {
namespace {
VolumeTable read_table(const StudySettings &settings, const LabelGroup &group,
                       const MeshFigures &mesh, std::optional<Date> start, MPI_Comm parts,
                       bool may_be_empty = false)
{
  const ScanSettings &scans = settings.scans;
  std::optional<VolumeTable> table;
  collectively(parts, [&] {
    table.emplace(VolumeTable::Request{
        scans.files[0], group.own, scans.patient, mesh.dimension, mesh.measure, start,
        settings.model.initial_condition.is_from_table(), may_be_empty});
  });
  return std::move(*table);
}

std::vector<LabelGroup> list_label_groups(const StudySettings &settings)
{
  const ScanSettings &scans = settings.scans;
  std::vector<LabelGroup> groups = LabelGroup::list(
      scans.labels, scans.files.empty() ? nullptr : settings.model.equations.get());
  const bool sets_u = scans.forecast_from == ScanSettings::Start::latest_scan ||
                      (scans.has_table() && settings.model.initial_condition.is_from_table());
  if (sets_u && groups[0].view != view_of_tumor)
    throw InputError("Scans/Shown", "u is to start or restart from a scan, but no label shows it",
                     "Leave a label out of this list");
  return groups;
}

void require_table_for_patient(const StudySettings &settings)
{
  const ScanSettings &scans = settings.scans;
  if (!scans.patient.empty() && !scans.files.empty() && !scans.has_table() &&
      settings.treatment.schedule_file.empty())
    throw InputError("Scans/Patient", "this is for a table of volumes, or a schedule",
                     "Set Scans/Type = volume, or leave this at its default");
}

/// The volumes from which the tumour starts.
const std::vector<LevelVolume> &volumes_on_day_0(const VolumeTable &table, const std::string &file)
{
  const VolumeTable::Row &first = table.rows[0];
  if (first.time != 0)
    throw InputError(
        file,
        format("the tumour starts from the row of day 0, but the first is of day {:g}", first.time),
        "Count the days from the first scan, or make its date the Schedule/Start date");
  if (first.volumes[0].level != table.levels[0])
    throw InputError(file, "the row of day 0 lacks the volume of the lowest level",
                     "Fill it in, or start from a later scan");
  return first.volumes;
}

/// The row of day 0 is not fitted, so nothing else would notice that the start disagrees with it.
void warn_if_start_misses_row(const VolumeTable &table, const StudySettings &settings,
                              const Model &model, const MeshPart &part)
{
  const InitialConditionSettings &start = settings.model.initial_condition;
  if (!start.has_scan() || table.rows[0].time != 0 || table.rows[0].volumes.empty())
    return;
  const auto [level, in_row] = table.rows[0].volumes[0];
  const double on_mesh = measure_above(level, model.initial_condition.values, part);
  const double miss =
      std::abs(log_volume(on_mesh, part.mesh.dimension) - log_volume(in_row, part.mesh.dimension));
  const std::string finding =
      format("{}: the row of day 0 has {:.5g}, but the tumour starts with {:.5g}",
             settings.scans.files[0], in_row, on_mesh);
  if (start.is_from_table() && miss > 0.1)
    logging::warn(finding + ", since the cells are too large for its rim. Lower Mesh/Cell size.");
  if (!start.is_from_table() && miss > 0.4)
    logging::warn(finding + ", from its image. Check the patient, the unit and day 0.");
}

void warn_if_sphere_is_small(const VolumeTable &table, const MeshFigures &mesh)
{
  const auto fills_a_third = [&](const VolumeTable::Row &row) {
    return !row.volumes.empty() && row.volumes[0].volume > mesh.measure / 3;
  };
  if (is_sphere(mesh) && std::any_of(table.rows.begin(), table.rows.end(), fills_a_third))
    logging::warn("The tumour fills over a third of the sphere, whose edge may cut off the upper "
                  "quantiles. Check the table's unit, or raise Mesh/Sphere radius.");
}

/// Gives the first table an empty row for each day that only the others have.
void add_days_of_others(std::vector<VolumeTable> &tables)
{
  std::map<double, VolumeTable::Row> by_day;
  for (const VolumeTable &table : tables)
    for (const VolumeTable::Row &row : table.rows)
      by_day.try_emplace(row.time, &table == &tables[0] ? row : VolumeTable::Row{row.time, {}});
  tables[0].rows.clear();
  for (const auto &[day, row] : by_day)
    tables[0].rows.push_back(row);
}

/// Null if the table has no follow-up.
std::shared_ptr<const Scans> follow_ups_in(std::vector<VolumeTable> tables,
                                           const StudySettings &settings,
                                           const ScanContext &context)
{
  add_days_of_others(tables);
  VolumeTable &table = tables[0];
  // That row is the very scan which the initial condition comes from, and says nothing more.
  if (settings.model.initial_condition.has_scan() && table.rows[0].time == 0)
    table.rows.erase(table.rows.begin());
  if (!table.rows.empty())
    return std::make_shared<const Scans>(settings.scans, context, tables);
  if (settings.scans.held_back > 0 || settings.scans.used > 0)
    throw InputError(settings.scans.used > 0 ? "Scans/Used" : "Scans/Held back",
                     "the table has no follow-up scan", "Leave this at 0");
  return nullptr;
}

/// Where only the date of the scan after a surgery is known, it is natural to give the surgery that
/// date. But then the scan precedes it, and its cavity is fitted as tissue without tumour.
void warn_of_scans_before_their_cavities(const Scans &scans, const SurgerySettings &surgery)
{
  for (const Scan &scan : scans.list)
    for (std::size_t n = scan.remnant->cavities.size(); n < surgery.cavities.size(); ++n)
      if (!scan.is_first && is_same_file(scan.file, surgery.cavities[n]))
        logging::warn(
            format("{} shows a cavity, but as the scan of day {:g} it counts as before that "
                   "surgery, so the "
                   "cavity is fitted as healthy tissue. Give the surgery an earlier time.",
                   scan.file, scan.time));
}

/// A level whose logit is higher by d is the same as a scan that shifts all logits by -d. A
/// threshold between two levels shares in both, by its logit; any other goes with the nearest.
std::vector<double> shift_by_levels(const std::vector<double> &levels, double spread,
                                    double threshold)
{
  if (spread == 0)
    return {};
  std::vector<double> weights(levels.size());
  const std::size_t above =
      std::upper_bound(levels.begin(), levels.end(), threshold) - levels.begin();
  if (above == 0 || above == levels.size()) {
    weights[above == 0 ? 0 : above - 1] = -spread;
    return weights;
  }
  const double low = logit_of(levels[above - 1]), high = logit_of(levels[above]);
  const double share_of_upper = (logit_of(threshold) - low) / (high - low);
  weights[above - 1] = -spread * (1 - share_of_upper);
  weights[above] = -spread * share_of_upper;
  return weights;
}

ScanDays list_days(const InitialConditionSettings &start, const Scans *scans, double threshold)
{
  ScanDays days = {start.is_from_scan(), {}, 0};
  if (!scans)
    return days;
  for (const Scan &scan : scans->list)
    days.follow_ups.push_back(scan.time);
  days.n_fitted = scans->n_fitted();
  if (const Scan &first = scans->list[0]; first.is_first)
    days.shift_by_levels = shift_by_levels(first.levels, start.level_spread, threshold);
  return days;
}

OriginTerms count_origin_terms(const InitialConditionSettings &start, const Seeds &seeds,
                               const Scan &first)
{
  return {seeds.n_unknowns(), start.level_spread > 0 ? first.levels.size() : 0, start.level_spread};
}
} // namespace

Patient Patient::read(const StudySettings &settings, const Discretization &discretization,
                      ImageTransfer &images)
{
  const MeshFigures &mesh = discretization.figures;
  settings.scans.check(settings.model.initial_condition.is_grown());
  require_table_for_patient(settings);
  ModelSettings model = settings.model;
  TreatmentSettings treatment = settings.treatment;
  const std::vector<LabelGroup> groups = list_label_groups(settings);
  std::optional<VolumeTable> table;
  if (settings.scans.has_table() && model.initial_condition.is_from_table()) {
    table = read_table(settings, groups[0], mesh, treatment.given_start(), images.part.comm);
    model.initial_condition.volumes = volumes_on_day_0(*table, settings.scans.files[0]);
    if (table->start)
      treatment.start_date = split_words(print_date(*table->start)).back();
  }

  Patient patient;
  patient.initial_volumes = model.initial_condition.volumes;
  patient.model = std::make_shared<const Model>(model, mesh, images);
  patient.plan = read_plan(treatment, patient.model->initial_condition.values, images);
  if (settings.scans.has_table() && !table)
    table = read_table(settings, groups[0], mesh, patient.plan.start, images.part.comm);

  patient.surgery_times = settings.surgery.list_times(settings.time, patient.plan.start);

  const auto remnant_at = [&](double time) -> const Remnant & {
    const std::vector<double> &days = patient.surgery_times;
    return discretization.remnant(
        std::lower_bound(days.begin(), days.end(), time - settings.time.tolerance()) -
        days.begin());
  };
  ScanContext context = {std::nullopt, patient.plan.start, remnant_at, groups};
  if (const auto &seeds = patient.model->initial_condition.seeds) {
    context.first = read_first_scan(model.initial_condition, discretization.remnant(0), images);
    patient.origin = count_origin_terms(model.initial_condition, *seeds, *context.first);
  }

  if (table) {
    if (groups[0].view == view_of_tumor)
      warn_if_start_misses_row(*table, settings, *patient.model, images.part);
    warn_if_sphere_is_small(*table, mesh);
    std::vector<VolumeTable> tables = {*table};
    for (std::size_t group = 1; group < groups.size(); ++group)
      tables.push_back(read_table(settings, groups[group], mesh, table->start, images.part.comm,
                                  /*may_be_empty=*/true));
    patient.scans = follow_ups_in(std::move(tables), settings, context);
  } else if (!settings.scans.files.empty())
    patient.scans = std::make_shared<const Scans>(settings.scans, context, images);
  if (!patient.scans && context.first)
    patient.scans = std::make_shared<const Scans>(settings.scans, *context.first);
  if (patient.scans)
    warn_of_scans_before_their_cavities(*patient.scans, settings.surgery);
  patient.scan_days = list_days(model.initial_condition, patient.scans.get(), settings.threshold);
  return patient;
}
} // namespace oncoqmc
