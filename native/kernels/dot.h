// The dot step: several outputs from several inputs, with every running sum in a register.
#pragma once

#include "access.h"
#include "multipliers.h"
#include "output.h"

namespace shardwright {
namespace {

template <class M, unsigned Outputs>
struct DotLoop {
  using Isa = typename M::Isa;
  using V = typename Isa::V;

  static constexpr size_t kInputTables = Outputs * M::kTableBytes;

  template <Form F, unsigned Count>
  static SHARDWRIGHT_INLINE void split(typename M::Operand (&operands)[Count], const uint8_t* from,
                                       unsigned first, size_t count) {
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Count; u++) {
      operands[u] = M::split(load<Isa, F>(from, first + u, count));
    }
  }

  // These two move `input` and `tables` past what they add.
  template <Form F, bool IsFirst = false, unsigned Unroll>
  static SHARDWRIGHT_INLINE void addOne(V (&sums)[Outputs][Unroll], const uint8_t* const*& input,
                                        const uint8_t*& tables, size_t at, size_t end) {
    const uint8_t* from = offset(*input++, at);
    // Where a shuffle destroys its table, each use needs a copy, and a load is the cheapest.
    constexpr unsigned kSharing = M::kSpendsFactors ? 1 : Unroll;
    SHARDWRIGHT_UNROLL
    for (unsigned first = 0; first < Unroll; first += kSharing) {
      typename M::Operand x[kSharing];
      split<F>(x, from, first, end - at);
      if (first > 0) tables = offset(tables, 0);
      SHARDWRIGHT_UNROLL
      for (unsigned o = 0; o < Outputs; o++) {
        const auto a = M::factor(tables + o * M::kTableBytes);
        SHARDWRIGHT_UNROLL
        for (unsigned u = 0; u < kSharing; u++) {
          V& sum = sums[o][first + u];
          sum = IsFirst ? productOf<M>(x[u], a) : M::addProduct(sum, x[u], a);
        }
      }
    }
    tables += kInputTables;
  }

  template <Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void addTwo(V (&sums)[Outputs][Unroll], const uint8_t* const*& input,
                                        const uint8_t*& tables, size_t at, size_t end) {
    typename M::Operand x[Unroll], y[Unroll];
    split<F>(x, offset(*input++, at), 0, end - at);
    split<F>(y, offset(*input++, at), 0, end - at);
    SHARDWRIGHT_UNROLL
    for (unsigned o = 0; o < Outputs; o++) {
      const auto a = M::factor(tables + o * M::kTableBytes);
      const auto b = M::factor(tables + o * M::kTableBytes + kInputTables);
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) {
        sums[o][u] = addBoth<Isa>(sums[o][u], M::product(x[u], a), M::product(y[u], b));
      }
    }
    tables += 2 * kInputTables;
  }

  template <unsigned Unroll, Form F>
  static SHARDWRIGHT_NOINLINE size_t run(const DotJob& shared, size_t at, size_t end) {
    const DotJob job = shared;  // A copy, because stores to bytes may alias anything.
    constexpr size_t kStep = Unroll * Isa::kBytes;
    const uint8_t* const* const last = job.inputs + job.inputCount;
    bool hasAddends = false;
    Output<Isa, F, Unroll> outputs[Outputs];
    SHARDWRIGHT_UNROLL
    for (unsigned o = 0; o < Outputs; o++) {
      hasAddends |= job.addends[o] != nullptr;
      outputs[o].open(job.cache, o);
    }

    for (; fits<F>(at, kStep, end); at += kStep) {
      V sums[Outputs][Unroll];
      SHARDWRIGHT_UNROLL
      for (unsigned o = 0; o < Outputs; o++) {
        SHARDWRIGHT_UNROLL
        for (unsigned u = 0; u < Unroll; u++) sums[o][u] = Isa::zero();
      }

      const uint8_t* const* input = job.inputs;
      const uint8_t* tables = job.tables;
      if constexpr (M::kTakesTwoInputs) {
        if (isAwkward(job.inputCount / 2)) addTwo<F>(sums, input, tables, at, end);
        while (last - input >= 2) addTwo<F>(sums, input, tables, at, end);
        if (input != last) addOne<F>(sums, input, tables, at, end);
      } else {
        addOne<F, true>(sums, input, tables, at, end);
        while (input != last) addOne<F>(sums, input, tables, at, end);
      }

      SHARDWRIGHT_UNROLL
      for (unsigned o = 0; o < Outputs; o++) {
        SHARDWRIGHT_UNROLL
        for (unsigned u = 0; u < Unroll; u++) sums[o][u] = M::join(sums[o][u]);
      }
      if (SHARDWRIGHT_RARELY(hasAddends)) {
        SHARDWRIGHT_UNROLL
        for (unsigned o = 0; o < Outputs; o++) {
          if (job.addends[o]) addInto<Isa, F>(sums[o], offset(job.addends[o], at), end - at);
        }
      }
      SHARDWRIGHT_UNROLL
      for (unsigned o = 0; o < Outputs; o++) {
        outputs[o].write(job.outputs[o], at, sums[o], end - at);
      }
    }
    SHARDWRIGHT_UNROLL
    for (unsigned o = 0; o < Outputs; o++) outputs[o].close(job.outputs[o], at);
    return at;
  }
};

template <class M, unsigned Outputs, unsigned Unroll>
void dot(const DotJob& job, size_t length) {
  cover<DotLoop<M, Outputs>, Unroll>(job, length);
}

}  // namespace
}  // namespace shardwright
