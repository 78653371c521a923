#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cohort/cohort.h>
#include <oncoqmc/cohort/records.h>
#include <oncoqmc/inference/findings_reader.h>
#include <oncoqmc/study/opening.h>

#include <cstring>

namespace oncoqmc {
namespace {
using Assignments = std::vector<Assignment>;

/// A record is a list of doubles, and so are these structures: they go into it as they are.
template <typename Plain>
void append_plain(Vector &numbers, const Plain &plain)
{
  std::array<double, sizeof(Plain) / sizeof(double)> raw = {};
  std::memcpy(raw.data(), &plain, sizeof plain);
  numbers.insert(numbers.end(), raw.begin(), raw.end());
}

template <typename Plain>
Plain read_plain(FindingsReader &reader)
{
  Plain plain = {};
  std::memcpy(static_cast<void *>(&plain), reader.numbers(sizeof(Plain) / sizeof(double)).data(),
              sizeof plain);
  return plain;
}

Vector to_numbers(const PatientOutcome &outcome, const Coverages &coverages,
                  const PairableEstimate &log_evidence, const PatientHindcasts &scans)
{
  Vector numbers = {static_cast<double>(scans.hindcasts.size())};
  for (const Hindcast &hindcast : scans.hindcasts)
    append_plain(numbers, hindcast);
  append_plain(numbers, outcome);
  append_plain(numbers, coverages);
  numbers.push_back(log_evidence.value);
  numbers.push_back(static_cast<double>(log_evidence.errors.size()));
  numbers.insert(numbers.end(), log_evidence.errors.begin(), log_evidence.errors.end());
  numbers.insert(numbers.end(), scans.volumes.begin(), scans.volumes.end());
  return numbers;
}

CohortPatient to_patient(const CohortRow &row, const Record &record)
{
  CohortPatient patient = {row.name, row.folder, record.error, row.warnings};
  patient.warnings.insert(patient.warnings.end(), record.warnings.begin(), record.warnings.end());
  if (!record.error.empty())
    return patient;
  FindingsReader reader(record.numbers);
  patient.scans.hindcasts.resize(reader.count());
  for (Hindcast &hindcast : patient.scans.hindcasts)
    hindcast = read_plain<Hindcast>(reader);
  patient.outcome = read_plain<PatientOutcome>(reader);
  patient.coverages = read_plain<Coverages>(reader);
  if (record.has_evidence) {
    patient.log_evidence.value = reader.number();
    patient.log_evidence.errors = reader.numbers(reader.count());
  }
  patient.scans.volumes = reader.rest();
  return patient;
}

/// A template may name files that only its patients' columns make real, so it gets no further
/// checks.
StudySettings read_template(const CohortRequest &request)
{
  StudySettings settings;
  ParameterTable table;
  settings.declare(table);
  settings.file = request.template_file;
  settings.input_files = read_parameter_file(settings.file, table);
  for (const std::string &assignment : request.overrides)
    apply_override(assignment, table);
  settings.parameters = table.parameters();
  if (request.learns) // It must know all that is uncertain.
    settings.with_origins([&] {
      const logging::Silence quiet;
      settings.read_formulas_and_spreads();
    });
  return settings;
}

/// On the first rank of the run.
PatientOutcome describe_outcome(const RunResults &run)
{
  const Forecast &forecast = run.forecast;
  const bool has_visibility = run.inputs->settings.prior.visibility.spread > 0;
  const Description &volume =
      forecast.named(has_visibility ? "visible_volume" : "tumor_volume").at_end();
  return {forecast.table.times.back(),
          volume.q05.value,
          volume.q50.value,
          volume.q95.value,
          forecast.effective_fraction,
          static_cast<double>(run.inputs->discretization->figures.dimension)};
}

/// Areas and volumes cannot be scored together.
unsigned common_dimension(const std::vector<CohortPatient> &patients, const std::string &table)
{
  const auto has_results = [](const CohortPatient &patient) { return patient.error.empty(); };
  const auto first = std::find_if(patients.begin(), patients.end(), has_results);
  if (first == patients.end()) {
    const std::string &error = patients[0].error;
    throw InputError(
        table,
        format("no patient could be studied. For {}: {}", quote(patients[0].name),
               replace_all(error.substr(0, error.find_last_not_of('.') + 1), "\n ", "")),
        "Mend the template or the table");
  }
  for (const CohortPatient &patient : patients)
    if (has_results(patient) && patient.outcome.dimension != first->outcome.dimension)
      throw InputError(
          table,
          format("only one of {} and {} has a 2D mesh", quote(first->name), quote(patient.name)),
          "Make a cohort of each kind");
  return static_cast<unsigned>(first->outcome.dimension);
}

void warn_of_patients(const std::vector<CohortPatient> &patients)
{
  std::size_t n_warned = 0;
  for (const CohortPatient &patient : patients)
    if (!patient.error.empty())
      logging::warn(format("The patient {} is left out: {}", quote(patient.name), patient.error));
    else if (!patient.warnings.empty())
      ++n_warned;
  if (n_warned > 0)
    logging::warn(format("The studies of {} of the {} patients have warnings, which the summary "
                         "and the report list.",
                         n_warned, patients.size()));
}

/// One scan mixes a grown tumour's rates up with its age, so they are not the population's.
void require_no_seeds(const StudySettings &settings)
{
  if (settings.model.initial_condition.is_grown())
    throw InputError("Initial condition/Type", "--learn does not work with a grown tumour",
                     "Learn with Type = outline");
}

class Cohort {
public:
  Cohort(const CohortRequest &request, const StudySettings &of_template, const PatientTable &table,
         MPI_Comm world, CohortStorage &storage)
      : request(request), of_template(of_template), table(table), numbers(of_template),
        groups(world, of_template.solver.ranks_per_sample), storage(storage)
  {
    if (request.learns)
      require_something_to_learn();
    folder = storage.open(of_template, table);
    logging::info(
        format("Cohort: {} patients, on {} group(s) of ranks", table.rows.size(), groups.count));
  }

  CohortResults run()
  {
    if (request.learns)
      learn();

    logging::info("Cohort: each patient's study, and the forecasts of its scans");
    const PatientTask task = {
        "study",
        [&](std::size_t patient) { return settings_of(patient, learned_without(patient)); },
        [&](std::size_t patient, const StudyInputs &inputs) { return study(patient, inputs); },
        [&](std::size_t patient, const StudyInputs &inputs) {
          return storage.summaries(table.rows[patient], !inputs.settings.target.recurrence.empty());
        }};
    const std::vector<Record> records = for_each_patient(table, task, groups, folder);

    std::vector<CohortPatient> patients;
    std::vector<PatientHindcasts> scans;
    std::vector<Coverages> coverages;
    for (std::size_t patient = 0; patient < records.size(); ++patient) {
      patients.push_back(to_patient(table.rows[patient], records[patient]));
      scans.push_back(patients.back().scans);
      coverages.push_back(patients.back().coverages);
    }
    const CohortScores scores(scans, common_dimension(patients, table.file));
    storage.keep_only(patients);
    warn_of_patients(patients);
    if (!std::all_of(records.begin(), records.end(), std::mem_fn(&Record::has_evidence)))
      logging::info("An earlier release saved some patients without their evidence, so its sum "
                    "leaves them out. Start anew to get it.");
    return {of_template, size_of(groups.world),        patients,
            scores,      compare_coverages(coverages), numbers,
            learning,    stopwatch.seconds()};
  }

private:
  void require_something_to_learn() const
  {
    require_no_seeds(of_template);
    if (numbers.size() == 0)
      throw InputError(of_template.file, "nothing is uncertain, so there is nothing to learn",
                       "Give a first guess of the Spreads, and of Scans/Visibility/Spread");
    std::vector<std::string> shared = {"Scans/Inner noise factor", "Scans/Visibility/Spread",
                                       "Equations/Parameters", "Equations/Spreads"};
    for (unsigned rate = 0; rate < Population::n_usual_rates; ++rate)
      shared.push_back(format("{}/Spread", input_sections[rate]));
    for (unsigned field = 0; field < n_fields; ++field)
      shared.push_back(format("{}/Tissue spreads", input_sections[field]));
    for (const std::string &path : numbers.parameters())
      shared.push_back(path);
    for (const std::string &path : shared)
      if (table.sets(path))
        throw InputError(
            table.file, format("--learn finds one {} for all patients, but a column sets it", path),
            "Remove the column, and put a first guess into the template");
  }

  StudySettings settings_of(std::size_t patient, Assignments own,
                            const Assignments &more = {}) const
  {
    const CohortRow &row = table.rows[patient];
    if (row.error)
      throw InputError(*row.error);
    own.insert(own.begin(), row.assignments.begin(), row.assignments.end());
    own.insert(own.end(), more.begin(), more.end());
    return StudySettings::read(request.template_file, request.overrides, own);
  }

  Assignments learned_without(std::size_t patient) const
  {
    return learning ? numbers.assignments(learning->without_patient[patient]) : Assignments();
  }

  void learn()
  {
    const auto sample_cohort = [&](const Vector &unbounded) {
      const PatientTask task = {"evidence",
                                [&](std::size_t patient) {
                                  // With the same points, the patients' sampling errors would add
                                  // up instead of cancelling.
                                  const std::string own_seed =
                                      format("{}", of_template.sampling.seed + patient);
                                  return settings_of(patient, numbers.assignments(unbounded),
                                                     {{"Scans/Held back", "0", "--learn"},
                                                      {"Scans/Forecast from", "day 0", "--learn"},
                                                      {"Sampling/Seed", own_seed, "--learn"}});
                                },
                                [](std::size_t, const StudyInputs &inputs) {
                                  require_no_seeds(inputs.settings);
                                  return PatientEvidence::sample(inputs);
                                }};
      std::vector<Vector> samples;
      for (Record &record : for_each_patient(table, task, groups, folder))
        samples.push_back(std::move(record.numbers));
      return samples;
    };
    learning = learn_population(numbers, sample_cohort, groups.world);
    if (!learning->has_converged)
      logging::warn(
          format("The learning had not settled after {} rounds. Include population.prm in "
                 "the template and learn again, or raise Sampling/Points.",
                 learning->n_rounds));
  }

  Vector study(std::size_t patient, const StudyInputs &inputs)
  {
    MPI_Comm group = groups.group;
    const auto settings_with = [&](const Assignments &more) {
      StudySettings changed;
      collectively(group, [&] { changed = settings_of(patient, learned_without(patient), more); });
      return changed;
    };

    // Patients are followed for different times, and one End time must serve them all.
    Assignments through_scans;
    if (inputs.scans && inputs.scans->last_fitted().time > inputs.settings.time.end_time)
      through_scans.push_back(
          {"Time/End time", format("{}", inputs.scans->list.back().time), "cohort"});
    const RunResults run = storage.run(table.rows[patient], settings_with(through_scans), group);
    PatientOutcome outcome = {};
    PairableEstimate log_evidence = {NAN, {}};
    on_first_rank(group, [&] {
      outcome = describe_outcome(run);
      if (run.posterior)
        log_evidence = run.posterior->log_evidence(&run.forecast);
    });

    Coverages coverages;
    if (!inputs.settings.target.recurrence.empty())
      if (const auto drawing =
              storage.target(table.rows[patient], settings_with({}), group).drawing)
        coverages = {drawing->volumes.target.coverage, drawing->volumes.standard.coverage};
    return to_numbers(outcome, coverages, log_evidence, make_hindcasts(inputs, settings_with));
  }

  const Stopwatch stopwatch = {};
  const CohortRequest &request;
  const StudySettings &of_template;
  const PatientTable &table;
  const LearnedNumbers numbers;
  const ProcessGroups groups;
  CohortStorage &storage;
  CheckpointFolder folder = {"", false};
  std::optional<Learning> learning;
};
} // namespace

// The patients share their shifts, so their errors are added shift by shift.
EvidenceOfCohort::EvidenceOfCohort(const std::vector<CohortPatient> &patients)
{
  PairableEstimate sum = {};
  for (const CohortPatient &patient : patients)
    if (!std::isnan(patient.log_evidence.value)) {
      sum.add(patient.log_evidence);
      ++n_patients;
    }
  log_evidence = sum.estimate();
}

CohortResults cohort_study(const CohortRequest &request, MPI_Comm world, CohortStorage &storage)
{
  StudySettings of_template;
  collectively(world, [&] { of_template = read_template(request); });
  return conduct(of_template, [&] {
    std::optional<PatientTable> table;
    collectively(world, [&] { table.emplace(request.table_file); });
    return Cohort(request, of_template, *table, world, storage).run();
  });
}
} // namespace oncoqmc
