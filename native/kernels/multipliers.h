// The ways to multiply a vector of words by a constant. All have one shape, so that every loop
// takes any of them:
//   split(x)                 the work on an input that all its outputs share
//   factor(table)            a constant, from what expandConstant() wrote
//   addProduct(sum, x, c)    sum + c * x, in the multiplier's own byte order
//   join(sum)                back to the order of memory
#pragma once

#include "access.h"

namespace shardwright {
namespace {

template <class VectorIsa, TableKind Kind, unsigned Bits>
struct Multiplier {
  using Isa = VectorIsa;
  static constexpr TableKind kTables = Kind;
  static constexpr unsigned kBits = Bits;
  static constexpr size_t kTableBytes = tableBytes(Kind, Bits);
  // Whether product() is one instruction, so that a three-way XOR can fold in two inputs at once.
  static constexpr bool kTakesTwoInputs = false;
  // Whether addProduct() overwrites the registers that hold its factor.
  static constexpr bool kSpendsFactors = false;
};

// Needs no byte shuffle: each bit of the word masks one column of the map.
template <class Isa, unsigned Bits>
struct BitPlanes : Multiplier<Isa, TableKind::kBitPlanes, Bits> {
  using V = typename Isa::V;
  struct Operand {
    V planes[Bits];
  };
  using Factor = const uint8_t*;

  static SHARDWRIGHT_INLINE Operand split(V x) {
    Operand operand;
    SHARDWRIGHT_UNROLL
    for (unsigned fromTop = 0; fromTop < Bits; fromTop++) {
      operand.planes[Bits - 1 - fromTop] = Bits == 8 ? Isa::sign8(x) : Isa::sign16(x);
      x = Bits == 8 ? Isa::double8(x) : Isa::double16(x);
    }
    return operand;
  }
  static SHARDWRIGHT_INLINE Factor factor(const uint8_t* table) { return table; }
  static SHARDWRIGHT_INLINE V addProduct(V sum, const Operand& x, Factor columns) {
    SHARDWRIGHT_UNROLL
    for (unsigned bit = 0; bit < Bits; bit++) {
      sum = Isa::xor2(sum, Isa::and2(x.planes[bit], Isa::repeat64(columns + 8 * bit)));
    }
    return sum;
  }
  static SHARDWRIGHT_INLINE V join(V sum) { return sum; }
};

// c * x alone. For bytes, every multiplier but the bit planes has a shorter way than adding to
// zero.
template <class M>
SHARDWRIGHT_INLINE typename M::V productOf(const typename M::Operand& x,
                                           const typename M::Factor& c) {
  if constexpr (M::kBits == 8 && M::kTables != TableKind::kBitPlanes) {
    return M::product(x, c);
  } else {
    return M::addProduct(M::Isa::zero(), x, c);
  }
}

// A byte's image is the sum of its two nibbles' images, and a shuffle looks up 16 entries at once.
template <class Isa>
struct Nibbles8 : Multiplier<Isa, TableKind::kNibbles, 8> {
  using V = typename Isa::V;
  struct Operand {
    V low, high;
  };
  using Factor = Operand;
  static constexpr bool kSpendsFactors = Isa::kBytes == 16 && Isa::kRegisters == 16;  // SSE.

  static SHARDWRIGHT_INLINE Operand split(V x) {
    const V mask = Isa::repeat8(0x0F);
    return {Isa::and2(x, mask), Isa::and2(Isa::shiftRight16(x, 4), mask)};
  }
  static SHARDWRIGHT_INLINE Factor factor(const uint8_t* table) {
    return {Isa::repeat128(table), Isa::repeat128(table + 16)};
  }
  static SHARDWRIGHT_INLINE V product(const Operand& x, const Factor& c) {
    return Isa::xor2(Isa::shuffle(c.low, x.low), Isa::shuffle(c.high, x.high));
  }
  static SHARDWRIGHT_INLINE V addProduct(V sum, const Operand& x, const Factor& c) {
    return addBoth<Isa>(sum, Isa::shuffle(c.low, x.low), Isa::shuffle(c.high, x.high));
  }
  static SHARDWRIGHT_INLINE V join(V sum) { return sum; }
};

// Shuffles within 16 bytes: eight words to their low bytes then their high bytes, the same with
// the halves swapped, and the first one undone.
constexpr uint8_t kLowThenHigh[16] = {0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15};
constexpr uint8_t kHighThenLow[16] = {1, 3, 5, 7, 9, 11, 13, 15, 0, 2, 4, 6, 8, 10, 12, 14};
constexpr uint8_t kInterleave[16] = {0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15};

// Two vectors of words become one of low bytes and one of high bytes; the map is then four maps
// on bytes.
template <class Isa>
struct Nibbles16 : Multiplier<Pair<Isa>, TableKind::kNibbles, 16> {
  using V = typename Pair<Isa>::V;
  using Byte = Nibbles8<Isa>;
  struct Operand {
    typename Byte::Operand low, high;
  };
  using Factor = const uint8_t*;

  static SHARDWRIGHT_INLINE Operand split(V x) {
    const auto first = Isa::shuffle(x.first, Isa::repeat128(kLowThenHigh));
    const auto second = Isa::shuffle(x.second, Isa::repeat128(kLowThenHigh));
    return {Byte::split(Isa::zipLow64(first, second)), Byte::split(Isa::zipHigh64(first, second))};
  }
  static SHARDWRIGHT_INLINE Factor factor(const uint8_t* table) { return table; }
  static SHARDWRIGHT_INLINE V addProduct(V sum, const Operand& x, Factor table) {
    sum.first = Byte::addProduct(sum.first, x.low, Byte::factor(table));
    sum.first = Byte::addProduct(sum.first, x.high, Byte::factor(table + 32));
    sum.second = Byte::addProduct(sum.second, x.low, Byte::factor(table + 64));
    sum.second = Byte::addProduct(sum.second, x.high, Byte::factor(table + 96));
    return sum;
  }
  static SHARDWRIGHT_INLINE V join(V sum) {
    return {Isa::zipLow8(sum.first, sum.second), Isa::zipHigh8(sum.first, sum.second)};
  }
};

// GFNI applies an 8x8 bit matrix to every byte in one instruction.
template <class Isa>
struct Affine8 : Multiplier<Isa, TableKind::kAffine, 8> {
  using V = typename Isa::V;
  using Operand = V;
  using Factor = V;
  static constexpr bool kTakesTwoInputs = true;

  static SHARDWRIGHT_INLINE Operand split(V x) { return x; }
  static SHARDWRIGHT_INLINE Factor factor(const uint8_t* table) { return Isa::repeat64(table); }
  static SHARDWRIGHT_INLINE V product(V x, V matrix) { return Isa::affine(x, matrix); }
  static SHARDWRIGHT_INLINE V addProduct(V sum, V x, V matrix) {
    return Isa::xor2(sum, product(x, matrix));
  }
  static SHARDWRIGHT_INLINE V join(V sum) { return sum; }
};

// Each 64 bits may have a matrix of their own. With low bytes in one half and high bytes in the
// other, one instruction applies the 16x16 map's diagonal corners and a second its other two.
template <class Isa>
struct Affine16 : Multiplier<Isa, TableKind::kAffine, 16> {
  using V = typename Isa::V;
  struct Operand {
    V straight, crossed;
  };
  using Factor = Operand;

  static SHARDWRIGHT_INLINE Operand split(V x) {
    return {Isa::shuffle(x, Isa::repeat128(kLowThenHigh)),
            Isa::shuffle(x, Isa::repeat128(kHighThenLow))};
  }
  static SHARDWRIGHT_INLINE Factor factor(const uint8_t* table) {
    return {Isa::repeat128(table), Isa::repeat128(table + 16)};
  }
  static SHARDWRIGHT_INLINE V addProduct(V sum, const Operand& x, const Factor& c) {
    return addBoth<Isa>(sum, Isa::affine(x.straight, c.straight),
                        Isa::affine(x.crossed, c.crossed));
  }
  static SHARDWRIGHT_INLINE V join(V sum) { return Isa::shuffle(sum, Isa::repeat128(kInterleave)); }
};

// Z17 without tables. Modulo 1 + x + ... + x^16, and for k in 1..17,
//   g^k * x = (x << k) ^ (x >> (17 - k)) ^ sign(x << (k - 1))      with logical shifts.
// The first and last terms together are g * (x << (k - 1)), which is linear, so a sum of powers
// needs that add and compare only once.
template <class Isa>
struct Shifts16 : Multiplier<Isa, TableKind::kShifts, 16> {
  using V = typename Isa::V;
  using Operand = V;
  using Factor = const uint8_t*;

  static SHARDWRIGHT_INLINE Operand split(V x) { return x; }
  static SHARDWRIGHT_INLINE Factor factor(const uint8_t* table) { return table; }
  static SHARDWRIGHT_INLINE V addProduct(V sum, V x, Factor exponents) {
    V raised = Isa::zero();
    for (unsigned index = 1; index <= exponents[0]; index++) {
      raised = Isa::xor2(raised, Isa::shiftLeft16(x, exponents[index] - 1));
      sum = Isa::xor2(sum, Isa::shiftRight16(x, 17 - exponents[index]));
    }
    return Isa::xor3(sum, Isa::double16(raised), Isa::sign16(raised));
  }
  static SHARDWRIGHT_INLINE V join(V sum) { return sum; }
};

}  // namespace
}  // namespace shardwright
