#pragma once

#include <oncoqmc/imaging/image.h>

#include <functional>

namespace oncoqmc {
/// Runs a reader whose library trusts the file in a child process, under limits on memory and
/// time. Its refusals and warnings reach the caller; a crash becomes a refusal.
Image read_in_isolation(const std::string &file, const std::function<Image()> &read);
} // namespace oncoqmc
