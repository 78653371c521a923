#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/runtime.h>
#include <oncoqmc/cli/command_line.h>
#include <oncoqmc/cli/program.h>

#include <csignal>
#include <iostream>

namespace oncoqmc {
int run_program(int argc, char **argv)
{
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const Runtime runtime(argc, argv);
  const logging::Session session; // It outlives the study's, so that an error reaches the log.
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on file sizes then shows as an error of the write.
  MPI_Comm meeting_point = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting_point);

  int status = 0;
  try {
    execute(arguments);
  } catch (const std::exception &error) {
    // Most errors reach all ranks, which then end in order, and the first prints the message.
    status = exit_status_of(error);
    meet_or_abort(meeting_point, message_of(error), status);
    if (is_root()) {
      logging::record("Error: " + message_of(error));
      std::cerr << "Error: " + message_of(error) + '\n';
    }
  }
  MPI_Comm_free(&meeting_point);
  return status;
}
} // namespace oncoqmc
