#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/folder_storage.h>
#include <oncoqmc/output/cohort_delivery.h>
#include <oncoqmc/output/delivery.h>

#include <filesystem>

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
    if (path.empty())
      return CohortStorage::open(of_template, table);

    OutputFolder::Claim claim = {options.learn ? "cohort --learn" : "cohort", mode_of(options),
                                 of_template.input_files, false};
    claim.inputs.push_back(table.file);
    claimed.emplace(path, std::move(claim), options.world).open();
    claimed->write_parameters(of_template);
    if (options.overwrite)
      on_first_rank(options.world, [&] {
        clear_former("patients", "run");
        clear_former("targets", "target");
      });
    return claimed->checkpoints();
  }

  RunResults run(const CohortRow &row, const StudySettings &settings, MPI_Comm group) override
  {
    if (!claimed)
      return CohortStorage::run(row, settings, group);
    return conduct_in("patients/" + row.folder, "run", run_study, settings, group);
  }

  TargetResults target(const CohortRow &row, const StudySettings &settings, MPI_Comm group) override
  {
    if (!claimed)
      return CohortStorage::target(row, settings, group);
    return conduct_in("targets/" + row.folder, "target", target_study, settings, group);
  }

  const OutputFolder *folder() const { return claimed ? &*claimed : nullptr; }

private:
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
      if (!own.resume || error.where.find(own.output) == std::string::npos)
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
      logging::record("--- oncoqmc cohort");
      FolderStorage storage(command, own);
      results.emplace(study(settings, {own.world, storage}));
      deliver(*results, storage.folder());
      warnings = session.warnings();
    }
    for (const std::string &warning : warnings)
      logging::warn(warning);
    return std::move(*results);
  }

  /// The results of a patient who has left the table, or now fails, would pass for new ones.
  void clear_former(const std::string &subfolder, const std::string &command) const
  {
    std::error_code ignored;
    for (const fs::directory_entry &entry :
         fs::directory_iterator(claimed->file(subfolder), ignored)) {
      if (!fs::is_directory(entry.symlink_status()) || OwnFiles(entry.path()).command != command)
        continue;
      const logging::Aside aside;
      OutputFolder(entry.path(), {"none", OutputFolder::Mode::overwrite, {}, false}, MPI_COMM_SELF)
          .open();

      for (const char *name : {"oncoqmc.log", ".lock"})
        if (fs::is_empty(entry.path() / name, ignored))
          fs::remove(entry.path() / name);
      fs::remove(entry.path(), ignored); // Unless it holds files of the user's.
    }
  }

  const StudyOptions &options;
  std::optional<OutputFolder> claimed;
};
} // namespace

Summary run_cohort_command(const StudyOptions &options)
{
  CohortFolder storage(options);
  const CohortResults results =
      cohort_study({options.files.at(0), options.files.at(1), options.overrides, options.learn},
                   options.world, storage);
  return deliver(results, storage.folder(), options.world);
}
} // namespace oncoqmc
