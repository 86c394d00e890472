// The syndrome step: P and Q by Horner's rule, Q = d0 + g * (d1 + g * (d2 + ...)). A rebuild
// solves for its two unknowns while the syndromes are still in registers.
#pragma once

#include "access.h"

namespace shardwright {
namespace {

// A generator supplies g * q + d.

// {02} in GF(256): pcmpgtb, paddb, pand, pxor.
template <class Isa>
struct Doubling {
  using V = typename Isa::V;
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    const V overflow = Isa::and2(Isa::sign8(q), Isa::repeat8(kRaid6Modulus & 0xFF));
    return Isa::xor3(Isa::double8(q), overflow, d);
  }
};

// The same as one GFNI bit matrix.
template <class Isa>
struct AffineDoubling {
  using V = typename Isa::V;
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    static constexpr uint8_t kRows[8] = {0x40, 0x20, 0x10, 0x88, 0x84, 0x82, 0x01, 0x80};
    return Isa::xor2(Isa::affine(q, Isa::repeat64(kRows)), d);
  }
};

// Z17's Sylvester matrix: pcmpgtw, paddw, pxor. The modulus is all ones, so it needs no pand.
template <class Isa>
struct Sylvester {
  using V = typename Isa::V;
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    return Isa::xor3(Isa::double16(q), Isa::sign16(q), d);
  }
};

template <class Generator, class M>
struct SyndromeLoop {
  using Isa = typename M::Isa;
  using V = typename Isa::V;

  static SHARDWRIGHT_INLINE V multiply(V x, const uint8_t* table) {
    return M::join(M::addProduct(Isa::zero(), M::split(x), M::factor(table)));
  }

  template <unsigned Unroll, bool Partial>
  static SHARDWRIGHT_INLINE void addAll(V (&sums)[Unroll], const uint8_t* const* sources,
                                        size_t sourceCount, size_t at, size_t end) {
    for (size_t source = 0; source < sourceCount; source++) {
      const uint8_t* from = sources[source] + at;
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) {
        sums[u] = Isa::xor2(sums[u], load<Isa, Partial>(from + u * Isa::kBytes, end - at));
      }
    }
  }

  template <unsigned Unroll, bool Partial>
  static SHARDWRIGHT_INLINE void storeAll(uint8_t* to, const V (&sums)[Unroll], size_t count,
                                          bool stream) {
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      store<Isa, Partial>(to + u * Isa::kBytes, sums[u], count, stream);
    }
  }

  template <unsigned Unroll, bool Partial>
  static SHARDWRIGHT_NOINLINE size_t run(const SyndromeJob& shared, size_t at, size_t end) {
    const SyndromeJob job = shared;  // A copy, because stores to bytes may alias anything.
    constexpr size_t kStep = Unroll * Isa::kBytes;

    for (; Partial ? at < end : at + kStep <= end; at += kStep) {
      V p[Unroll], q[Unroll];
      size_t term = job.termCount - 1;
      SHARDWRIGHT_UNROLL
      for (unsigned u = 0; u < Unroll; u++) {
        p[u] = q[u] = load<Isa, Partial>(job.terms[term] + at + u * Isa::kBytes, end - at);
      }
      while (term-- > 0) {
        if (const uint8_t* from = job.terms[term]) {
          SHARDWRIGHT_UNROLL
          for (unsigned u = 0; u < Unroll; u++) {
            const V d = load<Isa, Partial>(from + at + u * Isa::kBytes, end - at);
            p[u] = Isa::xor2(p[u], d);
            q[u] = Generator::advance(q[u], d);
          }
        } else {
          SHARDWRIGHT_UNROLL
          for (unsigned u = 0; u < Unroll; u++) q[u] = Generator::advance(q[u], Isa::zero());
        }
      }
      addAll<Unroll, Partial>(p, job.pOnly, job.pOnlyCount, at, end);
      addAll<Unroll, Partial>(q, job.qOnly, job.qOnlyCount, at, end);

      if (job.tables) {
        SHARDWRIGHT_UNROLL
        for (unsigned u = 0; u < Unroll; u++) {
          q[u] = multiply(Isa::xor2(q[u], multiply(p[u], job.tables)), job.tables + M::kTableBytes);
          if (job.carry) p[u] = Isa::xor2(p[u], q[u]);
        }
      }
      if (job.p) storeAll<Unroll, Partial>(job.p + at, p, end - at, job.stream);
      if (job.q) storeAll<Unroll, Partial>(job.q + at, q, end - at, job.stream);
    }
    return at;
  }
};

template <class Generator, class M, unsigned Unroll>
void syndrome(const SyndromeJob& job, size_t length) {
  cover<SyndromeLoop<Generator, M>, Unroll>(job, length);
}

}  // namespace
}  // namespace shardwright
