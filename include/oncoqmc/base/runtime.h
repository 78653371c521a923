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

/// The program's version and, if it was built from a checkout, its revision.
std::string program_version();

/// The names and versions of the program and of the libraries that shape its results.
std::vector<std::pair<std::string, std::string>> versions();
} // namespace oncoqmc
