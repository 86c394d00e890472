// CRC-32C and CRC-64/NVME, and the transfer step, which takes them of bytes while it copies those.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "../cpu/cpu.h"

namespace shardwright {

// Both are reflected: the first bit of the message, and bit 0 of the register, is the highest term.
template <class Register>
constexpr Register kCrcPolynomial = 0;
template <>
inline constexpr uint32_t kCrcPolynomial<uint32_t> = 0x82F63B78;
template <>
inline constexpr uint64_t kCrcPolynomial<uint64_t> = 0x9A6C9329AC4BC9B5;

template <class Register>
constexpr Register timesX(Register value) {
  return value >> 1 ^ (value & 1 ? kCrcPolynomial<Register> : 0);
}

// Advances the raw register, which is the checksum inverted.
template <class Register>
using CrcFunction = Register (*)(Register, const uint8_t*, size_t);

template <class Register>
Register crcByTables(Register state, const uint8_t* bytes, size_t length);

// The sums are raw registers, which it advances. Any of them and `to` may be null.
struct TransferJob {
  const uint8_t* from;
  uint8_t* to;
  uint32_t* crc32c;
  uint64_t* crc64;
  bool streams;  // The copy should bypass the cache.
};

// A transfer as a pass for each of its parts.
template <CrcFunction<uint32_t> Narrow, CrcFunction<uint64_t> Wide>
void transferInTurn(const TransferJob& job, size_t length) {
  if (job.to) std::memcpy(job.to, job.from, length);
  if (job.crc32c) *job.crc32c = Narrow(*job.crc32c, job.from, length);
  if (job.crc64) *job.crc64 = Wide(*job.crc64, job.from, length);
}

struct ChecksumKernel {
  const char* name;
  Features needs;
  size_t vectorBytes;
  void (*transfer)(const TransferJob&, size_t length);
  // The product of two CRC-64 registers, where the CPU has a quick way to it.
  uint64_t (*multiply64)(uint64_t, uint64_t) = nullptr;
};

extern const ChecksumKernel kTableChecksums, kPclmulChecksums, kVpclmul256Checksums,
    kVpclmulChecksums, kVpclmulAmdChecksums, kArmCrcChecksums, kPmullChecksums, kWasm128Checksums;

// The register is the message times x^bits modulo the polynomial, so it is linear: after A and
// then B it holds skipZeros(after A, length of B) + (after B, from zero). Pieces of a message can
// therefore be summed in any order.
template <class Register>
class ZeroSkipper {
 public:
  explicit ZeroSkipper(const ChecksumKernel& kernel) : kernel_(kernel) {}

  Register skipZeros(Register state, size_t count);

 private:
  static constexpr Register kOne = Register{1} << (8 * sizeof(Register) - 1);

  const ChecksumKernel& kernel_;
  size_t count_ = 0;
  Register power_ = kOne;  // x^(8 * count_).
};

}  // namespace shardwright
