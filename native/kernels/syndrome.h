// The syndrome step: P and Q by Horner's rule, Q = d0 + g * (d1 + g * (d2 + ...)). A rebuild
// solves for its two unknowns while the syndromes are still in registers.
#pragma once

#include "access.h"
#include "generators.h"
#include "multipliers.h"
#include "output.h"

#if !defined(SHARDWRIGHT_UNROLLED_TERMS)
#define SHARDWRIGHT_UNROLLED_TERMS 16
#endif

namespace shardwright {
namespace {

// A job that Encodes: it has no gaps, no extra terms and nothing to solve. The loop is so
// short that merely testing for those would cost it a third of its speed.
template <class Generator, class M, bool Encodes>
struct SyndromeLoop {
  using Isa = typename M::Isa;
  using V = typename Isa::V;
  using Sum = typename Generator::Sum;

  template <unsigned Unroll>
  static SHARDWRIGHT_INLINE void solve(V (&p)[Unroll], V (&q)[Unroll], const SyndromeJob& job) {
    const auto ofP = M::factor(job.tables), b = M::factor(job.tables + M::kTableBytes);
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      const V fromP = productOf<M>(M::split(p[u]), ofP);
      if constexpr (multipliesOut(M::kTables)) {
        q[u] = M::join(M::addProduct(fromP, M::split(q[u]), b));
      } else {
        q[u] = M::join(productOf<M>(M::split(Isa::xor2(q[u], M::join(fromP))), b));
      }
    }
    if (!job.carry) return;
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) p[u] = Isa::xor2(p[u], q[u]);
  }

  // Two terms at a time save an XOR, but need four registers for each vector of the unroll.
  static constexpr ptrdiff_t kTermsAtOnce = Isa::kRegisters >= 32 ? 2 : 1;
  // Each of this many terms gets load instructions of its own. One instruction that steps through
  // equally spaced blocks misleads the CPU's stride prefetcher, and Horner's rule fixes the order.
  static constexpr ptrdiff_t kUnrolledTerms = SHARDWRIGHT_UNROLLED_TERMS;

  template <Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void loadTerm(V (&d)[Unroll], const uint8_t* term, size_t at,
                                          size_t end) {
    alignas(kLineBytes) static constexpr uint8_t kZeros[Unroll * Isa::kBytes] = {};
    const uint8_t* from = offset(Encodes || term ? term + at : kZeros, 0);
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) d[u] = load<Isa, F>(from, u, end - at);
  }

  // Takes in terms[Count - 1] down to terms[0].
  template <ptrdiff_t Count, Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void addTerms(V (&p)[Unroll], Sum (&q)[Unroll],
                                          const uint8_t* const* terms, size_t at, size_t end) {
    V d[Count][Unroll];
    loadTerm<F>(d[0], terms[Count - 1], at, end);
    if constexpr (Count == 2) loadTerm<F>(d[1], terms[0], at, end);
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      if constexpr (Count == 2) {
        p[u] = Isa::xor3(p[u], d[0][u], d[1][u]);
        if constexpr (Generator::kHasSquare) {
          q[u] = Generator::advanceTwice(q[u], d[0][u], d[1][u]);
        } else {
          q[u] = Generator::advance(Generator::advance(q[u], d[0][u]), d[1][u]);
        }
      } else {
        p[u] = Isa::xor2(p[u], d[0][u]);
        q[u] = Generator::advance(q[u], d[0][u]);
      }
    }
  }

  // Takes in up to `Most` terms, from below `next` down to `last`. This is an unrolled loop, which
  // clang will not make of one that may end early.
  template <ptrdiff_t Most, Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void addRun(V (&p)[Unroll], Sum (&q)[Unroll],
                                        const uint8_t* const*& next, const uint8_t* const* last,
                                        size_t at, size_t end) {
    next = offset(next, -kTermsAtOnce);
    addTerms<kTermsAtOnce, F>(p, q, next, at, end);
    if constexpr (Most > kTermsAtOnce && F != Form::kPartial) {
      if (next != last) addRun<Most - kTermsAtOnce, F>(p, q, next, last, at, end);
    }
  }

  template <unsigned Unroll, Form F>
  static SHARDWRIGHT_NOINLINE size_t run(const SyndromeJob& job, size_t at, size_t end) {
    constexpr size_t kStep = Unroll * Isa::kBytes;
    // Copies, because stores to bytes may alias anything.
    const uint8_t* const* const terms = job.terms;
    const size_t highest = job.termCount - 1;
    const uint8_t* const* const last = terms + highest % kTermsAtOnce;
    uint8_t *const toP = job.p, *const toQ = job.q;
    Output<Isa, F, Unroll> outputP, outputQ;
    outputP.open(job.cache, 0);
    outputQ.open(job.cache, 1);

    for (; fits<F>(at, kStep, end); at += kStep) {
      V p[Unroll], q[Unroll];
      Sum sums[Unroll];
      const uint8_t* const* next = offset(terms, highest);
      const uint8_t* from = offset(*next, at);
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) {
        p[u] = load<Isa, F>(from, u, end - at);
        sums[u] = Generator::start(p[u]);
      }
      SHARDWRIGHT_ROLLED
      while (next != last) addRun<kUnrolledTerms, F>(p, sums, next, last, at, end);
      if (last != terms) addTerms<1, F>(p, sums, terms, at, end);
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) q[u] = Generator::finish(sums[u]);

      if constexpr (!Encodes) {
        for (size_t extra = 0; extra < job.pOnlyCount; extra++) {
          addInto<Isa, F>(p, offset(job.pOnly[extra], at), end - at);
        }
        for (size_t extra = 0; extra < job.qOnlyCount; extra++) {
          addInto<Isa, F>(q, offset(job.qOnly[extra], at), end - at);
        }
        if (job.tables) solve(p, q, job);
      }
      if (Encodes || toP) outputP.write(toP, at, p, end - at);
      if (Encodes || toQ) outputQ.write(toQ, at, q, end - at);
    }
    if (toP) outputP.close(toP, at);
    if (toQ) outputQ.close(toQ, at);
    return at;
  }
};

template <class Generator, class M, unsigned Unroll>
void syndrome(const SyndromeJob& job, size_t length) {
  bool encodes = job.p && job.q && !job.tables && job.pOnlyCount + job.qOnlyCount == 0;
  for (size_t term = 0; encodes && term < job.termCount; term++)
    encodes = job.terms[term] != nullptr;
  encodes ? cover<SyndromeLoop<Generator, M, true>, Unroll>(job, length)
          : cover<SyndromeLoop<Generator, M, false>, Unroll>(job, length);
}

}  // namespace
}  // namespace shardwright
