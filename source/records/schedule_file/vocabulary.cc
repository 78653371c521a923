#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/table_patients.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/words.h>
#include <oncoqmc/records/schedule_file/vocabulary.h>

namespace oncoqmc {
namespace {
constexpr const char *radiation_words =
    "radiotherapy, rt, radiation, radio, xrt, ebrt, imrt, vmat, srs, srt, sbrt, 3dcrt, photon, "
    "photons, proton, protons, irradiation";
constexpr const char *drug_words = "chemotherapy, ct, chemo, tmz, temozolomide, temodal, temodar";
constexpr const char *omission_words =
    "cancelled, canceled, missed, skipped, omitted, held, withheld, refused, noshow, deleted, void";
constexpr const char *delivery_words = "delivered, given, completed, complete, done, treated, "
                                       "administered, performed, actual, received";
constexpr const char *plan_words =
    "planned, scheduled, prescribed, prescription, pending, booked, rx";
constexpr const char *fraction_words = "fraction, fractions, fx, fxs, fr, frac, session, sessions";

using Role = Column::Role;

Role dose_role(Words &words, Column &column)
{
  // Doses of other kinds than the physical one that the tumour gets.
  if (words.has("rate, bed, eqd2, mu, %, percent, max, maximum, min, minimum, oar, limit, "
                "constraint, reduction, level, remaining"))
    return Role::unknown;
  column.per_fraction = words.has(format("{}, daily, day, single, each", fraction_words));
  column.planned = words.has(plan_words);
  column.delivered = words.has(delivery_words);
  const bool radiation = words.has(radiation_words),
             drug = words.has(format("{}, drug", drug_words));
  if (radiation != drug)
    column.therapy = radiation ? Therapy::radiation : Therapy::drug;
  const bool cumulative =
      words.has("cumulative, cumulated, accumulated, running, cum, cumul, far, date");
  const bool total = words.has("total, course, overall, sum");
  words.has("per, in, of, or, so, to, value, physical, m2, m, 2, m\u00B2, kg, rbe");
  column.has_other_words = !words.rest.empty();
  return cumulative                      ? Role::cumulative_dose
         : total && !column.per_fraction ? Role::total_dose
                                         : Role::dose;
}

std::optional<Event> find_event(Words words)
{
  if (words.has("since, after, post, from")) // The event is then where the days count from.
    return std::nullopt;
  if (words.has("scan, scans, mri, mr, imaging, image, exam, examination, acquisition, series"))
    return Event::scan;
  if (words.has("surgery, operation, op, resection, biopsy, diagnosis, dx, death, progression, "
                "recurrence, relapse, survival, enrolment, enrollment, consent, inclusion, "
                "randomisation, randomization, admission, discharge, report, export, exported, "
                "created, modified, entered, segmentation, contact"))
    return Event::other;
  if (words.has(
          format("{}, {}, {}, treatment, therapy", radiation_words, drug_words, fraction_words)) &&
      !words.has("ct")) // That may be a scan.
    return Event::treatment;
  return std::nullopt;
}

Role time_role(Words &words, Column &column)
{
  column.event = find_event(words);
  const bool is_date = words.has("date, dates, datetime, timestamp, datum");
  if (words.has("end, stop, last, finish, until, completion") || words.are("to, to date, to day"))
    return Role::end;
  for (const auto &word : words.all)
    if (const auto unit = to_time_unit(word); unit && words.has(word) && word != "day")
      column.time_unit = unit;
  words.has(
      "day, time, t, start, begin, first, from, treatment, therapy, dose, of, in, since, after, "
      "number, no, elapsed, study, administration, delivery, service, appointment, local, utc, "
      "yyyy, mm, dd, hh, ss, yyyymmdd, iso");
  for (const char *list : {fraction_words, delivery_words, plan_words, radiation_words})
    words.has(list);
  column.has_other_words = !words.rest.empty();
  return is_date ? Role::date : Role::day;
}

Role find_role(Words words, Column &column)
{
  if (rate_patient_title(column.title) != PatientTitle::no)
    return Role::patient;
  if (speaks_of_patient(column.title)) // Such as the patient's weight.
    return Role::note;
  if (words.has(
          "note, notes, comment, comments, remark, remarks, description, physician, doctor, "
          "oncologist, therapist, operator, machine, linac, room, hospital, institution, sex, "
          "gender, age, weekday, unnamed") ||
      words.are(
          "day of week, day of the week, row, index, #, no, nr, diagnosis, technique, energy"))
    return Role::note;
  if (words.has("unit, units, uom") && !column.unit)
    return words.has("time")                 ? Role::time_unit
           : words.has("monitor, treatment") ? Role::note
                                             : Role::unit;

  const bool dose =
      words.has("dose, doses, dosage, amount, concentration, dosis, gy, cgy, mgy, gray, mg");
  const bool time = Words(words).has("date, dates, datetime, timestamp, datum, time, day, days");
  if (dose &&
      !words.are(
          "dose date, dose day, dose time, date of dose, dose number, dose no, number of doses"))
    return dose_role(words, column);
  if (time && words.has("duration, length, interval, every, per, beam"))
    return Role::unknown;
  if (time ||
      words.are(
          "t, t d, t h, t s, start, begin, from, end, stop, until, to, hours, seconds, minutes"))
    return time_role(words, column);
  if (dose || words.has(fraction_words) || words.are("nfx, nfractions")) {
    const bool counts =
        words.has("fractions, fxs, sessions, doses, nfx, nfractions, count, total, n") ||
        words.are("fx, # fx, num fx");
    return words.has("per") ? Role::unknown : counts ? Role::fraction_count : Role::fraction_number;
  }
  if (words.has("beam, field, arc") && !words.has("energy, size, type, weight, angle"))
    return Role::beam;
  if (words.has(omission_words))
    return Role::omission;
  if (words.has("status, state") || words.has(delivery_words))
    return Role::status;
  if (words.has("site, location, intent"))
    return Role::unknown;
  return words.has("therapy, treatment, type, modality, drug, agent, medication, intervention")
             ? Role::therapy
             : Role::unknown;
}
} // namespace

std::optional<DoseUnit> find_dose_unit(const std::string &text)
{
  static const Regex gray(R"((?:^|[^a-z])(c|centi|m|milli)?-?(?:gy|grays?)e?(?![a-z]))");
  static const Regex mass(
      R"((?:^|[^a-z])(mg|mcg|ug|\xC2\xB5g|g)(?:[/_ ]?(?:per[_ ])?(m\^?(?:2|\xC2\xB2)|kg))?(?![a-z]))");
  static const Regex glued("([a-z]{3})(c?Gy|Mg)");
  const std::string folded = fold(std::regex_replace(
      replace_all(replace_all(text.substr(0, 200), "CGy", "_cGy"), "cGy", "_cgy"), glued, "$1_$2"));
  std::smatch parts;
  if (std::regex_search(folded, parts, gray)) {
    const std::string prefix = parts.str(1).substr(0, 1);
    return {{Therapy::radiation, prefix + "gy", prefix.empty() ? 1 : prefix == "c" ? 1e-2 : 1e-3}};
  }
  if (std::regex_search(folded, parts, mass))
    return {{Therapy::drug,
             parts.str(1) + (!parts[2].matched  ? ""
                             : parts[2] == "kg" ? "/kg"
                                                : "/m2"),
             1}};
  return std::nullopt;
}

std::optional<DoseUnit> to_dose_unit(const std::string &text)
{
  Words words(lower_case(text));
  words.has(fraction_words);
  words.has("gy, cgy, mgy, gye, gray, grays, centigray, milligray, rbe, mg, mcg, ug, \u00B5g, g, "
            "m2, m, 2, "
            "m\u00B2, kg, per, day, d, in");
  return words.rest.empty() ? find_dose_unit(text) : std::nullopt;
}

bool says_no_unit(const std::string &text)
{
  const Words words(text);
  return words.all.empty() || words.are("1, none, relative");
}

std::optional<double> to_time_unit(const std::string &text)
{
  const Words words(text);
  for (const auto &[names, days] : {std::pair("d, day, days", 1.0),
                                    {"h, hr, hrs, hour, hours", 1.0 / 24},
                                    {"min, mins, minute, minutes", 1.0 / 1440},
                                    {"s, sec, secs, second, seconds", 1.0 / 86400},
                                    {"ms, milliseconds", 1e-3 / 86400},
                                    {"w, wk, wks, week, weeks", 7.0}})
    if (words.are(names))
      return days;
  return std::nullopt;
}

bool names_uneven_time_unit(const std::string &text)
{
  return Words(text).has("month, months, mo, mos, mth, mths, monate, year, years, yr, yrs, jahre");
}

std::optional<Therapy> to_therapy(const std::string &text)
{
  Words words(text);
  const bool radiation = words.has(format("{}, external, beam", radiation_words));
  const bool drug = words.has(drug_words);
  words.has("therapy, treatment, boost, adjuvant, concurrent, concomitant, oral, fraction");
  if (radiation == drug || !words.rest.empty())
    return std::nullopt;
  return radiation ? Therapy::radiation : Therapy::drug;
}

std::optional<bool> is_given(const std::string &status)
{
  Words words(status);
  if (words.are("no, n, false, 0, no show, entered in error") || words.has(omission_words))
    return false;
  const bool negated = words.has("not");
  if (words.has(format("{}, {}, yes, y, true, 1, x, ok", delivery_words, plan_words)) &&
      words.rest.empty())
    return !negated;
  return std::nullopt;
}

bool mentions_omission(const std::string &note)
{
  Words words(note);
  return words.has(omission_words) || words.has("partial, partially, aborted, interrupted") ||
         (words.has("not") && words.has(delivery_words));
}

Column::Column(const std::string &title) : title(title), unit(find_dose_unit(title))
{
  role = find_role(Words(title), *this);
}

bool is_known_title(const std::string &title)
{
  return Column(title).role != Role::unknown;
}
} // namespace oncoqmc
