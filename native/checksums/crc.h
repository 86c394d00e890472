// The two ways to take a CRC quickly. Both have one shape, so that the transfer loop takes either:
//   Crc(state)               continues from a raw register
//   add<Bytes>(run, at, v)   the turn at `at` in a run of Bytes, whose vectors are v
//   join<Bytes>()            ends the run
//   finish(bytes, length)    takes the bytes that were too few for a run, and gives the register
//   few(state, bytes, n)     the register after a few bytes
#pragma once

#include "../kernels/access.h"
#include "checksum.h"

namespace shardwright {
namespace {

// x^exponent modulo the polynomial, with bit i of the result the term x^(63 - i).
template <class Register>
constexpr uint64_t reflectedPower(size_t exponent) {
  constexpr unsigned kBits = 8 * sizeof(Register);
  Register power = Register{1} << (kBits - 1);
  for (; exponent > 0; exponent--) power = timesX(power);
  return uint64_t{power} << (64 - kBits);
}

// Moving A * x^64 + B on by n bits gives A * x^(n + 64) + B * x^n. A product of reflected numbers
// comes out multiplied by x, so each exponent is one less.
template <class Register, size_t Bytes>
constexpr uint64_t kFoldBy[2] = {reflectedPower<Register>(8 * Bytes + 63),
                                 reflectedPower<Register>(8 * Bytes - 1)};

constexpr size_t kChains = 4;  // Enough to hide the multiplier's latency.

constexpr size_t kTurnBytes = 256;

template <class Isa>
using Turn = typename Isa::V[kTurnBytes / Isa::kBytes];

// Carry-less multiplication replaces 128 bits of the message by 128 others, further on, that leave
// the same remainder; a short routine then finishes what is left. The chains take the vectors in
// turn.
template <class Isa, class Register, CrcFunction<Register> Finish>
class Folding {
  using V = typename Isa::V;
  static constexpr size_t kStep = kChains * Isa::kBytes;
  static_assert(kTurnBytes % kStep == 0);

 public:
  static Register few(Register state, const uint8_t* bytes, size_t length) {
    if (length < 16) return Finish(state, bytes, length);
    return finishLane(Isa::xor2(Isa::repeat128(bytes), Isa::fromWord(state)), bytes + 16,
                      length - 16);
  }

  SHARDWRIGHT_INLINE explicit Folding(Register state)
      : a_(Isa::zero()),
        b_(a_),
        c_(a_),
        d_(a_),
        carry_(Isa::fromWord(state)),
        far_(foldBy<kStep>()) {}

  // Zero folds to zero, so the first step is like any other but for the register that it adds in.
  template <size_t>
  SHARDWRIGHT_INLINE void add(const uint8_t*, size_t, const Turn<Isa>& turn) {
    SHARDWRIGHT_UNROLL
    for (size_t v = 0; v < kTurnBytes / Isa::kBytes; v += kChains) {
      a_ = Isa::fold(a_, far_, v == 0 ? Isa::xor2(turn[v], carry_) : turn[v]);
      b_ = Isa::fold(b_, far_, turn[v + 1]);
      c_ = Isa::fold(c_, far_, turn[v + 2]);
      d_ = Isa::fold(d_, far_, turn[v + 3]);
    }
    carry_ = Isa::zero();
  }

  template <size_t>
  SHARDWRIGHT_INLINE void join() {}

  // There has been at least one run. Each chain, and then each lane, goes straight to the last
  // one's place, so that no product waits for another.
  SHARDWRIGHT_INLINE Register finish(const uint8_t* bytes, size_t length) const {
    constexpr size_t kBytes = Isa::kBytes;
    V rest = foldFour<kBytes>(a_, b_, c_, d_);
    size_t at = 0;
    for (; at + kBytes <= length; at += kBytes) {
      rest = Isa::fold(rest, foldBy<kBytes>(), Isa::load(bytes + at));
    }
    uint8_t vector[kBytes];
    Isa::store(vector, rest);
    if constexpr (kBytes == 32) rest = Isa::fold(rest, foldBy<16>(), Isa::repeat128(vector + 16));
    if constexpr (kBytes == 64) {
      rest = foldFour<16>(rest, Isa::repeat128(vector + 16), Isa::repeat128(vector + 32),
                          Isa::repeat128(vector + 48));
    }
    return finishLane(rest, bytes + at, length - at);
  }

 private:
  // The first 16 bytes of `rest` stand for all of the message before these bytes.
  static SHARDWRIGHT_INLINE Register finishLane(V rest, const uint8_t* bytes, size_t length) {
    for (; length >= 16; bytes += 16, length -= 16) {
      rest = Isa::fold(rest, foldBy<16>(), Isa::repeat128(bytes));
    }
    uint8_t vector[Isa::kBytes];
    Isa::store(vector, rest);
    return Finish(Finish(0, vector, 16), bytes, length);
  }

  template <size_t Bytes>
  static SHARDWRIGHT_INLINE V foldBy() {
    return Isa::repeat128(reinterpret_cast<const uint8_t*>(kFoldBy<Register, Bytes>));
  }

  template <size_t Apart>
  static SHARDWRIGHT_INLINE V foldFour(V a, V b, V c, V d) {
    return Isa::fold(a, foldBy<3 * Apart>(),
                     Isa::fold(b, foldBy<2 * Apart>(), Isa::fold(c, foldBy<Apart>(), d)));
  }

  V a_, b_, c_, d_;  // The chains. GCC would keep an array of them in memory.
  V carry_, far_;
};

// x^127 divided by the polynomial P, less the remainder.
constexpr uint64_t barrettQuotient() {
  uint64_t quotient = 0, power = 1;
  for (unsigned bit = 0; bit < 64; bit++, power = timesX(power)) quotient |= (power & 1) << bit;
  return quotient;
}

// By Barrett, word * x^64 / P is q, the upper terms of the word times that quotient, and it leaves
// the lower terms of q * P. A reflected product has its upper terms in its low half.
template <class Isa>
SHARDWRIGHT_INLINE uint64_t timesX64(uint64_t word) {
  constexpr uint64_t kQuotient = barrettQuotient();
  const uint64_t q = Isa::multiplyLow(word, kQuotient);
  return Isa::multiplyHigh(q, kCrcPolynomial<uint64_t> << 1 | 1) ^ q;  // That is (P - 1) / x.
}

// A reflected product comes out multiplied by x, which a shift undoes.
template <class Isa>
uint64_t multiply64(uint64_t a, uint64_t b) {
  const uint64_t low = Isa::multiplyLow(a, b), high = Isa::multiplyHigh(a, b);
  return timesX64<Isa>(low << 1) ^ (high << 1 | low >> 63);
}

// CRC-64 without tables, which the message itself would keep pushing out of the cache.
template <class Isa>
uint64_t crc64ByMultiplying(uint64_t state, const uint8_t* bytes, size_t length) {
  uint64_t word = 0;
  for (; length >= 8; bytes += 8, length -= 8) {
    std::memcpy(&word, bytes, 8);
    state = timesX64<Isa>(state ^ word);
  }
  if (length == 0) return state;
  word = 0;
  for (size_t at = 0; at < length; at++) word |= uint64_t{bytes[at]} << 8 * at;
  return timesX64<Isa>((state ^ word) << (64 - 8 * length)) ^ state >> 8 * length;
}

// CRC-32C by the instruction that x86 and ARM both have for it.
template <class Isa>
uint32_t crc32cByInstruction(uint32_t state, const uint8_t* bytes, size_t length) {
  for (; length >= 8; bytes += 8, length -= 8) {
    uint64_t word;
    std::memcpy(&word, bytes, 8);
    state = static_cast<uint32_t>(Isa::crc32c64(state, word));
  }
  for (; length > 0; bytes++, length--) state = Isa::crc32c8(state, *bytes);
  return state;
}

template <class Isa>
using FoldedCrc32c = Folding<Isa, uint32_t, crc32cByInstruction<Isa>>;

// The instruction again, on each eighth of a run at once, since one stream would wait on itself.
// This leaves the multiplier to the CRC-64.
template <class Isa>
class InterleavedCrc32c {
  static constexpr size_t kStreams = 8;

 public:
  static constexpr CrcFunction<uint32_t> few = crc32cByInstruction<Isa>;

  SHARDWRIGHT_INLINE explicit InterleavedCrc32c(uint32_t state) : states_{state} {}

  template <size_t Bytes>
  SHARDWRIGHT_INLINE void add(const uint8_t* run, size_t at, const Turn<Isa>&) {
    const uint8_t* const from = offset(run, at / kStreams);
    SHARDWRIGHT_UNROLL
    for (size_t s = 0; s < kStreams; s++) {
      SHARDWRIGHT_UNROLL
      for (size_t word = 0; word < kTurnBytes / kStreams; word += 8) {
        uint64_t value;
        std::memcpy(&value, from + s * (Bytes / kStreams) + word, 8);
        states_[s] = Isa::crc32c64(states_[s], value);
      }
    }
  }

  // Each stream moves on past the bytes of the later ones, and the first takes the sum.
  template <size_t Bytes>
  SHARDWRIGHT_INLINE void join() {
    static constexpr Distances kDistances(Bytes / kStreams);
    uint64_t moved = 0;
    SHARDWRIGHT_UNROLL
    for (size_t s = 0; s + 1 < kStreams; s++) {
      moved ^= Isa::multiplyLow(states_[s], kDistances.powers[s]);
      states_[s] = 0;
    }
    states_[0] = Isa::crc32c64(0, moved) ^ states_[kStreams - 1];
    states_[kStreams - 1] = 0;
  }

  SHARDWRIGHT_INLINE uint32_t finish(const uint8_t* bytes, size_t length) const {
    return few(static_cast<uint32_t>(states_[0]), bytes, length);
  }

 private:
  // The product comes out multiplied by x, and the instruction that reduces it multiplies by x^32.
  struct Distances {
    uint64_t powers[kStreams - 1] = {};

    constexpr explicit Distances(size_t bytes) {
      for (size_t s = 0; s + 1 < kStreams; s++) {
        powers[s] = reflectedPower<uint32_t>(8 * bytes * (kStreams - 1 - s) - 33) >> 32;
      }
    }
  };

  uint64_t states_[kStreams];
};

}  // namespace
}  // namespace shardwright
