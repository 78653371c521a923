#pragma once

#include <oncoqmc/oncoqmc.h> // InputError and Failure

#include <new>
#include <stdexcept>
#include <string>

namespace oncoqmc {
inline std::string message_of(const std::exception &error)
{
  return dynamic_cast<const std::bad_alloc *>(&error)
             ? "out of memory.\n  Use a coarser mesh, fewer terms or points, or more Ranks per "
               "sample."
             : error.what();
}

inline int exit_status_of(const std::exception &error)
{
  return dynamic_cast<const InputError *>(&error) ? 2 : 1;
}
} // namespace oncoqmc
