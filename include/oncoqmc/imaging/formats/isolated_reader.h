#pragma once

#include <oncoqmc/base/isolation.h>
#include <oncoqmc/base/serialization.h>
#include <oncoqmc/imaging/image.h>

#include <functional>

namespace oncoqmc {
template <typename Archive>
void serialize(Archive &archive, Affine &affine, unsigned /*version*/)
{
  archive &affine.axes &affine.origin;
}

/// Runs a reader whose library trusts the file in a child process, under limits on memory and
/// time. Its refusals and warnings reach the caller; a crash becomes a refusal.
std::string bytes_from_isolation(const std::string &file, const std::function<std::string()> &read);

/// The same for a result that Boost can serialize.
template <typename Result>
Result in_isolation(const std::string &file, const std::function<Result()> &read)
{
  return from_message<Result>(bytes_from_isolation(file, [&] { return to_message(read()); }));
}

Image read_in_isolation(const std::string &file, const std::function<Image()> &read);
} // namespace oncoqmc
