#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <vector>

namespace oncoqmc {
/// Samples are worked on in packs of this many, whatever the width of the processor's vectors.
constexpr unsigned n_lanes = 8;

/// One number for each sample of a pack: a cache line. It is aligned in a LaneVector only, since
/// GCC 12 can ignore alignas in the temporary that takes a function's result.
struct Lanes : std::array<double, n_lanes> {
  static Lanes all(double value)
  {
    Lanes lanes{};
    lanes.fill(value);
    return lanes;
  }
};

/// Memory for Lanes. Large arrays get huge pages where the system offers them: those map evenly
/// onto the cache, which small pages at random addresses do not.
void *allocate_lanes(std::size_t bytes);
void free_lanes(void *memory);

template <typename T>
struct LaneAllocator {
  using value_type = T;

  LaneAllocator() = default;
  template <typename Other>
  explicit LaneAllocator(const LaneAllocator<Other> &)
  {
  }

  T *allocate(std::size_t count) { return static_cast<T *>(allocate_lanes(count * sizeof(T))); }
  void deallocate(T *memory, std::size_t) { free_lanes(memory); }
  bool operator==(const LaneAllocator &) const { return true; }
  bool operator!=(const LaneAllocator &) const { return false; }
};

using LaneVector = std::vector<Lanes, LaneAllocator<Lanes>>;

enum class InstructionSet { automatic, avx512, avx2, sse4, portable };

/// Makes all kernels use `set`. Returns false if this processor lacks it.
bool select_instruction_set(InstructionSet set);

/// The name of the instruction set that the kernels use.
std::string active_instruction_set();

/// Treats denormal numbers as zero while it lives. A tumour's far tail is full of them, and some
/// processors take a hundred times longer over each.
class FlushDenormals {
public:
  FlushDenormals();
  FlushDenormals(const FlushDenormals &) = delete;
  FlushDenormals &operator=(const FlushDenormals &) = delete;
  ~FlushDenormals();

private:
  unsigned saved_flags = 0;
};
} // namespace oncoqmc
