#pragma once

#include <oncoqmc/base/parallel.h>

#include <optional>
#include <string>

namespace oncoqmc {
/// As collectively(), for `work` that reads the same files on all ranks. The first rank alone
/// starts the child processes that parse them, and the others get what those return.
/// `work` must not communicate, nor call this again.
void read_collectively(MPI_Comm comm, const std::function<void()> &work);

using ReadBytes = std::optional<std::string>;

/// What `read` returns. Within read_collectively(), that is taken from the first rank, if that has
/// read something of this `subject` too.
/// Several readings of one subject must come in the same order on all ranks.
ReadBytes read_once(const std::string &subject, const std::function<ReadBytes()> &read);
} // namespace oncoqmc
