#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/dataset.h>
#include <oncoqmc/imaging/dicom/plan.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
/// In Gy. Of several targets, as with an integrated boost, the highest counts. 0 without any.
double prescription_among(const std::vector<DicomItem> &references)
{
  double highest = 0;
  for (const DicomItem &reference : references)
    if (reference.text(DCM_DoseReferenceType) != "ORGAN_AT_RISK")
      highest = std::max(highest, reference.number(DCM_TargetPrescriptionDose).value_or(0));
  return highest;
}

/// Those that only take pictures for the set-up have no dose file.
std::set<long> find_idle_beams(const DicomItem &plan)
{
  std::set<long> numbers;
  for (const DcmTagKey &sequence : {DCM_BeamSequence, DCM_IonBeamSequence})
    for (const DicomItem &beam : plan.items(sequence))
      if (is_one_of(beam.text(DCM_TreatmentDeliveryType), "SETUP, OPEN_PORTFILM, TRMT_PORTFILM"))
        numbers.insert(beam.integer(DCM_BeamNumber));
  return numbers;
}

void read_pattern(const DicomItem &item, FractionGroup &group)
{
  constexpr long days_in_a_week = 7, most_slots_per_day = 24;
  const std::string pattern = item.text(DCM_FractionPattern);
  if (pattern.empty())
    return;
  group.pattern = pattern;
  group.slots_per_day = item.integer(DCM_NumberOfFractionPatternDigitsPerDay, 1);
  if (group.slots_per_day < 1 || group.slots_per_day > most_slots_per_day ||
      pattern.size() % (days_in_a_week * group.slots_per_day) != 0 ||
      pattern.find_first_not_of("01") != std::string::npos ||
      pattern.find('1') == std::string::npos)
    throw InputError(item.file(), "the FractionPattern is not that of whole weeks", export_again);
}

/// `of_plan` is the prescription of the whole plan if that has but this group, and else 0.
FractionGroup read_group(const DicomItem &item, const std::set<long> &idle_beams, double of_plan,
                         const std::string &name)
{
  constexpr long most_fractions = 1000;
  FractionGroup group = {item.integer(DCM_FractionGroupNumber),
                         item.integer(DCM_NumberOfFractionsPlanned)};
  if (group.n_fractions < 0 || group.n_fractions > most_fractions)
    throw InputError(item.file(), format("the plan has {} fractions", group.n_fractions),
                     export_again);
  read_pattern(item, group);

  double of_beams = 0;
  for (const DicomItem &beam : item.items(DCM_ReferencedBeamSequence)) {
    const long number = beam.integer(DCM_ReferencedBeamNumber);
    if (idle_beams.count(number) == 0 && beam.number(DCM_BeamMeterset) != 0)
      group.beams.push_back(number);
    of_beams += beam.number(DCM_BeamDose).value_or(0);
  }
  const double own = prescription_among(item.items(DCM_ReferencedDoseReferenceSequence));
  const double prescribed =
      group.n_fractions == 0 ? 0
                             : (own > 0 ? own : of_plan) / static_cast<double>(group.n_fractions);
  group.dose = prescribed > 0 ? prescribed : std::max(of_beams, 0.0);
  // Beam doses hold at some point of the target, which may get a little more or less.
  if (prescribed > 0 && of_beams > 0 && std::abs(std::log(of_beams / prescribed)) > std::log(1.07))
    logging::warn(
        format("{} prescribes {:.4g} Gy for each fraction, but its beams add up to {:.4g} "
               "Gy. The prescription counts: check that it is of this plan alone.",
               name, prescribed, of_beams));
  return group;
}
} // namespace

std::vector<FractionGroup> read_fraction_groups(const std::string &file, const std::string &name)
{
  return in_isolation<std::vector<FractionGroup>>(file, [&] {
    constexpr std::size_t most_groups = 100;
    const DicomFile dicom(file, DicomFile::Extent::whole);
    const DicomItem plan = dicom.data();
    const std::vector<DicomItem> items = plan.items(DCM_FractionGroupSequence);
    if (items.empty() || items.size() > most_groups)
      throw InputError(file, format("the plan has {} groups of fractions", items.size()),
                       export_again);
    const double of_plan =
        items.size() == 1 ? prescription_among(plan.items(DCM_DoseReferenceSequence)) : 0;
    const std::set<long> idle_beams = find_idle_beams(plan);
    std::vector<FractionGroup> groups;
    for (const DicomItem &item : items)
      groups.push_back(read_group(item, idle_beams, of_plan, name));
    return groups;
  });
}
} // namespace oncoqmc
