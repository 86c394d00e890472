// Checksums by 128-bit carry-less multiplication.
#include "../checksums/checksum.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("sse4.2,pclmul")
#include "../checksums/transfer.h"
#include "sse2.h"
#include "sse42.h"

namespace shardwright {
namespace {

struct Pclmul : Sse2, Sse42 {
  static V repeat128(const uint8_t* from) { return load(from); }
  static V fromWord(uint64_t word) { return _mm_cvtsi64_si128(static_cast<int64_t>(word)); }
  static V fold(V x, V by, V next) {
    return xor3(next, _mm_clmulepi64_si128(x, by, 0x00), _mm_clmulepi64_si128(x, by, 0x11));
  }
};

}  // namespace

constexpr ChecksumKernel kPclmulChecksums =
    makeChecksums<Pclmul, InterleavedCrc32c>("pclmul", kCrc32 | kCarrylessMultiply);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
