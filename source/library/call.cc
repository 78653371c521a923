#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/interruption.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/memory_files.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/estimation/stop_signals.h>
#include <oncoqmc/library/call.h>
#include <oncoqmc/library/host_process.h>

#include <iostream>

namespace oncoqmc {
namespace {
thread_local bool is_within_call = false;

/// The first rank of a call speaks for it, whichever rank of the whole job that is.
logging::Sink choose_sink(const Options &options, MPI_Comm world)
{
  if (rank_in(world) > 0)
    return [](const std::string &, bool) {};
  if (options.show || is_root())
    return options.show;
  return [](const std::string &line, bool is_warning) {
    (is_warning ? std::cerr : std::cout) << line + '\n' << std::flush;
  };
}
} // namespace

std::recursive_timed_mutex &library_mutex()
{
  static std::recursive_timed_mutex mutex;
  return mutex;
}

Call::Call(const Options &options) : options(options), turn(library_mutex(), std::defer_lock)
{
  if (is_within_call)
    throw Failure("OncoQMC was called from within one of its own calls.\n  Let that return first.");
  while (!turn.try_lock_for(std::chrono::milliseconds(100)))
    if (options.must_stop && options.must_stop())
      throw Failure("interrupted by the caller.");
  if (has_mpi_ended())
    throw Failure("MPI has been finalized.\n  Finalize it only after the last call of OncoQMC.");
  is_within_call = true;
}

Call::~Call()
{
  logging::set_sink(nullptr);
  is_within_call = false;
}

void Call::run(MPI_Comm world, const std::function<void()> &work) const
{
  const ProgramNumerics numerics;
  const InterruptionCheck interruption(options.must_stop, size_of(world));
  StopSignals::forget_request();
  logging::set_quiet(options.quiet);
  logging::set_sink(choose_sink(options, world));

  const logging::Session session; // It outlives the study's, so that an error reaches the log.
  try {
    std::optional<MemoryFiles> in_memory;
    collectively(world, [&] { in_memory.emplace(options.in_memory); });
    work();
  } catch (const std::exception &error) {
    logging::record("Error: " + message_of(error));
    if (dynamic_cast<const InputError *>(&error))
      throw;
    throw Failure(message_of(error));
  }
}
} // namespace oncoqmc
