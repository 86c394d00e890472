// AVX-512 with nibble tables.
#include "../cpu/registry.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("avx512f,avx512bw,avx512vl")
#include "../kernels/family.h"
#include "avx512.h"

namespace shardwright {

constexpr KernelFamily kAvx512Family = makeFamily<WithShuffles<Avx512>, 1, 2, 4>("avx512", kAvx512);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
