// The syndrome step: P and Q by Horner's rule, Q = d0 + g * (d1 + g * (d2 + ...)). A rebuild
// solves for its two unknowns while the syndromes are still in registers.
#pragma once

#include "access.h"
#include "multipliers.h"
#include "output.h"

namespace shardwright {
namespace {

// A generator supplies g * q + d, and may have a shorter way to do that twice.
template <class Generator, class V>
SHARDWRIGHT_INLINE V advanceTwice(V q, V first, V second) {
  if constexpr (Generator::kHasSquare) {
    return Generator::advanceTwice(q, first, second);
  } else {
    return Generator::advance(Generator::advance(q, first), second);
  }
}

// {02} in GF(256): pcmpgtb, paddb, pand, pxor.
template <class Isa>
struct Doubling {
  using V = typename Isa::V;
  static constexpr bool kHasSquare = false;
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    const V overflow = Isa::and2(Isa::sign8(q), Isa::repeat8(kRaid6Modulus & 0xFF));
    return Isa::xor3(Isa::double8(q), overflow, d);
  }
};

// The same as one GFNI bit matrix. With a second for {04}, two steps share one three-way XOR.
template <class Isa>
struct AffineDoubling {
  using V = typename Isa::V;
  static constexpr bool kHasSquare = true;
  static constexpr uint8_t kTimes2[8] = {0x40, 0x20, 0x10, 0x88, 0x84, 0x82, 0x01, 0x80};
  static constexpr uint8_t kTimes4[8] = {0x20, 0x10, 0x88, 0xC4, 0xC2, 0x41, 0x80, 0x40};
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    return Isa::xor2(Isa::affine(q, Isa::repeat64(kTimes2)), d);
  }
  static SHARDWRIGHT_INLINE V advanceTwice(V q, V first, V second) {
    return Isa::xor3(Isa::affine(q, Isa::repeat64(kTimes4)),
                     Isa::affine(first, Isa::repeat64(kTimes2)), second);
  }
};

// Z17's Sylvester matrix: pcmpgtw, paddw, pxor. The modulus is all ones, so it needs no pand.
template <class Isa>
struct Sylvester {
  using V = typename Isa::V;
  static constexpr bool kHasSquare = false;
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    return Isa::xor3(Isa::double16(q), Isa::sign16(q), d);
  }
};

// A job that Encodes: it has no gaps, no extra terms and nothing to solve. The loop is so
// short that merely testing for those would cost it a third of its speed.
template <class Generator, class M, bool Encodes>
struct SyndromeLoop {
  using Isa = typename M::Isa;
  using V = typename Isa::V;

  static SHARDWRIGHT_INLINE V multiply(V x, const uint8_t* table) {
    return M::join(productOf<M>(M::split(x), M::factor(table)));
  }

  // Two terms at a time save an XOR, but need four registers for each vector of the unroll.
  static constexpr ptrdiff_t kTermsAtOnce = Isa::kRegisters >= 32 ? 2 : 1;
  // Each of this many terms gets load instructions of its own. One instruction that steps through
  // equally spaced blocks misleads the CPU's stride prefetcher, and Horner's rule fixes the order.
  static constexpr ptrdiff_t kUnrolledTerms = 16;

  template <Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void loadTerm(V (&d)[Unroll], const uint8_t* term, size_t at,
                                          size_t end) {
    if (Encodes || term) {
      const uint8_t* from = offset(term, at);
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) d[u] = load<Isa, F>(from, u, end - at);
    } else {
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) d[u] = Isa::zero();
    }
  }

  // Takes in terms[Count - 1] down to terms[0].
  template <ptrdiff_t Count, Form F, unsigned Unroll>
  static SHARDWRIGHT_INLINE void addTerms(V (&p)[Unroll], V (&q)[Unroll],
                                          const uint8_t* const* terms, size_t at, size_t end) {
    V d[Count][Unroll];
    loadTerm<F>(d[0], terms[Count - 1], at, end);
    if constexpr (Count == 2) loadTerm<F>(d[1], terms[0], at, end);
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      if constexpr (Count == 2) {
        p[u] = Isa::xor3(p[u], d[0][u], d[1][u]);
        q[u] = advanceTwice<Generator>(q[u], d[0][u], d[1][u]);
      } else {
        p[u] = Isa::xor2(p[u], d[0][u]);
        q[u] = Generator::advance(q[u], d[0][u]);
      }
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
      const uint8_t* const* next = offset(terms, highest);
      const uint8_t* from = offset(*next, at);
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) p[u] = q[u] = load<Isa, F>(from, u, end - at);
      SHARDWRIGHT_ROLLED
      while (next != last) {
        SHARDWRIGHT_UNROLL
        for (ptrdiff_t taken = 0; taken < (F == Form::kPartial ? 1 : kUnrolledTerms);
             taken += kTermsAtOnce) {
          next = offset(next, -kTermsAtOnce);
          addTerms<kTermsAtOnce, F>(p, q, next, at, end);
          if (next == last) break;
        }
      }
      if (last != terms) addTerms<1, F>(p, q, terms, at, end);

      if constexpr (!Encodes) {
        for (size_t extra = 0; extra < job.pOnlyCount; extra++) {
          addInto<Isa, F>(p, offset(job.pOnly[extra], at), end - at);
        }
        for (size_t extra = 0; extra < job.qOnlyCount; extra++) {
          addInto<Isa, F>(q, offset(job.qOnly[extra], at), end - at);
        }
        if (job.tables) {
          SHARDWRIGHT_UNROLL
          for (unsigned u = 0; u < Unroll; u++) {
            const V reduced = Isa::xor2(q[u], multiply(p[u], job.tables));
            q[u] = multiply(reduced, job.tables + M::kTableBytes);
            if (job.carry) p[u] = Isa::xor2(p[u], q[u]);
          }
        }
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
