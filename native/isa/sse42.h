// The CRC-32C instruction. Include inside a target region.
#pragma once

namespace shardwright {
namespace {

struct Sse42 {
  static uint32_t crc32c8(uint32_t state, uint8_t byte) { return _mm_crc32_u8(state, byte); }
  static uint32_t crc32c64(uint32_t state, uint64_t word) {
    return static_cast<uint32_t>(_mm_crc32_u64(state, word));
  }
};

}  // namespace
}  // namespace shardwright
