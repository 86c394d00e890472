// AVX2 with nibble tables.
#include "../cpu/registry.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("avx2")
#include "../kernels/family.h"
#include "avx2.h"

namespace shardwright {

constexpr KernelFamily kAvx2Family = makeFamily<WithShuffles<Avx2>, 1, 2, 4>("avx2", kAvx2);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
