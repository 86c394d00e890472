// ARM's CRC-32C instructions. Include inside a target region, and <arm_acle.h> before it.
#pragma once

// The builtins, because before clang 16 <arm_acle.h> hides its names unless -march asks for them.
#if defined(__clang__)
#define SHARDWRIGHT_CRC32C(width) __builtin_arm_crc32c##width
#else
#define SHARDWRIGHT_CRC32C(width) __crc32c##width
#endif

namespace shardwright {
namespace {

struct ArmCrc {
  static uint32_t crc32c8(uint32_t state, uint8_t byte) {
    return SHARDWRIGHT_CRC32C(b)(state, byte);
  }
  static uint32_t crc32c64(uint32_t state, uint64_t word) {
    return SHARDWRIGHT_CRC32C(d)(state, word);
  }
};

}  // namespace
}  // namespace shardwright
