#include <oncoqmc/base/archive.h>
#include <oncoqmc/base/interruption.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cohort/records.h>
#include <oncoqmc/estimation/stop_signals.h>
#include <oncoqmc/setup/identity.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
namespace fs = std::filesystem;

constexpr char between_warnings = '\f'; // They may have several lines.

/// The keys of format 1 list every parameter of their release, and these came later.
bool is_new_and_unused(const Parameter &parameter)
{
  if (parameter.path == "Sampling/Effective samples")
    return parameter.value == "0";
  return parameter.value.empty() &&
         (starts_with(parameter.path, "Equations/") || parameter.path == "Scans/Shown");
}

/// A tolerance that is not set may have become auto, and was the default in earlier keys.
std::string value_in_key(const Parameter &parameter)
{
  const bool is_unset_tolerance = parameter.path == "Solver/Tolerance" && parameter.origin.empty();
  return is_unset_tolerance ? format("{}", SolverSettings().tolerance) : parameter.value;
}

/// All that a result may depend on: the content of the files, and every parameter, since a record,
/// unlike a checkpoint, cannot be extended to more points.
std::string key_of(const StudyInputs &inputs)
{
  Identity identity = identify(inputs);
  identity.erase(spelling_of_patient); // The parameters below have it.
  std::string key = to_text(identity) + to_text(identify_target(inputs));
  for (const Parameter &parameter : inputs.settings.parameters)
    if (parameter.influence != affects::nothing && !is_new_and_unused(parameter))
      key += format("{}={}\n", parameter.path, value_in_key(parameter));
  return key;
}

std::string file_for(const std::string &key, const CheckpointFolder &folder)
{
  constexpr std::uint64_t thirteen_digits = 10'000'000'000'000;
  return format("{}/checkpoint-cohort-{:013}.bin", folder.path,
                hash_bytes(key.data(), key.size()) % thirteen_digits);
}

/// A summary lists the hashes of the other results, so it stands for its whole folder.
std::vector<std::uint64_t> hashes_of(const std::vector<std::string> &summaries)
{
  std::vector<std::uint64_t> hashes;
  for (const std::string &summary : summaries)
    hashes.push_back(fs::is_regular_file(summary) ? hash_file(summary) : 0);
  return hashes;
}

/// For a record without hashes. It was written after its summaries, and before any other study's.
bool are_older(const std::vector<std::string> &summaries, const std::string &file)
{
  return std::all_of(summaries.begin(), summaries.end(), [&](const std::string &summary) {
    return fs::is_regular_file(summary) &&
           fs::last_write_time(summary) <= fs::last_write_time(file);
  });
}

bool has_images(const StudyInputs &inputs)
{
  return !inputs.settings.model.initial_condition.image.empty() ||
         (inputs.scans && !inputs.scans->are_volumes());
}

/// Nothing if the patient's folder has held another study since, or is gone.
std::optional<Record> read_record(const std::string &file, const std::string &key,
                                  const std::vector<std::string> &summaries, bool is_from_images)
{
  if (std::error_code absent; !fs::exists(file, absent))
    return std::nullopt;
  try {
    ArchiveReader archive(file, stored::cohort_record);
    const bool has_wrong_scores = is_from_images && !archive.has(stored::right_scores_of_images);
    if (has_wrong_scores || archive.read<std::string>() != key)
      return std::nullopt;
    Record record;
    record.warnings = split(archive.read<std::string>(), between_warnings);
    record.numbers = archive.read<std::vector<double>>();
    record.has_evidence = archive.has(stored::evidence_of_patient);
    const bool agrees_with_folder =
        archive.has(stored::hashes_of_summaries)
            ? archive.read<std::vector<std::uint64_t>>() == hashes_of(summaries)
            : are_older(summaries, file);
    return agrees_with_folder ? std::optional(record) : std::nullopt;
  } catch (const DamagedArchive &) {
    return std::nullopt;
  }
}

void write_record(const std::string &file, const std::string &key, const Record &record,
                  const std::vector<std::string> &summaries)
{
  ArchiveWriter archive(file, stored::cohort_record);
  archive.write(key);
  archive.write(join(record.warnings, {&between_warnings, 1}));
  archive.write(record.numbers);
  archive.write(hashes_of(summaries));
  archive.commit();
}

void share(Record &record, unsigned root, MPI_Comm comm)
{
  std::string warnings = join(record.warnings, {&between_warnings, 1});
  broadcast(warnings, root, comm);
  record.warnings = split(warnings, between_warnings);
  broadcast(record.error, root, comm);
  broadcast(record.numbers, root, comm);
  broadcast_bytes(&record.has_evidence, sizeof record.has_evidence, root, comm);
}

/// One group's work on its patients. All methods are collective over the group.
class Worker {
public:
  Worker(const PatientTask &task, MPI_Comm group, const CheckpointFolder &folder)
      : task(task), group(group), folder(folder)
  {
  }

  /// Complete on the group's first rank.
  Record obtain(std::size_t patient, const std::string &name)
  {
    const logging::Aside aside;
    const logging::Session session;
    std::string key;
    std::vector<std::string> summaries;
    Record record;
    try {
      StudySettings settings;
      collectively(group, [&] { settings = task.settings_of(patient); });
      std::optional<StudyInputs> inputs;
      settings.with_origins([&] { inputs.emplace(StudyInputs::read(settings, group)); });
      key = format("{} of {}\n{}", task.name, name, key_of(*inputs));
      if (task.summaries)
        summaries = task.summaries(patient, *inputs);
      if (load(key, summaries, has_images(*inputs), record))
        return record;
      settings.with_origins([&] { record.numbers = task.work(patient, *inputs); });
    } catch (const std::exception &error) {
      record.error = message_of(error);
    }
    record.warnings = session.warnings();
    // An error is not saved: its cause may be mended by the next run.
    if (record.error.empty() && !folder.path.empty())
      on_first_rank(group, [&] { write_record(file_for(key, folder), key, record, summaries); });
    return record;
  }

  bool must_stop() const
  {
    return on_any_rank(StopSignals::is_requested() || InterruptionCheck::says_stop(), group);
  }

private:
  bool load(const std::string &key, const std::vector<std::string> &summaries, bool is_from_images,
            Record &record) const
  {
    std::optional<Record> saved;
    if (folder.resumes)
      on_first_rank(group, [&] {
        saved = read_record(file_for(key, folder), key, summaries, is_from_images);
      });
    record = saved.value_or(Record());
    return on_any_rank(saved.has_value(), group);
  }

  const PatientTask &task;
  MPI_Comm group;
  const CheckpointFolder &folder;
};
} // namespace

std::vector<Record> for_each_patient(const PatientTable &table, const PatientTask &task,
                                     const ProcessGroups &groups, const CheckpointFolder &folder)
{
  std::optional<StopSignals> signals;
  if (!folder.path.empty() && !InterruptionCheck::is_present())
    signals.emplace();

  // The groups do not wait for each other, so the first one's progress stands for that of all.
  const std::size_t n_patients = table.rows.size();
  std::vector<Record> records(n_patients);
  Worker worker(task, groups.group, folder);
  groups.run([&] {
    ProgressBar progress(0, n_patients, "patients");
    for (std::size_t patient = groups.index; patient < n_patients; patient += groups.count) {
      records[patient] = worker.obtain(patient, table.rows[patient].folder);
      if (worker.must_stop())
        throw Failure("stopped early; the patients so far are saved.\n  Continue with --resume.");
      progress.update(std::min<std::size_t>(patient + groups.count, n_patients));
    }
  });

  for (std::size_t patient = 0; patient < n_patients; ++patient)
    share(records[patient], patient % groups.count * size_of(groups.group), groups.world);
  return records;
}
} // namespace oncoqmc
