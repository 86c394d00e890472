// CRC-32C and CRC-64/NVME. Both take the checksum so far, 0 at the start, and return the next.
#pragma once

#include <cstddef>
#include <cstdint>

#include "cpu.h"

namespace shardwright {

// Both are reflected: the first bit of the message, and bit 0 of the register, is the highest term.
template <class Register>
constexpr Register kCrcPolynomial = 0;
template <>
inline constexpr uint32_t kCrcPolynomial<uint32_t> = 0x82F63B78;
template <>
inline constexpr uint64_t kCrcPolynomial<uint64_t> = 0x9A6C9329AC4BC9B5;

// Advances the raw register, which is the checksum inverted.
template <class Register>
using CrcFunction = Register (*)(Register, const uint8_t*, size_t);

template <class Register>
Register crcByTables(Register state, const uint8_t* bytes, size_t length);

struct ChecksumKernel {
  const char* name;
  Features needs;
  CrcFunction<uint32_t> advance32;
  CrcFunction<uint64_t> advance64;

  uint32_t crc32c(uint32_t sum, const uint8_t* bytes, size_t length) const {
    return ~advance32(~sum, bytes, length);
  }
  uint64_t crc64(uint64_t sum, const uint8_t* bytes, size_t length) const {
    return ~advance64(~sum, bytes, length);
  }
};

extern const ChecksumKernel kTableChecksums, kPclmulChecksums, kVpclmulChecksums, kPmullChecksums;

}  // namespace shardwright
