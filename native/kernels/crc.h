// A CRC by folding. Carry-less multiplication replaces 128 bits of the message by 128 others,
// further on, that leave the same remainder; a short routine then finishes what is left.
#pragma once

#include "../checksum.h"
#include "../kernel.h"

namespace shardwright {
namespace {

// x^exponent modulo the polynomial, with bit i of the result the term x^(63 - i).
template <class Register>
constexpr uint64_t reflectedPower(size_t exponent) {
  constexpr unsigned kBits = 8 * sizeof(Register);
  Register power = Register{1} << (kBits - 1);
  for (; exponent > 0; exponent--) power = power >> 1 ^ (power & 1 ? kCrcPolynomial<Register> : 0);
  return uint64_t{power} << (64 - kBits);
}

// Moving A * x^64 + B on by n bits gives A * x^(n + 64) + B * x^n. A product of reflected numbers
// comes out multiplied by x, so each exponent is one less.
template <class Register, size_t Bytes>
constexpr uint64_t kFoldBy[2] = {reflectedPower<Register>(8 * Bytes + 63),
                                 reflectedPower<Register>(8 * Bytes - 1)};

template <class Isa, class Register, CrcFunction<Register> Finish>
Register crcByFolding(Register state, const uint8_t* bytes, size_t length) {
  using V = typename Isa::V;
  constexpr size_t kChains = 4;  // Enough to hide the multiplier's latency.
  constexpr size_t kStep = kChains * Isa::kBytes;
  if (length < kStep) return Finish(state, bytes, length);

  uint8_t vector[Isa::kBytes] = {};
  std::memcpy(vector, &state, sizeof state);
  V chains[kChains];
  for (size_t c = 0; c < kChains; c++) chains[c] = Isa::load(bytes + c * Isa::kBytes);
  chains[0] = Isa::xor2(chains[0], Isa::load(vector));

  const V far = Isa::repeat128(reinterpret_cast<const uint8_t*>(kFoldBy<Register, kStep>));
  size_t at = kStep;
  for (; at + kStep <= length; at += kStep) {
    SHARDWRIGHT_UNROLL
    for (size_t c = 0; c < kChains; c++) {
      chains[c] = Isa::fold(chains[c], far, Isa::load(bytes + at + c * Isa::kBytes));
    }
  }

  const V near = Isa::repeat128(reinterpret_cast<const uint8_t*>(kFoldBy<Register, Isa::kBytes>));
  V rest = chains[0];
  for (size_t c = 1; c < kChains; c++) rest = Isa::fold(rest, near, chains[c]);
  for (; at + Isa::kBytes <= length; at += Isa::kBytes) {
    rest = Isa::fold(rest, near, Isa::load(bytes + at));
  }
  Isa::store(vector, rest);
  return Finish(Finish(0, vector, Isa::kBytes), bytes + at, length - at);
}

// CRC-32C by the instruction that x86 and ARM both have for it.
template <class Isa>
uint32_t crc32cByInstruction(uint32_t state, const uint8_t* bytes, size_t length) {
  for (; length >= 8; bytes += 8, length -= 8) {
    uint64_t word;
    std::memcpy(&word, bytes, 8);
    state = Isa::crc32c64(state, word);
  }
  for (; length > 0; bytes++, length--) state = Isa::crc32c8(state, *bytes);
  return state;
}

template <class Isa>
constexpr ChecksumKernel makeChecksums(const char* name, Features needs) {
  return {name, needs, crcByFolding<Isa, uint32_t, crc32cByInstruction<Isa>>,
          crcByFolding<Isa, uint64_t, crcByTables<uint64_t>>};
}

}  // namespace
}  // namespace shardwright
