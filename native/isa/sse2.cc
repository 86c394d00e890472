// The x86-64 baseline, which has no byte shuffle.
#include "../cpu/registry.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("sse2")
#include "../kernels/family.h"
#include "sse2.h"

namespace shardwright {

constexpr KernelFamily kSse2Family = makeFamily<WithoutShuffles<Sse2>, 1, 2, 4>("sse2", kSse2);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
