#include "checksum.h"

#include <cstring>

namespace shardwright {
namespace {

// entries[n][b] is the register after the byte b and then n zero bytes.
template <class Register>
struct SliceTables {
  Register entries[8][256] = {};

  SliceTables() {
    for (unsigned byte = 0; byte < 256; byte++) {
      Register state = byte;
      for (auto& slice : entries) {
        for (int bit = 0; bit < 8; bit++) state = timesX(state);
        slice[byte] = state;
      }
    }
  }
};

// a * b, four terms of a at a time. What overflows the register is reduced once, at the end.
template <class Register>
Register multiply(Register a, Register b, const ChecksumKernel& kernel) {
  constexpr unsigned kBits = 8 * sizeof(Register);
  if constexpr (kBits == 64) {
    if (kernel.multiply64) return kernel.multiply64(a, b);
  }
  Register multiples[16] = {};
  for (unsigned bit = 8; bit > 0; bit /= 2, b = timesX(b)) {
    for (unsigned above = 0; above < 16; above += 2 * bit)
      multiples[above + bit] = multiples[above] ^ b;
  }
  Register product = multiples[a >> (kBits - 4)], overflow = 0;
  for (unsigned exponent = 4; exponent < kBits; exponent += 4) {
    const Register multiple = multiples[a >> (kBits - 4 - exponent) & 15];
    product ^= multiple >> exponent;
    overflow ^= multiple << (kBits - exponent);
  }
  constexpr uint8_t kZeros[sizeof(Register)] = {};
  TransferJob job{kZeros, nullptr, nullptr, nullptr, false};
  if constexpr (kBits == 32) {
    job.crc32c = &overflow;
  } else {
    job.crc64 = &overflow;
  }
  kernel.transfer(job, sizeof kZeros);
  return product ^ overflow;
}

// entries[n] is x^(8 * 2^n).
template <class Register>
struct BytePowers {
  Register entries[64] = {Register{1} << (8 * sizeof(Register) - 9)};

  BytePowers() {
    for (size_t n = 1; n < 64; n++)
      entries[n] = multiply(entries[n - 1], entries[n - 1], kTableChecksums);
  }
};

}  // namespace

template <class Register>
Register ZeroSkipper<Register>::skipZeros(Register state, size_t count) {
  static const BytePowers<Register> powers;
  if (state == 0 || count == 0) return state;
  if (count != count_) {
    power_ = kOne;
    count_ = count;
    for (size_t n = 0; count != 0; n++, count >>= 1) {
      if (count & 1) power_ = multiply(power_, powers.entries[n], kernel_);
    }
  }
  return multiply(state, power_, kernel_);
}

template class ZeroSkipper<uint32_t>;
template class ZeroSkipper<uint64_t>;

template <class Register>
Register crcByTables(Register state, const uint8_t* bytes, size_t length) {
  static const SliceTables<Register> tables;
  for (; length >= 8; bytes += 8, length -= 8) {
    uint64_t word;
    std::memcpy(&word, bytes, 8);
    word ^= state;
    state = 0;
    for (int byte = 0; byte < 8; byte++) state ^= tables.entries[7 - byte][word >> 8 * byte & 0xFF];
  }
  for (; length > 0; bytes++, length--) {
    state = state >> 8 ^ tables.entries[0][(state ^ *bytes) & 0xFF];
  }
  return state;
}

template uint32_t crcByTables(uint32_t, const uint8_t*, size_t);
template uint64_t crcByTables(uint64_t, const uint8_t*, size_t);

constexpr ChecksumKernel kTableChecksums = {
    "tables", 0, 8, transferInTurn<crcByTables<uint32_t>, crcByTables<uint64_t>>};

}  // namespace shardwright
