#pragma once

#include <new>
#include <stdexcept>
#include <string>

namespace oncoqmc {
/// A fault that the user can mend. The program ends with status 2.
class InputError : public std::runtime_error {
public:
  /// `where` is a file, "file:line", or a parameter's path such as "Time/Time step". The command
  /// line turns a parameter's path into the file and line that set it.
  InputError(const std::string &where, const std::string &cause, const std::string &remedy)
      : std::runtime_error(where + ": " + cause + ".\n  " + remedy + "."), where(where),
        cause(cause), remedy(remedy)
  {
  }

  std::string where, cause, remedy;
};

/// A computation or a write that went wrong on valid input. The program ends with status 1.
class Failure : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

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
