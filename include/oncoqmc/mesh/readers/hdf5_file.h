#pragma once

#include <string>
#include <vector>

namespace oncoqmc {
// HDF5 crashes or hangs on some damaged files, so these functions run it in a child process.

/// A table of numbers, row by row.
struct Dataset {
  std::vector<double> values;
  std::size_t n_columns = 1;
};

/// The paths of all groups and datasets, without a leading slash.
std::vector<std::string> list_hdf5(const std::string &file);

Dataset read_hdf5(const std::string &file, const std::string &path);
} // namespace oncoqmc
