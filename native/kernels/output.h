// How a loop writes one of its outputs: plainly, or past the cache.
#pragma once

#include "access.h"

namespace shardwright {
namespace {

// A streaming store takes a whole aligned vector. So for a block that starts within a cache line,
// the realigning form makes each line from the end of one vector and the start of the next. The
// first and last vectors are stored plainly as well, which covers the two ends.
template <class Isa, Form F, unsigned Unroll>
class Output {
  using V = typename Isa::V;

 public:
  SHARDWRIGHT_INLINE void open(CacheUse cache, unsigned index) {
    const unsigned streamed = cache.streamed & (F == Form::kRealigning ? ~0u : ~cache.offLine);
    streams_ = kCanStream && (streamed >> index & 1);
    last_ = Isa::zero();
  }

  // The forms that stream start at 0. In partial form, only `count` bytes are left.
  SHARDWRIGHT_INLINE void write(uint8_t* block, size_t at, const V (&values)[Unroll],
                                [[maybe_unused]] size_t count) {
    uint8_t* const to = offset(block, at);
    if constexpr (F == Form::kPartial && Isa::kMasked) {
      Isa::storeFirst(to, values[0], count);
    } else if constexpr (F == Form::kPartial) {
      uint8_t padded[Isa::kBytes];
      Isa::store(padded, values[0]);
      std::memcpy(to, padded, count);
    } else if (!streams_) {
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) Isa::store(to + u * Isa::kBytes, values[u]);
    } else if constexpr (F == Form::kRealigning) {
      const size_t late = reinterpret_cast<uintptr_t>(to) % Isa::kBytes;
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) {
        if (u == 0 && SHARDWRIGHT_RARELY(at == 0)) {
          Isa::store(to, values[0]);
        } else {
          Isa::stream(to + u * Isa::kBytes - late, Isa::straddle(last_, values[u], late));
        }
        last_ = values[u];
      }
    } else {
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) Isa::stream(to + u * Isa::kBytes, values[u]);
    }
  }

  // `at` is where the loop stopped.
  SHARDWRIGHT_INLINE void close(uint8_t* block, size_t at) const {
    if (F == Form::kRealigning && streams_ && at > 0) Isa::store(block + at - Isa::kBytes, last_);
  }

 private:
  // Bursts of less than two lines only lose.
  static constexpr bool kCanStream =
      (F == Form::kDistant || F == Form::kRealigning) && Unroll * Isa::kBytes >= 2 * kLineBytes;

  bool streams_;
  V last_;
};

}  // namespace
}  // namespace shardwright
