// GFNI on CPUs that lack AVX-512.
#include "../cpu/registry.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("avx2,gfni")
#include "../kernels/family.h"
#include "avx2.h"

namespace shardwright {
namespace {

struct Avx2Gfni : Avx2 {
  static V affine(V x, V matrices) { return _mm256_gf2p8affine_epi64_epi8(x, matrices, 0); }
};

}  // namespace

constexpr KernelFamily kAvx2GfniFamily =
    makeFamily<WithGfni<Avx2Gfni>, 1, 2, 4>("avx2gfni", kAvx2 | kGfni);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
