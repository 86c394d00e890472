// Page faults in new memory cost more than coding it does, and a huge page takes one for 2 MiB.
#pragma once

#include "../executor/executor.h"

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace shardwright {

// For memory that is about to be written in full. Only huge pages that lie wholly within it are
// asked for, so it takes no more room than before. A system that has none ignores the advice.
inline void adviseHugePages([[maybe_unused]] Span memory) {
#if defined(MADV_HUGEPAGE)
  constexpr uintptr_t kHugePage = uintptr_t{1} << 21;
  const auto address = reinterpret_cast<uintptr_t>(memory.data);
  const uintptr_t begin = (address + kHugePage - 1) & ~(kHugePage - 1);
  const uintptr_t end = (address + memory.length) & ~(kHugePage - 1);
  if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_HUGEPAGE);
#endif
}

}  // namespace shardwright
