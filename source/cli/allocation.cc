// The program's operator new, which gives large arrays huge pages. The library leaves that choice
// to whoever links it.

#include <oncoqmc/base/memory.h>

#include <algorithm>
#include <cstdlib>
#include <new>

void *operator new(std::size_t bytes)
{
  void *memory = std::malloc(std::max<std::size_t>(bytes, 1));
  if (!memory)
    throw std::bad_alloc();
  if (bytes >= oncoqmc::huge_page)
    oncoqmc::prefer_huge_pages(memory, bytes);
  return memory;
}

void operator delete(void *memory) noexcept
{
  std::free(memory);
}

void operator delete(void *memory, std::size_t /*bytes*/) noexcept
{
  std::free(memory);
}
