#pragma once

#include <cstddef>

namespace oncoqmc {
constexpr std::size_t huge_page = 2 << 20;

/// Asks for huge pages in memory that is not yet touched, where the system offers them. They save
/// most of the page faults, which take a fifth of a large set-up on a virtual machine.
void prefer_huge_pages(void *memory, std::size_t bytes);

/// Makes malloc hand large arrays back to the system when they are freed. SuperLU_DIST, which
/// deal.II links, switches that off as it is loaded.
void return_large_arrays_when_freed();

/// Gives the system what the allocator keeps of the many smaller arrays that were freed.
void return_free_memory();
} // namespace oncoqmc
