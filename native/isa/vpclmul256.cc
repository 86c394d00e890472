// Checksums by 256-bit carry-less multiplication, for CPUs that have it without AVX-512.
#include "../checksums/checksum.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("sse4.2,pclmul,avx2,vpclmulqdq")
#include "../checksums/transfer.h"
#include "avx2.h"
#include "sse42.h"

namespace shardwright {
namespace {

struct Vpclmul256 : Avx2, Sse42 {
  static V fromWord(uint64_t word) {
    return _mm256_set_epi64x(0, 0, 0, static_cast<int64_t>(word));
  }
  static V fold(V x, V by, V next) {
    return xor3(next, _mm256_clmulepi64_epi128(x, by, 0x00), _mm256_clmulepi64_epi128(x, by, 0x11));
  }
};

}  // namespace

constexpr ChecksumKernel kVpclmul256Checksums = makeChecksums<Vpclmul256, InterleavedCrc32c>(
    "vpclmul256", kCrc32 | kAvx2 | kWideCarrylessMultiply);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
