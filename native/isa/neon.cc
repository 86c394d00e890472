// NEON with nibble tables. Every 64-bit ARM CPU has it, so this needs no target region.
#include "../cpu/registry.h"
#include "../cpu/target.h"

#if defined(SHARDWRIGHT_ARM)
#include <arm_neon.h>

#include "../kernels/family.h"
#include "neon.h"

namespace shardwright {

constexpr KernelFamily kNeonFamily = makeFamily<WithShuffles<Neon>, 1, 2, 4>("neon", kNeon);

}  // namespace shardwright
#endif
