#include <oncoqmc/base/archive.h>
#include <oncoqmc/base/text.h>

#include <filesystem>

namespace oncoqmc {
ArchiveWriter::ArchiveWriter(const std::string &file, std::string_view kind, std::uint64_t version)
    : output(file)
{
  write(kind);
  write(std::vector<std::uint64_t>{version});
}

void ArchiveWriter::write_record(const void *data, std::uint64_t size)
{
  checksum = hash_bytes(data, size, checksum);
  output.write({reinterpret_cast<const char *>(&size), sizeof size});
  output.write({static_cast<const char *>(data), size});
  output.write({reinterpret_cast<const char *>(&checksum), sizeof checksum});
}

ArchiveReader::ArchiveReader(const std::string &file, std::string_view kind,
                             std::uint64_t known_version)
    : file(file), input(file, std::ios::binary)
{
  std::error_code ignored;
  file_size = std::filesystem::file_size(file, ignored);
  if (read<std::string>() != kind)
    throw DamagedArchive(format("{} is no {}", file, kind));
  const auto version = read<std::vector<std::uint64_t>>().at(0);
  if (version > known_version)
    throw InputError(file, format("this {} has format {}, from a later release", kind, version),
                     "Open it with the release that wrote it, or a newer one");
}

std::uint64_t ArchiveReader::read_size(std::size_t value_size)
{
  std::uint64_t size = 0;
  input.read(reinterpret_cast<char *>(&size), sizeof size);
  if (!input || size > file_size || size % value_size != 0)
    throw DamagedArchive(file + " is truncated or damaged");
  return size;
}

void ArchiveReader::read_record(void *data, std::uint64_t size)
{
  std::uint64_t stored = 0;
  input.read(static_cast<char *>(data), static_cast<std::streamsize>(size));
  input.read(reinterpret_cast<char *>(&stored), sizeof stored);
  checksum = hash_bytes(data, size, checksum);
  if (!input || stored != checksum)
    throw DamagedArchive(file + " is damaged: its checksum does not match");
}
} // namespace oncoqmc
