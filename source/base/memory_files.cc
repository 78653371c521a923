#include <oncoqmc/base/memory_files.h>
#include <oncoqmc/base/text.h>

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <map>

namespace oncoqmc {
namespace {
// Each is a file of the kernel's that no folder lists, so libraries that want a path can read it.
std::map<std::string, int> descriptors_of_memory_files;

void close_memory_files()
{
  for (const auto &[name, descriptor] : std::exchange(descriptors_of_memory_files, {}))
    close(descriptor);
}

void open_memory_file(const MemoryFile &file)
{
  if (!is_in_memory(file.name) || descriptors_of_memory_files.count(file.name) > 0)
    throw InputError(file.name, "a file in memory cannot have this name",
                     format("Give each its own, which starts with {}", MemoryFile::folder));
  const int descriptor = memfd_create("oncoqmc", MFD_CLOEXEC);
  descriptors_of_memory_files[file.name] = descriptor;
  for (std::string_view rest = file.content; descriptor < 0 || !rest.empty();) {
    const ssize_t written = descriptor < 0 ? -1 : write(descriptor, rest.data(), rest.size());
    if (written < 0)
      throw Failure(format("{}: cannot hold it in memory ({}).\n  Name a file on a disk instead.",
                           file.name, std::strerror(errno)));
    rest.remove_prefix(written);
  }
}
} // namespace

MemoryFiles::MemoryFiles(const std::vector<MemoryFile> &files)
{
  try {
    for (const MemoryFile &file : files)
      open_memory_file(file);
  } catch (...) {
    close_memory_files();
    throw;
  }
}

MemoryFiles::~MemoryFiles()
{
  close_memory_files();
}

bool is_in_memory(const std::string &file)
{
  return starts_with(file, MemoryFile::folder);
}

std::string system_path(const std::string &file)
{
  const auto found = descriptors_of_memory_files.find(file);
  return found == descriptors_of_memory_files.end() ? file
                                                    : format("/proc/self/fd/{}", found->second);
}

std::string base_of_paths_in(const std::string &file)
{
  return is_in_memory(file) ? "" : std::filesystem::path(file).parent_path().string();
}
} // namespace oncoqmc
