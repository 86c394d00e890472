// The circuit step: a matrix as one straight run of sums and products, on a vector of each block.
// lib/circuits derives the runs, and the build writes them over these operations.
#pragma once

#include "access.h"
#include "generated_circuits.h"
#include "generators.h"
#include "multipliers.h"

#if defined(SHARDWRIGHT_GATES_ARE_CALLS)
#define SHARDWRIGHT_GATE SHARDWRIGHT_NOINLINE
#else  // Compilers inline the gates anyway, and far sooner if they may simplify them first.
#define SHARDWRIGHT_GATE inline
#endif

namespace shardwright {
namespace {

// Each gate works on `Unroll` vectors side by side, which hides latency and shares the tables.
template <class Recipe, unsigned Unroll>
class CircuitTurn {
  using M = typename Recipe::Dot8;
  using Doubler = typename Recipe::Generator8;
  using Isa = typename M::Isa;
  using V = typename Isa::V;
  static constexpr size_t kStep = Unroll * Isa::kBytes;
  static constexpr bool kPrefetches = kStep >= kLineBytes / 2;

 public:
  struct Value {
    V vectors[Unroll];
  };

  const size_t outputCount;

  SHARDWRIGHT_GATE CircuitTurn(const CircuitJob& job, size_t at)
      : outputCount(job.outputCount), job_(job), cells_(job.cells), tables_(job.tables), at_(at) {}

  SHARDWRIGHT_GATE bool begins(size_t end) const { return at_ < end; }
  SHARDWRIGHT_GATE void advance() { at_ += kStep; }

  SHARDWRIGHT_GATE Value input(size_t cell) const { return load(cells_[cell]); }

  SHARDWRIGHT_GATE void output(size_t cell, Value x) const {
    uint8_t* const to = cells_[cell] + at_;
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) Isa::store(to + u * Isa::kBytes, x.vectors[u]);
  }

  // Scales the value, and adds it to a running sum if there is one.
  SHARDWRIGHT_GATE void share(size_t cell, size_t index, Value x) const {
    x = times(job_.scales[index], x);
    output(cell, job_.addends[index] ? sum(x, load(job_.addends[index])) : x);
  }

  static SHARDWRIGHT_GATE Value sum(Value a, Value b) {
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++)
      a.vectors[u] = inOrder(Isa::xor2(a.vectors[u], b.vectors[u]));
    return a;
  }

  SHARDWRIGHT_GATE Value product(size_t factor, Value x) { return times(tableOf(factor), x); }

  SHARDWRIGHT_GATE Value product(size_t factor, Value x, Value addend) {
    const auto c = M::factor(tableOf(factor));
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      x.vectors[u] = inOrder(M::addProduct(addend.vectors[u], M::split(x.vectors[u]), c));
    }
    return x;
  }

  static SHARDWRIGHT_GATE Value twice(Value x, Value addend = {}) {
    return advanced<std::conditional_t<Doubler::kIsBiased, Doubling<Isa>, Doubler>>(x, addend);
  }

  static SHARDWRIGHT_GATE Value biasedTwice(Value x, Value addend = {}) {
    return advanced<Doubler>(x, addend);
  }

  static SHARDWRIGHT_GATE Value unbiased(Value x, uint8_t bias) {
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      if (Doubler::kIsBiased) x.vectors[u] = Isa::xor2(x.vectors[u], Isa::repeat8(bias));
    }
    return x;
  }

 private:
  // The gates come in an order that suits the registers, and a compiler that regroups them spills.
  static SHARDWRIGHT_GATE V inOrder(V vector) {
    SHARDWRIGHT_OPAQUE(vector);
    return vector;
  }

  SHARDWRIGHT_GATE Value load(const uint8_t* block) const {
    SHARDWRIGHT_UNROLL
    for (size_t line = 0; kPrefetches && line < kStep; line += kLineBytes)
      prefetch(block, at_ + line + kPrefetchDistance);
    Value x;
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) x.vectors[u] = Isa::load(block + at_ + u * Isa::kBytes);
    return x;
  }

  template <class Generator>
  static SHARDWRIGHT_GATE Value advanced(Value x, Value addend) {
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++) {
      x.vectors[u] = inOrder(Generator::advance(x.vectors[u], addend.vectors[u]));
    }
    return x;
  }

  static SHARDWRIGHT_GATE Value times(const uint8_t* table, Value x) {
    const auto c = M::factor(table);
    SHARDWRIGHT_UNROLL
    for (unsigned u = 0; u < Unroll; u++)
      x.vectors[u] = inOrder(productOf<M>(M::split(x.vectors[u]), c));
    return x;
  }

  // A table is read at each use, as keeping it would take registers from the values.
  SHARDWRIGHT_GATE const uint8_t* tableOf(size_t factor) {
#if !defined(__wasm__)
    tables_ = offset(tables_, 0);
#endif
    return tables_ + factor * M::kTableBytes;
  }

  const CircuitJob& job_;
  uint8_t* const* const cells_;
  const uint8_t* tables_;
  size_t at_;
};

// Size comes first for WebAssembly, which is downloaded, and for SSE, which few CPUs stop at.
template <class M>
constexpr bool kIsCompact = M::Isa::kBytes == 16 && M::Isa::kRegisters == 16;

template <class M>
constexpr uint32_t outputCountsOf(const CircuitShape& shape) {
  // Bit planes would make the code very long, for CPUs that are all but gone.
  if (M::kTables == TableKind::kBitPlanes) return 0;
  // On 512 bits, a dot step with up to four outputs keeps up with the caches.
  constexpr uint32_t kWorthwhile = M::Isa::kBytes == kLineBytes ? ~0xFu : ~0u;
  if (M::kTables == TableKind::kAffine) return shape.affineCounts & kWorthwhile;
  return kIsCompact<M> && shape.isExtra ? 0 : shape.outputCounts;
}

template <class M>
constexpr unsigned circuitUnroll(const CircuitShape& shape) {
  if (kIsCompact<M>) return 1;
  // Horner's rule is a long chain of short steps. Wide circuits have no registers to spare.
  const unsigned wanted = shape.shareUnits[0] != 0 ? 4 : shape.inputCount <= 16 ? 2 : 1;
  return M::Isa::kBytes == kLineBytes ? (wanted + 1) / 2 : wanted;
}

template <class Recipe, size_t Index, class M = typename Recipe::Dot8>
constexpr CircuitLoop circuitLoop() {
  constexpr const CircuitShape& kShape = kCircuitShapes[Index];
  constexpr unsigned kUnroll = circuitUnroll<M>(kShape);
  static_assert(kUnroll * M::Isa::kBytes <= kMaxCircuitStep);
  CircuitLoop loop{&kShape, outputCountsOf<M>(kShape), kUnroll * M::Isa::kBytes, nullptr};
  if constexpr (outputCountsOf<M>(kShape) != 0) {
    loop.run = Circuit<Index>::template run<CircuitTurn<Recipe, kUnroll>>;
  }
  return loop;
}

template <class Recipe, class = std::make_index_sequence<std::size(kCircuitShapes)>>
struct CircuitsOf;

template <class Recipe, size_t... Indices>
struct CircuitsOf<Recipe, std::index_sequence<Indices...>> {
  static constexpr CircuitLoop kLoops[] = {circuitLoop<Recipe, Indices>()...};
  static constexpr size_t kBytes = Recipe::Dot8::Isa::kBytes;
  static constexpr CircuitKernel kKernel = {kLoops, sizeof...(Indices),
                                            kBytes == 64   ? 3
                                            : kBytes == 32 ? 2
                                                           : 0};
};

}  // namespace
}  // namespace shardwright
