#pragma once

#include <oncoqmc/oncoqmc.h>

#include <boost/core/noncopyable.hpp>

namespace oncoqmc {
/// While this lives, the name of each of these files serves wherever that of an input file does.
/// There is one at a time, as there is one call of the library.
class MemoryFiles : boost::noncopyable {
public:
  explicit MemoryFiles(const std::vector<MemoryFile> &files);
  ~MemoryFiles();
};

/// Whether a name has the form of such a file's.
bool is_in_memory(const std::string &file);

/// The path by which the system opens a file. For one on a disk, that is its name.
std::string system_path(const std::string &file);

/// Where the relative paths within a file start. For one in memory, that is the working directory.
std::string base_of_paths_in(const std::string &file);
} // namespace oncoqmc
