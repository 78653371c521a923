#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace oncoqmc {
/// Starts MPI and deal.II with one thread for each rank, and ends them again.
class Runtime {
public:
  Runtime(int &argc, char **&argv);
  ~Runtime();

private:
  struct Libraries;
  std::unique_ptr<Libraries> libraries;
};

/// Whether mpirun or the like has started this process.
bool has_mpi_launcher();

/// Sets the environment for an MPI_Init without a launcher, in which Open MPI would otherwise spend
/// a third of a second on a daemon and network probes.
void prepare_lone_mpi_process();

/// The program's version and, if it was built from a checkout, its revision.
std::string program_version();

/// The names and versions of the program and of the libraries that shape its results.
std::vector<std::pair<std::string, std::string>> versions();

/// Records the command and the versions. By these lines a log is known as ours.
void begin_log(const std::string &command, unsigned n_ranks);
} // namespace oncoqmc
