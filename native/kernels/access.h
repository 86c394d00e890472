// Loads and stores for the loops. Each loop runs over whole vectors, then once in Partial form for
// the last few bytes, so that no byte outside a block is ever touched.
#pragma once

#include "../kernel.h"
#include "../target.h"

namespace shardwright {
namespace {

template <class Isa, bool Partial>
SHARDWRIGHT_INLINE typename Isa::V load(const uint8_t* from, [[maybe_unused]] size_t count) {
  if constexpr (!Partial) {
    return Isa::load(from);
  } else if constexpr (Isa::kMasked) {
    return Isa::loadFirst(from, count);
  } else {
    uint8_t padded[Isa::kBytes] = {};
    std::memcpy(padded, from, count);
    return Isa::load(padded);
  }
}

template <class Isa, bool Partial>
SHARDWRIGHT_INLINE void store(uint8_t* to, typename Isa::V value, [[maybe_unused]] size_t count,
                              [[maybe_unused]] bool stream) {
  if constexpr (!Partial) {
    stream ? Isa::stream(to, value) : Isa::store(to, value);
  } else if constexpr (Isa::kMasked) {
    Isa::storeFirst(to, value, count);
  } else {
    uint8_t padded[Isa::kBytes];
    Isa::store(padded, value);
    std::memcpy(to, padded, count);
  }
}

// Covers [0, length) with a loop's three forms: unrolled, single and partial. A form's run()
// starts at `at`, takes as many of its steps as fit, and returns where it stopped.
template <class Loop, unsigned Unroll, class Job>
SHARDWRIGHT_INLINE void cover(const Job& job, size_t length) {
  size_t at = Loop::template run<Unroll, false>(job, 0, length);
  if (Unroll > 1 && at < length) at = Loop::template run<1, false>(job, at, length);
  if (at < length) Loop::template run<1, true>(job, at, length);
}

// Two vectors acting as one, for multipliers that regroup bytes across both.
template <class Isa>
struct Pair {
  struct V {
    typename Isa::V first, second;
  };
  static constexpr size_t kBytes = 2 * Isa::kBytes;
  static constexpr unsigned kRegisters = Isa::kRegisters / 2;
  static constexpr bool kMasked = false;

  static SHARDWRIGHT_INLINE V zero() { return {Isa::zero(), Isa::zero()}; }
  static SHARDWRIGHT_INLINE V load(const uint8_t* from) {
    return {Isa::load(from), Isa::load(from + Isa::kBytes)};
  }
  static SHARDWRIGHT_INLINE void store(uint8_t* to, V value) {
    Isa::store(to, value.first);
    Isa::store(to + Isa::kBytes, value.second);
  }
  static SHARDWRIGHT_INLINE void stream(uint8_t* to, V value) {
    Isa::stream(to, value.first);
    Isa::stream(to + Isa::kBytes, value.second);
  }
  static SHARDWRIGHT_INLINE V xor2(V a, V b) {
    return {Isa::xor2(a.first, b.first), Isa::xor2(a.second, b.second)};
  }
};

}  // namespace
}  // namespace shardwright
