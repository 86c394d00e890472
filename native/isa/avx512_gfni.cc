// GFNI on 512-bit vectors.
#include "../registry.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("avx512f,avx512bw,avx512vl,gfni")
#include "../kernels/family.h"
#include "avx512.h"

namespace shardwright {
namespace {

struct Avx512Gfni : Avx512 {
  static V affine(V x, V matrices) {
    // Some clang releases encode a wrong displacement when they fold a broadcast into this.
    SHARDWRIGHT_OPAQUE(matrices);
    return _mm512_gf2p8affine_epi64_epi8(x, matrices, 0);
  }
};

}  // namespace

constexpr KernelFamily kAvx512GfniFamily =
    makeFamily<WithGfni<Avx512Gfni>, 1, 2, 4>("avx512gfni", kAvx512 | kGfni);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
