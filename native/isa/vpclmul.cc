// Checksums by 512-bit carry-less multiplication.
#include "../checksum.h"
#include "x86.h"

#if defined(SHARDWRIGHT_X86)
SHARDWRIGHT_TARGET_BEGIN("sse4.2,pclmul,avx512f,avx512bw,avx512vl,vpclmulqdq")
#include "../kernels/crc.h"
#include "avx512.h"
#include "sse42.h"

namespace shardwright {
namespace {

struct Vpclmul : Avx512, Sse42 {
  static V fold(V x, V by, V next) {
    return xor3(next, _mm512_clmulepi64_epi128(x, by, 0x00), _mm512_clmulepi64_epi128(x, by, 0x11));
  }
};

}  // namespace

constexpr ChecksumKernel kVpclmulChecksums =
    makeChecksums<Vpclmul>("vpclmul", kCrc32 | kAvx512 | kWideCarrylessMultiply);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
