// GFNI on 512-bit vectors. Every CPU that has both also has VBMI and VBMI2.
#include "../cpu/registry.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2,gfni")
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

  // Each word shifted left by one, with the top bit of the other's coming in.
  static V shiftIn16(V x, V other) { return _mm512_shldi_epi16(x, other, 1); }

  // The last `count` bytes of `before`, and then the first of `after`.
  static V straddle(V before, V after, size_t count) {
    const V ramp = _mm512_set_epi64(0x7F7E7D7C7B7A7978, 0x7776757473727170, 0x6F6E6D6C6B6A6968,
                                    0x6766656463626160, 0x5F5E5D5C5B5A5958, 0x5756555453525150,
                                    0x4F4E4D4C4B4A4948, 0x4746454443424140);
    const V indices = _mm512_sub_epi8(ramp, repeat8(static_cast<uint8_t>(count)));
    return _mm512_permutex2var_epi8(before, indices, after);
  }
};

template <>
constexpr bool kRealigns<Avx512Gfni> = true;

}  // namespace

constexpr KernelFamily kAvx512GfniFamily =
    makeFamily<WithGfni<Avx512Gfni, Rotation>, 1, 2, 4>("avx512gfni", kAvx512 | kGfni | kVbmi);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
