#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/folder_storage.h>
#include <oncoqmc/output/cohort_delivery.h>
#include <oncoqmc/output/delivery.h>

#include <cmath>
#include <filesystem>
#include <set>

namespace oncoqmc {
namespace {
namespace fs = std::filesystem;

/// Keeps a cohort in its output folder, and each patient's study in a folder within that.
class CohortFolder : public CohortStorage {
public:
  explicit CohortFolder(const StudyOptions &options) : options(options) {}

  CheckpointFolder open(const StudySettings &of_template, const PatientTable &table) override
  {
    const std::string path = choose_output_path("cohort", options, of_template);
    OutputFolder::Claim claim = {options.learn ? "cohort --learn" : "cohort", mode_of(options),
                                 of_template.input_files, false};
    claim.inputs.push_back(table.file);
    claimed.emplace(path, std::move(claim), options.world).open();
    claimed->write_parameters(of_template);
    on_first_rank(options.world, [&] {
      if (options.overwrite)
        clear_studies();
      else if (!options.resume)
        not_to_be_replaced = list_studies();
    });
    return claimed->checkpoints();
  }

  RunResults run(const CohortRow &row, const StudySettings &settings, MPI_Comm group) override
  {
    return conduct_in("patients/" + row.folder, "run", run_study, settings, group);
  }

  TargetResults target(const CohortRow &row, const StudySettings &settings, MPI_Comm group) override
  {
    return conduct_in("targets/" + row.folder, "target", target_study, settings, group);
  }

  std::vector<std::string> summaries(const CohortRow &row, bool has_target) const override
  {
    std::vector<std::string> files = {claimed->file("patients/" + row.folder + "/summary.json")};
    if (has_target)
      files.push_back(claimed->file("targets/" + row.folder + "/summary.json"));
    return files;
  }

  void keep_only(const std::vector<CohortPatient> &patients) override
  {
    std::set<std::string> kept = not_to_be_replaced;
    for (const CohortPatient &patient : patients) {
      if (patient.error.empty())
        kept.insert("patients/" + patient.folder);
      if (!std::isnan(patient.coverages.target))
        kept.insert("targets/" + patient.folder);
    }
    on_first_rank(options.world, [&] {
      for (const std::string &study : list_studies())
        if (kept.count(study) == 0 && is_of_a_cohort(study))
          set_aside(study);
    });
  }

  const OutputFolder *folder() const { return claimed ? &*claimed : nullptr; }

private:
  static constexpr const char *mark_in_log = "--- oncoqmc cohort";

  template <typename Results>
  using Study = Results (*)(const StudySettings &, const StudyContext &);

  template <typename Results>
  Results conduct_in(const std::string &subfolder, const std::string &command, Study<Results> study,
                     const StudySettings &settings, MPI_Comm group) const
  {
    StudyOptions own;
    own.world = group;
    own.output = claimed->file(subfolder);
    own.resume = options.resume;
    own.overwrite = options.overwrite;
    try {
      return conduct_and_write(command, study, settings, own);
    } catch (const InputError &error) {
      if (!own.resume || std::string(error.what()).find(own.output) == std::string::npos)
        throw;
    }
    // What is saved there is of settings that the patient no longer has.
    own.resume = false;
    own.overwrite = true;
    return conduct_and_write(command, study, settings, own);
  }

  template <typename Results>
  static Results conduct_and_write(const std::string &command, Study<Results> study,
                                   const StudySettings &settings, const StudyOptions &own)
  {
    std::vector<std::string> warnings;
    std::optional<Results> results;
    {
      const logging::Aside aside;
      const logging::Session session;
      logging::record(mark_in_log);
      FolderStorage storage(command, own);
      results.emplace(study(settings, {own.world, storage}));
      deliver(*results, {storage.folder()});
      warnings = session.warnings();
    }
    for (const std::string &warning : warnings)
      logging::warn(warning);
    return std::move(*results);
  }

  /// The folders of patients' studies, finished or not, such as "patients/A".
  std::set<std::string> list_studies() const
  {
    std::set<std::string> studies;
    for (const char *parent : {"patients", "targets"}) {
      std::error_code absent;
      for (const auto &entry : fs::directory_iterator(claimed->file(parent), absent))
        if (fs::is_directory(entry.symlink_status()))
          studies.insert(format("{}/{}", parent, entry.path().filename().string()));
    }
    return studies;
  }

  /// A user may have run a study of their own into a folder beside the patients'.
  bool is_of_a_cohort(const std::string &study) const
  {
    const std::string log = claimed->file(study + "/oncoqmc.log");
    constexpr std::size_t enough = 1 << 16;
    return fs::is_regular_file(log) &&
           read_head(log, enough).find(mark_in_log) != std::string::npos;
  }

  /// The results of a patient who has left the table, or now fails, would pass for new ones.
  void set_aside(const std::string &study) const
  {
    const fs::path from = claimed->file(study);
    fs::path to = claimed->file("former/" + study);
    while (fs::exists(to))
      to += "-again";
    fs::create_directories(to.parent_path());
    fs::rename(from, to);
    logging::warn(
        format("{} is of no patient in the summary, and is now {}.", from.string(), to.string()));
  }

  void clear_studies() const
  {
    for (const std::string &study : list_studies()) {
      const fs::path path = claimed->file(study);
      if (!holds_study(path, starts_with(study, "patients") ? "run" : "target"))
        continue;
      logging::record("Removed the former results in " + study);
      const logging::Aside aside;
      OutputFolder(path, {"none", OutputFolder::Mode::overwrite, {}, false}, MPI_COMM_SELF).open();

      std::error_code ignored;
      for (const char *name : {"oncoqmc.log", ".lock"})
        if (fs::is_empty(path / name, ignored))
          fs::remove(path / name);
      fs::remove(path, ignored); // Unless it holds files of the user's.
    }
  }

  /// A study that has failed or was stopped has no summary, but it has locked its folder.
  static bool holds_study(const fs::path &path, const std::string &command)
  {
    const OwnFiles own(path);
    return own.command == command || (own.command.empty() && own.kinds.count(".lock") > 0);
  }

  const StudyOptions &options;
  std::optional<OutputFolder> claimed;
  /// The studies that were there, if neither --overwrite nor --resume allows to touch them.
  std::set<std::string> not_to_be_replaced;
};
} // namespace

Summary run_cohort_command(const StudyOptions &options)
{
  CohortFolder storage(options);
  CohortStorage nowhere;
  const bool writes = !options.output.empty() || options.writes_by_default;
  const CohortResults results =
      cohort_study({options.files.at(0), options.files.at(1), options.set, options.learn},
                   options.world, writes ? storage : nowhere);
  return deliver(results, storage.folder(), options.world);
}
} // namespace oncoqmc
