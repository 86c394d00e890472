// A program, checked and made ready to run. lib/engine/wire.ts writes the words that it is read
// from, and describes them.
#pragma once

#include <vector>

#include "../checksums/checksum.h"
#include "../kernels/kernel.h"
#include "circuit.h"
#include "refusal.h"
#include "transform.h"

namespace shardwright {

// Steps name cells: a packet of a block, or a temporary. Cell 0 is "none", and is a null pointer.
constexpr uint32_t kNoCell = 0;
constexpr uint32_t kTemporary = UINT32_MAX;

struct Cell {
  uint32_t block;   // Or kTemporary.
  uint32_t packet;  // For a temporary, its number.
};

enum class StepKind : uint32_t { kXor, kDot, kSyndrome, kCompare, kTransform, kCircuit, kCauchy };

// One kernel call. A Cauchy product has become dot steps. Its cells are a range of
// Program::operands, laid out by kind as:
//   xor       a schedule, as in XorJob
//   dot       inputs, outputs, addends      counts: inputs, outputs
//   syndrome  terms, pOnly, qOnly, p, q     counts: terms, pOnly, qOnly
//   compare   left, right
//   transform inputs, outputs, addends
//   circuit   inputs, outputs, addends
struct Step {
  StepKind kind;
  size_t begin = 0, end = 0;
  size_t counts[3] = {};
  size_t tables = 0;  // An offset into Program::tables, or an index of its transforms or circuits.
  bool solves = false, carry = false;
  OutputSet finalOutputs = kAllOutputs;  // In blocks, and never read or written again.
};

struct KernelChoice {
  const Kernel *syndrome, *dot, *xorSchedule;  // Transforms and circuits go with dot.
  const ChecksumKernel* checksums = &kTableChecksums;
  bool streams = false;  // Whether its outputs are going to bypass the cache.
};

enum class BlockUse : uint8_t { kUnused, kRead, kWritten };

// A byte that a vector does not clear, as every table is written at once.
struct TableByte {
  TableByte() {}
  uint8_t value;
};

struct Program {
  size_t wordBytes = 1;
  size_t unitBytes =
      1;  // A packet may be cut at multiples of this: a word, or a line of split words.
  size_t packets = 1;
  size_t temporaries = 0;
  std::vector<BlockUse> blocks;
  std::vector<Cell> cells;
  std::vector<size_t> cellMasks;  // All ones for a cell in a block, and zero for any other.
  std::vector<Step> steps;
  std::vector<uint32_t> operands;
  std::vector<TableByte> tables;
  std::vector<Transform> transforms;
  std::vector<CircuitCall> circuits;
  size_t transformRows = 0;   // The most that one needs.
  size_t widestStep = 0;      // The most operands of one dot, syndrome or circuit step.
  size_t revisitedCells = 0;  // How many cells more than one step touches.
  size_t blocksUsed = 0;
  bool writesBlocks = false;
  const SyndromeKernel* syndrome = nullptr;
  const DotKernel* dot = nullptr;
  XorFunction xorSchedule = nullptr;
  const ChecksumKernel* checksums = nullptr;

  const uint8_t* tablesOf(const Step& step) const { return &tables[step.tables].value; }
  size_t heapBytes() const;
};

// Throws Refusal unless running the result stays within its blocks and temporaries.
Program compile(const uint32_t* words, size_t wordCount, const KernelChoice& kernels);

}  // namespace shardwright
