// Checksums by ARM's carry-less multiplication and CRC-32C instructions, which are both optional.
#include "../checksums/checksum.h"
#include "../cpu/target.h"
#include "../kernels/kernel.h"

#if defined(SHARDWRIGHT_ARM_PMULL)
#include <arm_neon.h>

#if defined(__clang__)
SHARDWRIGHT_TARGET_BEGIN("crc,aes")
#else
#include <arm_acle.h>
SHARDWRIGHT_TARGET_BEGIN("+crc+crypto")
#endif
#include "../checksums/transfer.h"
#include "arm_crc.h"
#include "neon.h"

namespace shardwright {
namespace {

struct Pmull : Neon, ArmCrc {
  static V fromWord(uint64_t word) { return vcombine_u8(vcreate_u8(word), vcreate_u8(0)); }
  static V fold(V x, V by, V next) {
    const poly64x2_t a = vreinterpretq_p64_u8(x), b = vreinterpretq_p64_u8(by);
    return xor3(next, vreinterpretq_u8_p128(vmull_p64(vgetq_lane_p64(a, 0), vgetq_lane_p64(b, 0))),
                vreinterpretq_u8_p128(vmull_high_p64(a, b)));
  }
  static uint64x2_t multiply(uint64_t a, uint64_t b) {
    return vreinterpretq_u64_p128(vmull_p64(a, b));
  }
  static uint64_t multiplyLow(uint64_t a, uint64_t b) { return vgetq_lane_u64(multiply(a, b), 0); }
  static uint64_t multiplyHigh(uint64_t a, uint64_t b) { return vgetq_lane_u64(multiply(a, b), 1); }
};

}  // namespace

constexpr ChecksumKernel kPmullChecksums =
    makeChecksums<Pmull, FoldedCrc32c>("pmull", kCrc32 | kCarrylessMultiply);

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
