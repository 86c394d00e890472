// The ways to take a step of Horner's rule. All have one shape, so that the loop takes any of them:
//   start(d)                        a running sum that is d
//   advance(q, d)                   g * q + d
//   advanceTwice(q, first, second)  two such steps, where kHasSquare says that this is shorter
//   finish(q)                       the sum as words
#pragma once

#include "access.h"

namespace shardwright {
namespace {

template <class Isa>
struct PlainGenerator {
  using V = typename Isa::V;
  using Sum = V;
  static constexpr bool kHasSquare = false;
  static constexpr bool kIsBiased = false;
  static SHARDWRIGHT_INLINE Sum start(V d) { return d; }
  static SHARDWRIGHT_INLINE V finish(Sum q) { return q; }
};

// {02} in GF(256): pcmpgtb, paddb, pand, pxor.
template <class Isa>
struct Doubling : PlainGenerator<Isa> {
  using V = typename Isa::V;
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    const V overflow = Isa::and2(Isa::sign8(q), Isa::repeat8(kRaid6Modulus & 0xFF));
    return Isa::xor3(Isa::double8(q), overflow, d);
  }
};

// One instruction shorter, as x86's shuffle gives zero where the top bit is set. That adds the
// modulus to just the wrong bytes, so each step also adds 0x1D. A sum that is off by 0x0B stays so,
// since 2 * 0x0B + 0x1D = 0x0B.
template <class Isa>
struct BiasedDoubling : PlainGenerator<Isa> {
  using V = typename Isa::V;
  static constexpr bool kIsBiased = true;
  static SHARDWRIGHT_INLINE V start(V d) {
    V bias = Isa::repeat8(0x0B);
    SHARDWRIGHT_OPAQUE(bias);  // Or GCC builds it anew from a scalar at the head of every chain.
    return Isa::xor2(d, bias);
  }
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    const V overflow = Isa::shuffle(Isa::repeat8(kRaid6Modulus & 0xFF), q);
    return addBoth<Isa>(Isa::double8(q), d, overflow);
  }
  static SHARDWRIGHT_INLINE V finish(V q) { return start(q); }
};

// {02} as one GFNI bit matrix. With a second for {04}, two steps share one three-way XOR.
template <class Isa>
struct AffineDoubling : PlainGenerator<Isa> {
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
struct Sylvester : PlainGenerator<Isa> {
  using V = typename Isa::V;
  static SHARDWRIGHT_INLINE V advance(V q, V d) {
    return Isa::xor3(Isa::double16(q), Isa::sign16(q), d);
  }
};

// Z17's modulus divides x^17 - 1, and modulo that g only rotates 17 bits. The 17th is the top bit
// of the sum a step ago, so one double shift does it. At the end x^16 = 1 + x + ... + x^15.
template <class Isa>
struct Rotation {
  using V = typename Isa::V;
  struct Sum {
    V low, earlier;
  };
  static constexpr bool kHasSquare = false;
  static SHARDWRIGHT_INLINE Sum start(V d) { return {d, Isa::zero()}; }
  static SHARDWRIGHT_INLINE Sum advance(Sum q, V d) {
    return {Isa::xor2(Isa::shiftIn16(q.low, q.earlier), d), q.low};
  }
  static SHARDWRIGHT_INLINE V finish(Sum q) { return Isa::xor2(q.low, Isa::sign16(q.earlier)); }
};

}  // namespace
}  // namespace shardwright
