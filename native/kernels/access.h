// Loads for the loops, and the forms in which each loop is compiled.
#pragma once

#include "../cpu/target.h"
#include "kernel.h"

namespace shardwright {
namespace {

enum class Form {
  kPlain,       // Whole vectors.
  kDistant,     // The same, asking for each input's lines some way ahead, and able to stream.
  kRealigning,  // The same, able to stream to any address.
  kPartial,     // The last few bytes, so that none outside a block is ever touched.
};

// Whether an instruction set has straddle(), which the realigning form needs.
template <class Isa>
constexpr bool kRealigns = false;

// WebAssembly cannot give hints to the cache, so it does without the forms that do.
#if defined(__wasm__)
constexpr bool kHasCacheHints = false;
#else
constexpr bool kHasCacheHints = true;
#endif

// Adds an offset once. Left to itself, the compiler keeps a register for each vector's offset.
template <class Element, class Count>
SHARDWRIGHT_INLINE Element* offset(Element* block, Count at) {
  block += at;
#if defined(__GNUC__) || defined(__clang__)
  __asm__ volatile("" : "+r"(block));
#endif
  return block;
}

// The hardware's prefetcher falls behind on a dozen streams, and stops at every page.
constexpr size_t kPrefetchDistance = 256;

// Asks for a line that may lie past the block, where pointer arithmetic would be undefined.
SHARDWRIGHT_INLINE void prefetch([[maybe_unused]] const uint8_t* from,
                                 [[maybe_unused]] uintptr_t distance) {
#if defined(__GNUC__) || defined(__clang__)
  __builtin_prefetch(reinterpret_cast<void*>(reinterpret_cast<uintptr_t>(from) + distance));
#endif
}

// Vector `index` from there; or, in partial form, the `count` bytes that are left.
template <class Isa, Form F>
SHARDWRIGHT_INLINE typename Isa::V load(const uint8_t* from, unsigned index,
                                        [[maybe_unused]] size_t count) {
  from += index * Isa::kBytes;
  if constexpr (F != Form::kPartial) {
    if (F != Form::kPlain && index * Isa::kBytes % kLineBytes == 0)
      prefetch(from, kPrefetchDistance);
    return Isa::load(from);
  } else if constexpr (Isa::kMasked) {
    return Isa::loadFirst(from, count);
  } else {
    uint8_t padded[Isa::kBytes] = {};
    std::memcpy(padded, from, count);
    return Isa::load(padded);
  }
}

// sum + a + b. With few registers that is done strictly in turn: a compiler that regroups it
// spills.
template <class Isa, class V>
SHARDWRIGHT_INLINE V addBoth(V sum, V a, V b) {
  if constexpr (Isa::kRegisters >= 32) {
    return Isa::xor3(sum, a, b);
  } else {
    sum = Isa::xor2(sum, a);
    SHARDWRIGHT_OPAQUE_BESIDE(sum, a);
    sum = Isa::xor2(sum, b);
    SHARDWRIGHT_OPAQUE_BESIDE(sum, b);
    return sum;
  }
}

template <class Isa, Form F, unsigned Unroll>
SHARDWRIGHT_INLINE void addInto(typename Isa::V (&sums)[Unroll], const uint8_t* from,
                                size_t count) {
  SHARDWRIGHT_UNROLL
  for (unsigned u = 0; u < Unroll; u++) sums[u] = Isa::xor2(sums[u], load<Isa, F>(from, u, count));
}

// A load that alternates between exactly two blocks runs a third slower on Zen than one that has
// one block or three. So a loop over inputs that would take two turns takes the first apart.
[[maybe_unused]] constexpr bool isAwkward(size_t turns) { return turns == 2; }

// Whether a loop that is at `at` has another step to take.
template <Form F>
SHARDWRIGHT_INLINE bool fits(size_t at, size_t step, size_t end) {
  return F == Form::kPartial ? at < end : at + step <= end;
}

// Covers [0, length) with a loop: unrolled, then a vector at a time, then the rest. A form's run()
// starts at `at`, takes as many of its steps as fit, and returns where it stopped.
template <class Loop, unsigned Unroll, class Job>
SHARDWRIGHT_INLINE void cover(const Job& job, size_t length) {
  constexpr bool kTakesWholeLines = Unroll * Loop::Isa::kBytes >= kLineBytes;
  constexpr Form kAhead = kHasCacheHints && kTakesWholeLines ? Form::kDistant : Form::kPlain;
  constexpr Form kAheadOffLine =
      kRealigns<typename Loop::Isa> && Unroll > 1 ? Form::kRealigning : kAhead;
  size_t at = !job.cache.prefetch ? Loop::template run<Unroll, Form::kPlain>(job, 0, length)
              : job.cache.offLine ? Loop::template run<Unroll, kAheadOffLine>(job, 0, length)
                                  : Loop::template run<Unroll, kAhead>(job, 0, length);
  if (Unroll > 1 && at < length) at = Loop::template run<1, Form::kPlain>(job, at, length);
  if (at < length) Loop::template run<1, Form::kPartial>(job, at, length);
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
