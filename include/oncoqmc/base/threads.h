#pragma once

#include <mpi.h>

#include <cstddef>
#include <functional>

namespace oncoqmc {
/// As on_first_rank(). Meanwhile the other ranks of that rank's node sleep, and lend their cores to
/// the threads of for_each_range().
void on_first_rank_with_threads(MPI_Comm comm, const std::function<void()> &work);

/// 1, except within on_first_rank_with_threads().
unsigned n_threads();

/// Cuts [0, size) into ranges of `grain`, and calls `work(first, end)` for each, in any order and
/// perhaps at once. The cuts do not depend on the number of threads, so no result has to.
void for_each_range(std::size_t size, std::size_t grain,
                    const std::function<void(std::size_t, std::size_t)> &work);

/// Does both, perhaps at once.
void side_by_side(const std::function<void()> &one, const std::function<void()> &other);

/// The grain for loops that spend some nanoseconds on each item.
constexpr std::size_t usual_grain = 1 << 14;
} // namespace oncoqmc
