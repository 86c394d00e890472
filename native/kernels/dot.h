// The dot step: several outputs from several inputs, with every running sum in a register.
#pragma once

#include "access.h"

namespace shardwright {
namespace {

template <class M, unsigned Outputs>
struct DotLoop {
  using Isa = typename M::Isa;
  using V = typename Isa::V;

  template <Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void split(typename M::Operand (&operands)[Unroll], const uint8_t* from,
                                       size_t count) {
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) operands[u] = M::split(load<Isa, F>(from, u, count));
  }

  template <unsigned Unroll, Form F>
  static SHARDWRIGHT_NOINLINE size_t run(const DotJob& shared, size_t at, size_t end) {
    const DotJob job = shared;  // A copy, because stores to bytes may alias anything.
    constexpr size_t kStep = Unroll * Isa::kBytes;
    constexpr size_t kInputTables = Outputs * M::kTableBytes;
    // A narrow step is bound by its loads, and those go better from one stream at a time.
    [[maybe_unused]] const size_t pairedInputs =
        Outputs <= 2 && job.inputCount <= 5 ? 0 : job.inputCount;

    for (; fits<F>(at, kStep, end); at += kStep) {
      V sums[Outputs][Unroll];
      SHARDWRIGHT_UNROLL
      for (unsigned o = 0; o < Outputs; o++) {
        SHARDWRIGHT_UNROLL
        for (unsigned u = 0; u < Unroll; u++) sums[o][u] = Isa::zero();
      }

      const uint8_t* tables = job.tables;
      size_t input = 0;
      if constexpr (M::kTakesTwoInputs) {
        for (; input + 2 <= pairedInputs; input += 2, tables += 2 * kInputTables) {
          typename M::Operand x[Unroll], y[Unroll];
          split<F>(x, offset(job.inputs[input], at), end - at);
          split<F>(y, offset(job.inputs[input + 1], at), end - at);
          SHARDWRIGHT_UNROLL
          for (unsigned o = 0; o < Outputs; o++) {
            const auto a = M::factor(tables + o * M::kTableBytes);
            const auto b = M::factor(tables + o * M::kTableBytes + kInputTables);
            SHARDWRIGHT_UNROLL
            for (unsigned u = 0; u < Unroll; u++) {
              sums[o][u] = Isa::xor3(sums[o][u], M::product(x[u], a), M::product(y[u], b));
            }
          }
        }
      }
      for (; input < job.inputCount; input++, tables += kInputTables) {
        typename M::Operand x[Unroll];
        split<F>(x, offset(job.inputs[input], at), end - at);
        SHARDWRIGHT_UNROLL
        for (unsigned o = 0; o < Outputs; o++) {
          const auto a = M::factor(tables + o * M::kTableBytes);
          SHARDWRIGHT_UNROLL
          for (unsigned u = 0; u < Unroll; u++) sums[o][u] = M::addProduct(sums[o][u], x[u], a);
        }
      }

      SHARDWRIGHT_UNROLL
      for (unsigned o = 0; o < Outputs; o++) {
        SHARDWRIGHT_UNROLL
        for (unsigned u = 0; u < Unroll; u++) sums[o][u] = M::join(sums[o][u]);
        if (job.addends[o]) addInto<Isa, F>(sums[o], offset(job.addends[o], at), end - at);
        store<Isa, F>(offset(job.outputs[o], at), sums[o], end - at, job.cache.stream);
      }
    }
    return at;
  }
};

template <class M, unsigned Outputs, unsigned Unroll>
void dot(const DotJob& job, size_t length) {
  cover<DotLoop<M, Outputs>, Unroll>(job, length);
}

}  // namespace
}  // namespace shardwright
