// Instantiates every loop for one instruction set. A file in isa/ supplies the vector operations
// and picks one of the three recipes below.
#pragma once

#include "butterflies.h"
#include "circuit_turn.h"
#include "dot.h"
#include "multipliers.h"
#include "syndrome.h"
#include "xor.h"

namespace shardwright {
namespace {

template <class Isa>
struct WithoutShuffles {
  using Generator8 = Doubling<Isa>;
  using Generator16 = Sylvester<Isa>;
  using Dot8 = BitPlanes<Isa, 8>;
  using Dot16 = BitPlanes<Isa, 16>;
  using SolveZ17 = Shifts16<Isa>;
};

template <class Isa>
struct WithShuffles {
#if defined(SHARDWRIGHT_X86)
  using Generator8 = BiasedDoubling<Isa>;
#else
  using Generator8 = Doubling<Isa>;
#endif
  using Generator16 = Sylvester<Isa>;
  using Dot8 = Nibbles8<Isa>;
  using Dot16 = Nibbles16<Isa>;
  using SolveZ17 = Shifts16<Isa>;
};

template <class Isa, template <class> class Z17Generator = Sylvester>
struct WithGfni {
  using Generator8 = AffineDoubling<Isa>;
  using Generator16 = Z17Generator<Isa>;
  using Dot8 = Affine8<Isa>;
  using Dot16 = Affine16<Isa>;
  using SolveZ17 = Affine16<Isa>;
};

// The running sums may take half of the registers, and bit planes fill the rest by themselves.
template <class M>
constexpr unsigned dotUnroll(unsigned outputs, unsigned wanted) {
  if (M::kTables == TableKind::kBitPlanes) return 1;
  while (wanted > 1 && outputs * wanted > M::Isa::kRegisters / 2) wanted /= 2;
  return wanted;
}

template <class M>
constexpr unsigned kDotOutputs = M::kBits == 8 && M::Isa::kRegisters >= 32 ? 8 : 4;

template <class M, unsigned Unroll, unsigned Outputs>
constexpr DotFunction dotFor() {
  if constexpr (Outputs <= kDotOutputs<M>) {
    return dot<M, Outputs, dotUnroll<M>(Outputs, Unroll)>;
  } else {
    return nullptr;
  }
}

template <class M, unsigned Unroll>
constexpr DotKernel kDotKernel = {
    M::kTables,
    kDotOutputs<M>,
    {dotFor<M, Unroll, 1>(), dotFor<M, Unroll, 2>(), dotFor<M, Unroll, 3>(), dotFor<M, Unroll, 4>(),
     dotFor<M, Unroll, 5>(), dotFor<M, Unroll, 6>(), dotFor<M, Unroll, 7>(),
     dotFor<M, Unroll, 8>()}};

template <class Recipe, unsigned Unroll, class Isa = typename Recipe::Dot8::Isa>
constexpr Kernel kKernel = {
    Unroll,
    {{Recipe::Dot8::kTables, syndrome<typename Recipe::Generator8, typename Recipe::Dot8, Unroll>},
     {Recipe::SolveZ17::kTables,
      syndrome<typename Recipe::Generator16, typename Recipe::SolveZ17, Unroll>}},
    {kDotKernel<typename Recipe::Dot8, Unroll>, kDotKernel<typename Recipe::Dot16, Unroll>},
    xorSchedule<Isa, Unroll>,
    {kTransformKernel<typename Recipe::Dot8, 1>, kTransformKernel<typename Recipe::Dot8, 2>},
    CircuitsOf<Recipe>::kKernel};

template <class Recipe, unsigned... Unrolls>
constexpr KernelFamily makeFamily(const char* name, Features needs) {
  return {name, needs, Recipe::Dot8::Isa::kBytes, {kKernel<Recipe, Unrolls>...}};
}

}  // namespace
}  // namespace shardwright
