// The xor step: a whole schedule of sums in one call, since packets are short.
#pragma once

#include "access.h"
#include "output.h"

namespace shardwright {
namespace {

struct XorSum {
  uint8_t* target;
  const uint32_t* sources;
  size_t sourceCount;
  uint8_t* const* cells;
  CacheUse cache;
};

template <class VectorIsa>
struct XorLoop {
  using Isa = VectorIsa;
  using V = typename Isa::V;

  template <Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void addTwo(V (&sums)[Unroll], const XorSum& sum, size_t& source,
                                        size_t at, size_t end) {
    const uint8_t* x = offset(sum.cells[sum.sources[source++]], at);
    const uint8_t* y = offset(sum.cells[sum.sources[source++]], at);
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      sums[u] = Isa::xor3(sums[u], load<Isa, F>(x, u, end - at), load<Isa, F>(y, u, end - at));
    }
  }

  template <unsigned Unroll, Form F>
  static SHARDWRIGHT_INLINE size_t run(const XorSum& sum, size_t at, size_t end) {
    constexpr size_t kStep = Unroll * Isa::kBytes;
    Output<Isa, F, Unroll> output;
    output.open(sum.cache, 0);
    for (; fits<F>(at, kStep, end); at += kStep) {
      V sums[Unroll];
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) sums[u] = Isa::zero();

      size_t source = 0;
      if (isAwkward(sum.sourceCount / 2)) addTwo<F>(sums, sum, source, at, end);
      while (source + 2 <= sum.sourceCount) addTwo<F>(sums, sum, source, at, end);
      if (source < sum.sourceCount) {
        addInto<Isa, F>(sums, offset(sum.cells[sum.sources[source]], at), end - at);
      }
      output.write(sum.target, at, sums, end - at);
    }
    output.close(sum.target, at);
    return at;
  }
};

template <class Isa, unsigned Unroll>
void xorSchedule(const XorJob& shared, size_t length) {
  const XorJob job = shared;  // A copy, because stores to bytes may alias anything.
  for (const uint32_t* next = job.schedule; next != job.scheduleEnd;) {
    const XorSum sum{job.cells[next[0]], next + 2, next[1], job.cells, job.cache};
    next = sum.sources + sum.sourceCount;
    cover<XorLoop<Isa>, Unroll>(sum, length);
  }
}

}  // namespace
}  // namespace shardwright
