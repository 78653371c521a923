#include <oncoqmc/base/simd.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/simd.cc"
#include <hwy/foreach_target.h>
// Highway's other headers must follow the one above.
#include <hwy/highway.h>

namespace oncoqmc::HWY_NAMESPACE {
const char *target_name()
{
  return hwy::TargetName(HWY_TARGET);
}
} // namespace oncoqmc::HWY_NAMESPACE

#if HWY_ONCE
#include <sys/mman.h>

#include <cstdlib>
#if HWY_ARCH_X86
#include <xmmintrin.h>
#endif

namespace oncoqmc {
HWY_EXPORT(target_name);

void *allocate_lanes(std::size_t bytes)
{
  constexpr std::size_t huge_page = 2 << 20;
  const std::size_t alignment = bytes >= huge_page / 8 ? huge_page : sizeof(Lanes);
  bytes = (bytes + alignment - 1) / alignment * alignment;
  void *memory = std::aligned_alloc(alignment, bytes);
  if (!memory)
    throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  if (alignment == huge_page)
    madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void free_lanes(void *memory)
{
  std::free(memory);
}

bool select_instruction_set(InstructionSet set)
{
  const std::array<std::int64_t, 5> targets = {-1, HWY_AVX3, HWY_AVX2, HWY_SSE4,
                                               HWY_EMU128 | HWY_SCALAR};
  static const std::int64_t supported = hwy::SupportedTargets() | targets.back();
  const std::int64_t wanted = supported & targets[static_cast<unsigned>(set)];
  if (wanted != 0)
    hwy::GetChosenTarget().Update(wanted);
  return wanted != 0;
}

std::string active_instruction_set()
{
  const std::string name = HWY_DYNAMIC_DISPATCH(target_name)();
  return name == "AVX3" ? "AVX-512" : name == "EMU128" || name == "SCALAR" ? "portable" : name;
}

FlushDenormals::FlushDenormals()
{
#if HWY_ARCH_X86
  constexpr unsigned flush_results_and_inputs = 0x8040;
  saved_flags = _mm_getcsr();
  _mm_setcsr(saved_flags | flush_results_and_inputs);
#endif
}

FlushDenormals::~FlushDenormals()
{
#if HWY_ARCH_X86
  _mm_setcsr(saved_flags);
#endif
}
} // namespace oncoqmc
#endif
