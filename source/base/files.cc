#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/memory_files.h>
#include <oncoqmc/base/text.h>

#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <random>

namespace oncoqmc {
namespace fs = std::filesystem;

void require_file(const std::string &file)
{
  std::error_code error;
  const auto status = fs::status(system_path(file), error);
  if (!fs::exists(status) && is_in_memory(file))
    throw InputError(file, "this stands for data that another call had in memory",
                     "Pass the data again, or name a file");
  if (!fs::exists(status))
    throw InputError(file, "there is no such file",
                     "Check the path: in a file it is relative to that file, on the command line "
                     "to the working directory");
  if (!fs::is_regular_file(status))
    throw InputError(file, "this is a folder or a device, not a file", "Name a file");
  if (access(system_path(file).c_str(), R_OK) != 0)
    throw InputError(file, "the file cannot be read", "Check its permissions");
}

bool is_folder(const std::string &path)
{
  std::error_code ignored;
  return fs::is_directory(path, ignored);
}

PathAndChoice split_choice(const std::string &name)
{
  std::error_code ignored;
  if (name.find('@') == std::string::npos || fs::exists(name, ignored))
    return {name, ""};
  for (std::size_t at = name.rfind('@'); at != std::string::npos && at > 0;
       at = name.rfind('@', at - 1)) {
    const std::string path = name.substr(0, at), choice = name.substr(at + 1);
    // A structure's name may hold any letter. After a folder, a slash or a comma rather belongs to
    // a mistyped path or to a list.
    const bool chooses_object = choice.find_first_of("/,") >= choice.find('@');
    if (fs::is_regular_file(path, ignored) || (is_folder(path) && chooses_object))
      return {path, choice};
  }
  return {name, ""};
}

bool names_input(const std::string &name)
{
  std::error_code ignored;
  const std::string path = split_choice(name).path;
  return is_folder(path) || fs::is_regular_file(system_path(path), ignored);
}

void require_input(const std::string &name)
{
  if (const std::string path = split_choice(name).path; !is_folder(path))
    require_file(path);
}

std::string read_head(const std::string &file, std::size_t size)
{
  require_file(file);
  std::string bytes(std::min<std::uintmax_t>(size, fs::file_size(system_path(file))), '\0');
  if (!std::ifstream(system_path(file), std::ios::binary)
           .read(bytes.data(), static_cast<std::streamsize>(bytes.size())))
    throw InputError(file, "reading the file failed", "Check the disk, and try again");
  return bytes;
}

std::string read_bytes(const std::string &file, std::size_t size_limit)
{
  require_file(file);
  if (fs::file_size(system_path(file)) > size_limit)
    throw InputError(file, format("the file is larger than the limit of {} MB", size_limit >> 20),
                     "Check that it is the right file");
  return read_head(file, size_limit);
}

std::string companion_file(const std::string &header, const std::string &name)
{
  const fs::path folder = fs::path(header).parent_path();
  std::error_code ignored;
  return fs::exists(folder / name, ignored)
             ? folder / name
             : folder / fs::path(replace_all(name, "\\", "/")).filename();
}

bool is_same_file(const std::string &first, const std::string &second)
{
  std::error_code ignored;
  return is_in_memory(first) ? first == second : fs::equivalent(first, second, ignored);
}

std::uint64_t hash_bytes(const void *data, std::size_t size, std::uint64_t seed)
{
  return XXH3_64bits_withSeed(data, size, seed);
}

std::uint64_t hash_file(const std::string &file)
{
  require_file(file);
  std::ifstream stream(system_path(file), std::ios::binary);
  std::vector<char> chunk(1 << 20);
  std::uint64_t hash = 0;
  while (stream.read(chunk.data(), static_cast<std::streamsize>(chunk.size())).gcount() > 0)
    hash = hash_bytes(chunk.data(), stream.gcount(), hash);
  if (!stream.eof())
    throw InputError(file, "reading the file failed", "Check the disk, and try again");
  return hash;
}

AtomicFile::AtomicFile(std::string file_name)
    : file(std::move(file_name)),
      // The random part keeps apart two programs that fill one cache.
      temporary(format("{}.{:08x}{}", file, std::random_device()(), suffix)),
      stream(std::fopen(temporary.c_str(), "wb")), error(stream ? 0 : errno)
{
}

AtomicFile::~AtomicFile()
{
  if (stream)
    std::fclose(stream);
  std::remove(temporary.c_str());
}

void AtomicFile::write(std::string_view bytes)
{
  if (error == 0 && !bytes.empty() &&
      std::fwrite(bytes.data(), 1, bytes.size(), stream) != bytes.size())
    error = errno;
}

void AtomicFile::commit()
{
  if (error == 0 && (std::fflush(stream) != 0 || fsync(fileno(stream)) != 0 ||
                     std::rename(temporary.c_str(), file.c_str()) != 0))
    error = errno;
  if (error != 0)
    throw Failure(format("{}: cannot write the file ({}).\n  Free some space or check the folder's "
                         "permissions. Files saved before are intact.",
                         file, std::strerror(error)));
}

void write_file(const std::string &file, std::string_view content)
{
  AtomicFile output(file);
  output.write(content);
  output.commit();
}

void require_writable(const std::string &file, bool overwrite, std::string_view signature)
{
  std::error_code error;
  if (fs::exists(file, error) && !fs::is_regular_file(file, error))
    throw InputError(file, "this is a folder or a device", "Name a file");
  if (fs::exists(file, error) && fs::file_size(file) > 0 &&
      read_head(file, signature.size()) != signature)
    throw InputError(file, "the file exists, and is none that this command writes",
                     "Choose another name");
  if (fs::exists(file, error) && !overwrite)
    throw InputError(file, "the file exists", "Choose another name, or add --overwrite");
  const auto folder = fs::absolute(file).parent_path();
  fs::create_directories(folder, error);
  if (error || access(folder.c_str(), W_OK) != 0)
    throw InputError(file, "its folder cannot be written to", "Choose another folder");
}
} // namespace oncoqmc
