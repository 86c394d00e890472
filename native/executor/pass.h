// The loop over the tiles of a stripe, which calls a kernel for each step of a program.
#pragma once

#include <algorithm>

#include "../cpu/target.h"
#include "executor.h"
#include "small_buffer.h"

#if defined(SHARDWRIGHT_X86)
#include <xmmintrin.h>
#endif

namespace shardwright {

// The cells that a program comes back to should stay in the first-level cache, but a tile must
// also be long enough for the prefetcher to get going.
constexpr size_t kTileBudget = 24 * 1024;
constexpr size_t kMinTile = 2048;
constexpr size_t kMaxTile = 8192;
constexpr size_t kMaxScratch = 8 * 1024 * 1024;

// A transform finds its own way through the caches, but its rows should fit the second level. Where
// they cannot, short rows lose more to the work around each than they gain.
constexpr size_t kRowsBudget = 320 * 1024;
constexpr size_t kMinRow = 1024, kMaxRow = 2048;
constexpr size_t kMaxRowsBytes = 17 * 1024 * 1024;

inline uintptr_t addressOf(const uint8_t* pointer) { return reinterpret_cast<uintptr_t>(pointer); }

inline size_t bytesToNextLine(const uint8_t* pointer) {
  return (0 - addressOf(pointer)) % kLineBytes;
}

inline size_t roundDown(size_t value, size_t multiple) { return value - value % multiple; }

inline size_t rowBytesOf(const Program& program) {
  const size_t rows = program.transformRows + program.temporaries;
  size_t bytes = kMaxRow;
  while (bytes > kMinRow && rows * bytes > kRowsBudget) bytes /= 2;
  while (bytes > kRowMultiple && rows * bytes > kMaxRowsBytes) bytes /= 2;
  return bytes;
}

inline size_t tileOf(const Program& program, const RunOptions& options) {
  if (program.transformRows > 0) return rowBytesOf(program);
  if (program.revisitedCells == 0 && program.temporaries == 0) return SIZE_MAX;
  const size_t cached = kTileBudget / std::max<size_t>(program.revisitedCells, 1);
  const size_t affordable = kMaxScratch / std::max<size_t>(program.temporaries, 1);
  // Inputs from afar lose more at each change of stream than the second-level cache costs.
  const size_t stretch = options.prefetch ? 2 : 1;
  const size_t tile = std::min(stretch * std::clamp(cached, kMinTile, kMaxTile), affordable);
  return std::max(roundDown(tile, 4 * kLineBytes), kLineBytes);
}

// Stores that bypass the cache are not ordered with others, so another thread could miss them.
inline void awaitStreamedStores() {
#if defined(SHARDWRIGHT_X86)
  _mm_sfence();
#endif
}

// One thread's pass over part of a stripe. A position counts the bytes of one packet from every
// group in turn, so positions run from 0 to blockLength / packets.
class Pass {
 public:
  Pass(const Program& program, const Stripe& stripe, const RunOptions& options)
      : program_(program),
        stripe_(stripe),
        packetSize_(program.packets == 1 ? stripe.blockLength : stripe.packetSize),
        tile_(std::min(tileOf(program, options), packetSize_)),
        // An odd number of lines apart, temporaries spread over all of the cache's sets.
        temporaryStride_(((tile_ + kLineBytes - 1) / kLineBytes | 1) * kLineBytes),
        options_(options),
        pointers_(program.cells.size() + program.widestStep),
        scratch_(program.temporaries * temporaryStride_ + kLineBytes +
                 program.transformRows * roundDown(tile_ + kRowMultiple - 1, kRowMultiple)),
        temporaries_(scratch_.data() + bytesToNextLine(scratch_.data())),
        cells_(pointers_.data()),
        gathered_(cells_ + program.cells.size()) {}

  // Returns whether every compare step found its cells equal. A program that writes nothing stops
  // at the first difference.
  bool run(size_t begin, size_t end) {
    size_t group = program_.packets == 1 ? 0 : begin / packetSize_;
    size_t within = begin - group * packetSize_;
    const size_t head = bytesToAlignment();
    size_t offset = offsetOf(group, within);
    pointCellsAt(offset);
    bool equal = true;
    for (size_t position = begin; (equal || program_.writesBlocks) && position < end;) {
      const size_t toAlignment = (head - within) % kLineBytes;
      const size_t length = std::min({head != 0 && toAlignment != 0 ? toAlignment : tile_,
                                      packetSize_ - within, end - position});
      const size_t next = offsetOf(group, within);
      if (next != offset) moveCellsBy(next - offset);
      offset = next;
      for (const Step& step : program_.steps) equal &= runStep(step, length);
      position += length;
      within += length;
      if (within == packetSize_) {
        within = 0;
        group++;
      }
    }
    if (options_.streamed) awaitStreamedStores();
    return equal;
  }

 private:
  // Blocks from one allocator tend to be off a cache line by the same amount. A short first tile
  // in each packet then aligns them all.
  size_t bytesToAlignment() const {
    if (tile_ < kMinTile || (program_.packets > 1 && packetSize_ % kLineBytes != 0)) return 0;
    for (size_t block = 0; block < program_.blocks.size(); block++) {
      if (program_.blocks[block] != BlockUse::kWritten) continue;
      const size_t head = bytesToNextLine(stripe_.blocks[block].data);
      return head % program_.unitBytes == 0 ? head : 0;
    }
    return 0;
  }

  size_t offsetOf(size_t group, size_t within) const {
    return group * program_.packets * packetSize_ + within;
  }

  void pointCellsAt(size_t offset) {
    const Cell* cells = program_.cells.data();
    const size_t count = program_.cells.size();
    const Span* blocks = stripe_.blocks;
    cells_[kNoCell] = nullptr;
    for (size_t index = 1; index < count; index++) {
      const Cell cell = cells[index];
      cells_[index] = cell.block == kTemporary
                          ? temporaries_ + cell.packet * temporaryStride_
                          : blocks[cell.block].data + cell.packet * packetSize_ + offset;
    }
  }

  // Short packets make many tiles, and this vectorises where pointCellsAt() does not.
  void moveCellsBy(size_t distance) {
    const size_t* const masks = program_.cellMasks.data();
    uint8_t** const cells = cells_;
    for (size_t index = 0, count = program_.cellMasks.size(); index < count; index++) {
      cells[index] += distance & masks[index];
    }
  }

  CacheUse cacheUse(const Step& step, uint8_t* const* outputs, size_t count) const {
    CacheUse cache{options_.prefetch,
                   static_cast<OutputSet>(options_.streamed & step.finalOutputs)};
    for (size_t index = 0; cache.streamed != 0 && index < count; index++) {
      if (bytesToNextLine(outputs[index]) != 0) cache.offLine |= cache.streamed & 1u << index;
    }
    return cache;
  }

  CacheUse cacheUseOfSchedule(const Step& step) const {
    const bool streams = options_.streamed & step.finalOutputs & 1;
    for (size_t at = step.begin; streams && at < step.end; at += 2 + program_.operands[at + 1]) {
      if (bytesToNextLine(cells_[program_.operands[at]]) == 0) continue;
      // Packets are too short for the lines that they share at both ends.
      const bool stillStreams = program_.packets == 1;
      return {options_.prefetch, stillStreams, stillStreams};
    }
    return {options_.prefetch, streams};
  }

  bool runStep(const Step& step, size_t length) {
    switch (step.kind) {
      case StepKind::kXor:
        runXor(step, length);
        break;
      case StepKind::kDot:
      case StepKind::kCauchy:
        runDot(step, gather(step), length);
        break;
      case StepKind::kSyndrome:
        runSyndrome(step, gather(step), length);
        break;
      case StepKind::kTransform:
        program_.transforms[step.tables].run(&program_.operands[step.begin], cells_,
                                             temporaries_ + program_.temporaries * temporaryStride_,
                                             length);
        break;
      case StepKind::kCircuit:
        program_.circuits[step.tables].run(gather(step), length);
        break;
      case StepKind::kCompare:
        gather(step);
        return std::memcmp(gathered_[0], gathered_[1], length) == 0;
    }
    return true;
  }

  // The addresses of a step's cells, in the order of its operands.
  uint8_t** gather(const Step& step) {
    const uint32_t* const operands = program_.operands.data();
    uint8_t** const first = gathered_;
    for (size_t at = step.begin; at < step.end; at++) first[at - step.begin] = cells_[operands[at]];
    return first;
  }

  void runXor(const Step& step, size_t length) {
    const uint32_t* const operands = program_.operands.data();
    program_.xorSchedule(
        {operands + step.begin, operands + step.end, cells_, cacheUseOfSchedule(step)}, length);
  }

  void runDot(const Step& step, uint8_t** inputs, size_t length) {
    uint8_t** const outputs = inputs + step.counts[0];
    program_.dot->byOutputs[step.counts[1] - 1](
        {inputs, step.counts[0], outputs, outputs + step.counts[1], program_.tablesOf(step),
         cacheUse(step, outputs, step.counts[1])},
        length);
  }

  void runSyndrome(const Step& step, uint8_t** terms, size_t length) {
    uint8_t** const pOnly = terms + step.counts[0];
    uint8_t** const qOnly = pOnly + step.counts[1];
    uint8_t** const outputs = qOnly + step.counts[2];
    const uint8_t* const tables = step.solves ? program_.tablesOf(step) : nullptr;
    program_.syndrome->run({terms, step.counts[0], pOnly, step.counts[1], qOnly, step.counts[2],
                            outputs[0], outputs[1], tables, step.carry, cacheUse(step, outputs, 2)},
                           length);
  }

  const Program& program_;
  const Stripe& stripe_;
  const size_t packetSize_;
  const size_t tile_;
  const size_t temporaryStride_;
  const RunOptions options_;
  SmallBuffer<uint8_t*, 512> pointers_;
  SmallBuffer<uint8_t, 16 * 1024> scratch_;
  uint8_t* const temporaries_;
  uint8_t** const cells_;
  uint8_t** const gathered_;
};

}  // namespace shardwright
