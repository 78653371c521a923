#pragma once

#include <functional>
#include <optional>
#include <string>

namespace oncoqmc {
/// Runs `work` in a child process and returns its bytes, or nothing if it threw, crashed, or used
/// more than `memory` further bytes or `seconds` of processor time. This is for libraries that
/// trust the files they read. `work` must not communicate through MPI.
std::optional<std::string> run_isolated(const std::function<std::string()> &work,
                                        std::size_t memory, double seconds);
} // namespace oncoqmc
