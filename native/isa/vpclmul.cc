// Checksums by 512-bit carry-less multiplication.
#include "../checksums/checksum.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("sse4.2,pclmul,avx512f,avx512bw,avx512vl,vpclmulqdq")
#include "../checksums/transfer.h"
#include "avx512.h"
#include "sse42.h"

namespace shardwright {
namespace {

struct Vpclmul : Avx512, Sse42 {
  static V fromWord(uint64_t word) {
    return _mm512_maskz_set1_epi64(1, static_cast<int64_t>(word));
  }
  static V fold(V x, V by, V next) {
    return xor3(next, _mm512_clmulepi64_epi128(x, by, 0x00), _mm512_clmulepi64_epi128(x, by, 0x11));
  }
};

}  // namespace

constexpr Features kNeeds = kCrc32 | kAvx512 | kWideCarrylessMultiply;

constexpr ChecksumKernel kVpclmulChecksums =
    makeChecksums<Vpclmul, FoldedCrc32c>("vpclmul", kNeeds);
// On AMD the CRC-32C instruction nearly keeps pace with the widest multiplier, and works beside it.
constexpr ChecksumKernel kVpclmulAmdChecksums =
    makeChecksums<Vpclmul, InterleavedCrc32c, FoldedCrc32c>("vpclmul-amd", kNeeds | kAmd);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
