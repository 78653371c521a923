#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/runtime.h>
#include <oncoqmc/cli/command_line.h>
#include <oncoqmc/cli/program.h>

#include <unistd.h>

#include <csignal>
#include <iostream>

namespace oncoqmc {
namespace {
/// Prints an error once. Most errors reach all ranks, which then end in order. A rank that finds
/// itself alone with one aborts the others, so that none waits for ever.
int report(const std::string &message, int status, MPI_Comm meeting_point)
{
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(meeting_point, &request);
  int all_arrived = 0;
  for (const Stopwatch waited; all_arrived == 0 && waited.seconds() < 5; usleep(1000))
    MPI_Test(&request, &all_arrived, MPI_STATUS_IGNORE);

  if (is_root() || all_arrived == 0) {
    logging::record("Error: " + message);
    std::cerr << "Error: " + message + '\n';
  }
  if (all_arrived == 0)
    MPI_Abort(MPI_COMM_WORLD, status);
  return status;
}
} // namespace

int run_program(int argc, char **argv)
{
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const Runtime runtime(argc, argv);
  std::signal(SIGXFSZ, SIG_IGN); // A limit on file sizes then shows as an error of the write.
  MPI_Comm meeting_point = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting_point);

  int status = 0;
  try {
    execute(arguments);
  } catch (const InputError &error) {
    status = report(error.what(), 2, meeting_point);
  } catch (const std::bad_alloc &) {
    status = report(out_of_memory, 1, meeting_point);
  } catch (const std::exception &error) {
    status = report(error.what(), 1, meeting_point);
  }
  MPI_Comm_free(&meeting_point);
  return status;
}
} // namespace oncoqmc
