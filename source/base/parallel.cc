#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>

#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <numeric>

namespace oncoqmc {
namespace {
constexpr std::size_t piece = 1 << 30; // MPI counts are ints.
} // namespace

unsigned rank_in(MPI_Comm comm)
{
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

unsigned size_of(MPI_Comm comm)
{
  int size = 0;
  MPI_Comm_size(comm, &size);
  return size;
}

bool is_root()
{
  int initialized = 0;
  MPI_Initialized(&initialized);
  return initialized == 0 || rank_in(MPI_COMM_WORLD) == 0;
}

void reduce(std::vector<double> &values, MPI_Op operation, MPI_Comm comm)
{
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, operation,
                comm);
}

double reduce(double value, MPI_Op operation, MPI_Comm comm)
{
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, comm);
  return value;
}

Lanes reduce(Lanes values, MPI_Op operation, MPI_Comm comm)
{
  MPI_Allreduce(MPI_IN_PLACE, values.data(), n_lanes, MPI_DOUBLE, operation, comm);
  return values;
}

void sum_over_ranks(std::vector<Lanes> &values, MPI_Comm comm)
{
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(n_lanes * values.size()), MPI_DOUBLE,
                MPI_SUM, comm);
}

bool on_any_rank(bool condition, MPI_Comm comm)
{
  return reduce(condition ? 1 : 0, MPI_MAX, comm) > 0;
}

void broadcast_bytes(void *data, std::size_t size, unsigned root, MPI_Comm comm)
{
  for (std::size_t done = 0; done < size; done += piece)
    MPI_Bcast(static_cast<char *>(data) + done, static_cast<int>(std::min(piece, size - done)),
              MPI_BYTE, static_cast<int>(root), comm);
}

void send_bytes(const void *data, std::size_t size, unsigned receiver, MPI_Comm comm)
{
  for (std::size_t done = 0; done < size; done += piece)
    MPI_Send(static_cast<const char *>(data) + done, static_cast<int>(std::min(piece, size - done)),
             MPI_BYTE, static_cast<int>(receiver), 0, comm);
}

void receive_bytes(void *data, std::size_t size, unsigned sender, MPI_Comm comm)
{
  for (std::size_t done = 0; done < size; done += piece)
    MPI_Recv(static_cast<char *>(data) + done, static_cast<int>(std::min(piece, size - done)),
             MPI_BYTE, static_cast<int>(sender), 0, comm, MPI_STATUS_IGNORE);
}

std::vector<double> gather(const std::vector<double> &values, MPI_Comm comm)
{
  const int count = static_cast<int>(values.size());
  std::vector<int> counts(rank_in(comm) == 0 ? size_of(comm) : 0), offsets(counts.size() + 1);
  MPI_Gather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, 0, comm);
  std::partial_sum(counts.begin(), counts.end(), offsets.begin() + 1);
  std::vector<double> all(offsets.back());
  MPI_Gatherv(values.data(), count, MPI_DOUBLE, all.data(), counts.data(), offsets.data(),
              MPI_DOUBLE, 0, comm);
  return all;
}

void collectively(MPI_Comm comm, const std::function<void()> &work)
{
  // An InputError travels as its three texts, any other error as its message alone.
  std::string where, cause, remedy;
  try {
    work();
  } catch (const InputError &error) {
    where = error.where;
    cause = error.cause;
    remedy = error.remedy;
  } catch (const std::exception &error) {
    cause = message_of(error);
  }
  const unsigned none = size_of(comm);
  const auto culprit =
      static_cast<unsigned>(reduce(cause.empty() ? none : rank_in(comm), MPI_MIN, comm));
  if (culprit == none)
    return;
  for (std::string *text : {&where, &cause, &remedy})
    broadcast(*text, culprit, comm);
  if (remedy.empty())
    throw Failure(cause);
  throw InputError(where, cause, remedy);
}

void on_first_rank(MPI_Comm comm, const std::function<void()> &work)
{
  collectively(comm, [&] {
    if (rank_in(comm) == 0)
      work();
  });
}

void meet_or_abort(MPI_Comm comm, const std::string &message, int status)
{
  constexpr double patience = 10; // Seconds.
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &request);
  for (const Stopwatch waited; waited.seconds() < patience; usleep(1000)) {
    int all_arrived = 0;
    MPI_Test(&request, &all_arrived, MPI_STATUS_IGNORE);
    if (all_arrived != 0)
      return;
  }
  logging::record("Error: " + message);
  std::cerr << "Error: " + message + '\n';
  MPI_Abort(MPI_COMM_WORLD, status);
}

ProcessGroups::ProcessGroups(MPI_Comm world, unsigned ranks_per_sample)
    : world(world), index(rank_in(world) / ranks_per_sample),
      count(size_of(world) / ranks_per_sample)
{
  if (size_of(world) % ranks_per_sample != 0)
    throw InputError("Solver/Ranks per sample",
                     format("the number of ranks, {}, does not divide into groups of {}",
                            size_of(world), ranks_per_sample),
                     format("Start a multiple of {} ranks with mpirun -n", ranks_per_sample));
  MPI_Comm_split(world, static_cast<int>(index), 0, &group);
  MPI_Comm_split(world, static_cast<int>(rank_in(group)), 0, &peers);
  MPI_Comm_dup(group, &quiet_group);
  MPI_Comm_dup(world, &quiet_world);
}

void ProcessGroups::run(const std::function<void()> &work) const
{
  run(work, quiet_group);
}

void ProcessGroups::run_in_step(const std::function<void()> &work) const
{
  run(work, quiet_world);
}

void ProcessGroups::run(const std::function<void()> &work, MPI_Comm meeting_point) const
{
  collectively(world, [&] {
    try {
      work();
    } catch (const std::exception &error) {
      meet_or_abort(meeting_point, message_of(error), exit_status_of(error));
      throw;
    }
    MPI_Request request = MPI_REQUEST_NULL; // It has to match the barrier of a failing rank.
    MPI_Ibarrier(meeting_point, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
  });
}

void ProcessGroups::run_on_first(const std::function<void()> &work) const
{
  if (size_of(group) == 1)
    return on_first_rank_with_threads(world, work);
  run([&] {
    if (index == 0)
      work();
  });
}

ProcessGroups::~ProcessGroups()
{
  MPI_Comm_free(&quiet_world);
  MPI_Comm_free(&quiet_group);
  MPI_Comm_free(&peers);
  MPI_Comm_free(&group);
}
} // namespace oncoqmc
