// What the executor asks of a kernel, and what an instruction set offers in return.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <type_traits>
#include <utility>

#include "../cpu/cpu.h"
#include "../program/tables.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The kernels read 16-bit words in the machine's order, which must be little-endian."
#endif

namespace shardwright {

// The widest vector of any instruction set, and a cache line.
constexpr size_t kLineBytes = 64;
constexpr size_t kMaxDotOutputs = 8;
constexpr size_t kUnrollCount = 4;

// A bit for each output of a step, the first lowest. All the sums of a schedule share the first.
using OutputSet = uint8_t;
static_assert(kMaxDotOutputs <= 8 * sizeof(OutputSet));
constexpr OutputSet kAllOutputs = UINT8_MAX;

// Hints, which change no byte.
struct CacheUse {
  bool prefetch = false;   // The inputs are probably not in this core's cache.
  OutputSet streamed = 0;  // With prefetch only: these should bypass the cache.
  OutputSet offLine = 0;   // Those of them that do not start on a cache line.
};

// outputs[o] = addends[o] + sum over i of coefficient(o, i) * inputs[i]
struct DotJob {
  const uint8_t* const* inputs;
  size_t inputCount;
  uint8_t* const* outputs;
  const uint8_t* const* addends;  // Null for none; may be the output itself.
  const uint8_t* tables;          // Input by input, and within one input output by output.
  CacheUse cache;
};

// P = sum of terms[i] + sum of pOnly        Q = sum of g^i * terms[i] + sum of qOnly
// With tables, two unknowns follow by back-substitution: Q' = b * (Q + a * P), P' = P + carry * Q'.
struct SyndromeJob {
  const uint8_t* const* terms;  // Null stands for zeros; the last is never null.
  size_t termCount;
  const uint8_t* const* pOnly;
  size_t pOnlyCount;
  const uint8_t* const* qOnly;
  size_t qOnlyCount;
  uint8_t* p;  // Either output may be null.
  uint8_t* q;
  const uint8_t* tables;  // From expandSolution().
  bool carry;
  CacheUse cache;
};

// A circuit's last outputs may be shares of running sums, which it scales and adds.
constexpr size_t kMaxShares = 2;
constexpr size_t kMaxCircuitStep = 2 * kLineBytes;

struct CircuitJob {
  uint8_t* const* cells;  // The inputs, and then the outputs.
  size_t outputCount;
  const uint8_t* tables;  // From tablesOfEveryByte().
  const uint8_t* scales[kMaxShares];
  const uint8_t* addends[kMaxShares];  // Null for none; may be the output itself.
};

struct CircuitShape {
  uint32_t family, inputCount;
  uint32_t outputCounts;  // Bit n - 1 is set if it can stop after n outputs.
  uint32_t affineCounts;  // Those at which it beats a dot step even with GFNI.
  uint32_t firstShare;
  uint8_t shareUnits[kMaxShares];  // The scale at which a share weighs the first input by 1.
  bool isExtra;                    // Left out where size matters more.
};

// A schedule of sums, each written as: target, source count, sources. All index `cells`.
struct XorJob {
  const uint32_t* schedule;
  const uint32_t* scheduleEnd;
  uint8_t* const* cells;
  CacheUse cache;
};

// The loops of a transform work on rows of a workspace, which are a multiple of this long. A row of
// 16-bit words holds a vector of low bytes, then one of high bytes, and so on.
constexpr size_t kRowMultiple = 2 * kLineBytes;

// How a block holds 16-bit words. Split, each 64 bytes are 32 low bytes and then their high bytes.
enum class WordLayout : uint32_t { kLittleEndian, kSplit };

// to = sum of plain[i] + sum of constant i * scaled[i]. Any of them may be `to`.
struct RowSumJob {
  uint8_t* to;
  const uint8_t* const* plain;
  size_t plainCount;
  const uint8_t* const* scaled;
  const uint8_t* const* tables;  // From expandByteMaps().
  size_t scaledCount;
};

// Butterflies between runs of `length` bytes that follow one another: one layer on two runs, or two
// on four. The tables are those of the upper layer, and of the lower one's two halves. In a group
// that starts at point 0, all factors but the last are zero.
enum ButterflyForm { kOneLayer, kTwoLayers, kTwoLayersAtZero, kButterflyForms };

using ButterflyFunction = void (*)(uint8_t* runs, size_t length, const uint8_t* const* tables);
// `ahead` is where a later call will touch a block, and is only prefetched.
using RowCopyFunction = void (*)(uint8_t* to, const uint8_t* from, size_t length,
                                 const uint8_t* ahead);
using DotFunction = void (*)(const DotJob&, size_t length);
// Takes whole steps from `at` on, until it has reached `end`.
using CircuitFunction = void (*)(const CircuitJob&, size_t at, size_t end);
using SyndromeFunction = void (*)(const SyndromeJob&, size_t length);
using XorFunction = void (*)(const XorJob&, size_t length);

struct DotKernel {
  TableKind tables;
  size_t maxOutputs;
  DotFunction byOutputs[kMaxDotOutputs];  // Entry n - 1 computes n outputs.
};

struct CircuitLoop {
  const CircuitShape* shape;
  uint32_t outputCounts;  // Those of the shape's that this kernel uses it for.
  size_t stepBytes;
  CircuitFunction run;
};

// Its tables are those of the dot step for bytes.
struct CircuitKernel {
  const CircuitLoop* loops;
  size_t count;
  // Up to this many outputs, a dot step that bypasses the cache beats a circuit, which cannot.
  size_t streamedOutputs;
};

struct SyndromeKernel {
  TableKind tables;
  SyndromeFunction run;
};

struct TransformKernel {
  TableKind tables;
  ButterflyFunction forward[kButterflyForms], inverse[kButterflyForms];
  void (*sum)(const RowSumJob&, size_t length);
  // Adds a map of each word's high byte, as a table for bytes gives it, to its low byte.
  void (*shear)(uint8_t* row, size_t length, const uint8_t* table);
  RowCopyFunction toRow[2], fromRow[2];  // By WordLayout.
};

// Every kind of step on one instruction set at one unroll. Pairs are for 8- and 16-bit words.
struct Kernel {
  unsigned unroll;  // Zero marks an unused entry of a family.
  SyndromeKernel syndrome[2];
  DotKernel dot[2];
  XorFunction xorSchedule;
  TransformKernel transform[2];
  CircuitKernel circuits;
};

// Constant data only: no code of an instruction set may run before the CPU has been asked.
struct KernelFamily {
  const char* name;
  Features needs;
  size_t vectorBytes;
  Kernel kernels[kUnrollCount];
};

}  // namespace shardwright
