#include <oncoqmc/base/runtime.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/study_commands.h>
#include <oncoqmc/library/call.h>
#include <oncoqmc/library/host_process.h>
#include <oncoqmc/output/result_arrays.h>

namespace oncoqmc {
namespace {
// The program's parser makes these checks for the command line.

void check_files(const std::string &command, std::size_t count)
{
  const auto require = [&](bool holds, const std::string &remedy) {
    if (!holds)
      throw InputError(command, format("the number of files is {}", count), remedy);
  };
  if (command == "compare")
    require(count >= 2 && count <= 32, "Give a parameter file for each of 2 to 32 plans");
  else if (command == "select")
    require(count >= 2 && count <= 32, "Give a parameter file for each of 2 to 32 models");
  else if (command == "cohort")
    require(count == 2, "Give a parameter file and a table of patients");
  else
    require(count == 1, "Give one parameter file");
}

void check_options(const Options &options)
{
  if (options.resume && options.overwrite)
    throw InputError("resume", "it excludes overwrite", "Choose one of them");
  if (options.resume && options.output.empty())
    throw InputError("resume", "there is no output folder to resume from", "Name it as the output");
  const bool is_in_range = options.tolerance >= 1e-15 && options.tolerance <= 1;
  if (options.tolerance != 0 && !is_in_range)
    throw InputError("tolerance", format("{} is not a number from 1e-15 to 1", options.tolerance),
                     "Give a relative error, such as 0.001");
}

/// For the log.
std::string describe(const std::string &command, const StudyOptions &options)
{
  std::string line = format("{} {}", command, join(options.files, " "));
  for (const std::string &assignment : options.set)
    line += " --set " + assignment;
  return line + ", through the library";
}
} // namespace

Results study(const std::string &command, const std::vector<std::string> &files,
              const Options &options)
{
  check_files(command, files.size());
  check_options(options);
  const Call call(options);
  const OwnCommunicator world(options.communicator, MPI_COMM_WORLD);
  const auto arrays = std::make_shared<ResultArrays>();
  Results results = {"", arrays};
  call.run(world.comm, [&] {
    const StudyOptions translated = {options, files, /*writes_by_default=*/false, world.comm,
                                     arrays.get()};
    begin_log(describe(command, translated), size_of(world.comm));
    results.json = run_study_command(command, translated).text();
    broadcast(results.json, 0, world.comm);
  });
  return results;
}
} // namespace oncoqmc
