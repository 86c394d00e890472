// SSE2 with the byte shuffle that nibble tables need.
#include "../cpu/registry.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("ssse3")
#include "../kernels/family.h"
#include "sse2.h"

namespace shardwright {
namespace {

struct Ssse3 : Sse2 {
  static V repeat128(const uint8_t* from) { return load(from); }
  static V shuffle(V table, V indices) { return _mm_shuffle_epi8(table, indices); }
  static V zipLow8(V a, V b) { return _mm_unpacklo_epi8(a, b); }
  static V zipHigh8(V a, V b) { return _mm_unpackhi_epi8(a, b); }
  static V zipLow64(V a, V b) { return _mm_unpacklo_epi64(a, b); }
  static V zipHigh64(V a, V b) { return _mm_unpackhi_epi64(a, b); }
};

}  // namespace

constexpr KernelFamily kSsse3Family =
    makeFamily<WithShuffles<Ssse3>, 1, 2, 4>("ssse3", kSse2 | kSsse3);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
