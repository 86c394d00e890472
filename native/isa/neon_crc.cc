// Checksums for an ARM CPU with CRC-32C instructions and no carry-less multiplication, as in a
// Raspberry Pi 4. The CRC-64 is taken by XOR alone.
#include <algorithm>
#include <iterator>

#include "../checksums/checksum.h"
#include "../cpu/target.h"
#include "../kernels/kernel.h"

#if defined(SHARDWRIGHT_ARM_PMULL)
#include <arm_neon.h>

#if defined(__clang__)
SHARDWRIGHT_TARGET_BEGIN("crc")
#else
#include <arm_acle.h>
SHARDWRIGHT_TARGET_BEGIN("+crc")
#endif
#include "../checksums/crc.h"
#include "../checksums/sparse_crc.h"
#include "arm_crc.h"
#include "neon.h"

namespace shardwright {

constexpr ChecksumKernel kArmCrcChecksums = {
    "crc", kCrc32, Neon::kBytes,
    transferInTurn<crc32cByInstruction<ArmCrc>, SparseCrc<Neon, uint64_t>::advance>};

}  // namespace shardwright
SHARDWRIGHT_TARGET_END
#endif
