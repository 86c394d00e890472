#include "executor.h"

#include <algorithm>
#include <atomic>
#include <new>

#include "small_buffer.h"
#include "target.h"
#include "thread_pool.h"

#if defined(SHARDWRIGHT_X86)
#include <xmmintrin.h>
#endif

namespace shardwright {
namespace {

// The cells that a program comes back to should stay in the first-level cache, but a tile must
// also be long enough for the prefetcher to get going.
constexpr size_t kTileBudget = 24 * 1024;
constexpr size_t kMinTile = 2048;
constexpr size_t kMaxTile = 8192;
constexpr size_t kMaxScratch = 8 * 1024 * 1024;
// Below this much work for each, waking a thread costs more than it saves.
constexpr size_t kMinBytesPerThread = 96 * 1024;

uintptr_t addressOf(const uint8_t* pointer) { return reinterpret_cast<uintptr_t>(pointer); }

size_t bytesToNextLine(const uint8_t* pointer) { return (0 - addressOf(pointer)) % kLineBytes; }

size_t roundDown(size_t value, size_t multiple) { return value - value % multiple; }

size_t tileOf(const Program& program, const RunOptions& options) {
  if (program.revisitedCells == 0 && program.temporaries == 0) return SIZE_MAX;
  const size_t cached = kTileBudget / std::max<size_t>(program.revisitedCells, 1);
  const size_t affordable = kMaxScratch / std::max<size_t>(program.temporaries, 1);
  // Inputs from afar lose more at each change of stream than the second-level cache costs.
  const size_t stretch = options.prefetch ? 2 : 1;
  const size_t tile = std::min(stretch * std::clamp(cached, kMinTile, kMaxTile), affordable);
  return std::max(roundDown(tile, 4 * kLineBytes), kLineBytes);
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
        scratch_(program.temporaries * temporaryStride_ + kLineBytes),
        cells_(pointers_.data()),
        gathered_(cells_ + program.cells.size()) {}

  bool run(size_t begin, size_t end) {
    size_t group = program_.packets == 1 ? 0 : begin / packetSize_;
    size_t within = begin - group * packetSize_;
    const size_t head = bytesToAlignment();
    size_t offset = offsetOf(group, within);
    pointCellsAt(offset);
    bool equal = true;
    for (size_t position = begin; equal && position < end;) {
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
#if defined(SHARDWRIGHT_X86)
    if (options_.streamed) _mm_sfence();
#endif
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
      return head % program_.wordBytes == 0 ? head : 0;
    }
    return 0;
  }

  size_t offsetOf(size_t group, size_t within) const {
    return group * program_.packets * packetSize_ + within;
  }

  void pointCellsAt(size_t offset) {
    uint8_t* temporaries = scratch_.data() + bytesToNextLine(scratch_.data());
    const Cell* cells = program_.cells.data();
    const size_t count = program_.cells.size();
    const Span* blocks = stripe_.blocks;
    cells_[kNoCell] = nullptr;
    for (size_t index = 1; index < count; index++) {
      const Cell cell = cells[index];
      cells_[index] = cell.block == kTemporary
                          ? temporaries + cell.packet * temporaryStride_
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
    const uint32_t* operands = program_.operands.data();
    if (step.kind == StepKind::kXor) {
      program_.xorSchedule(
          {operands + step.begin, operands + step.end, cells_, cacheUseOfSchedule(step)}, length);
      return true;
    }

    uint8_t** const first = gathered_;
    for (size_t at = step.begin; at < step.end; at++) first[at - step.begin] = cells_[operands[at]];
    if (step.kind == StepKind::kCompare) return std::memcmp(first[0], first[1], length) == 0;

    uint8_t** const second = first + step.counts[0];
    uint8_t** const third = second + step.counts[1];
    const uint8_t* tables = program_.tables.data() + step.tables;
    if (step.kind == StepKind::kDot) {
      const CacheUse cache = cacheUse(step, second, step.counts[1]);
      program_.dot->byOutputs[step.counts[1] - 1](
          {first, step.counts[0], second, third, tables, cache}, length);
    } else {
      uint8_t** const outputs = third + step.counts[2];
      program_.syndrome->run(
          {first, step.counts[0], second, step.counts[1], third, step.counts[2], outputs[0],
           outputs[1], step.solves ? tables : nullptr, step.carry, cacheUse(step, outputs, 2)},
          length);
    }
    return true;
  }

  const Program& program_;
  const Stripe& stripe_;
  const size_t packetSize_;
  const size_t tile_;
  const size_t temporaryStride_;
  const RunOptions options_;
  SmallBuffer<uint8_t*, 512> pointers_;
  SmallBuffer<uint8_t, 16 * 1024> scratch_;
  uint8_t** const cells_;
  uint8_t** const gathered_;
};

}  // namespace

void checkBounds(const Program& program, const Stripe& stripe) {
  const size_t length = stripe.blockLength;
  const size_t packetSize = program.packets == 1 ? length : stripe.packetSize;
  if (packetSize & (program.wordBytes - 1)) throw Refusal("a block ends within a word");
  if (program.packets > 1 &&
      (packetSize == 0 || length % packetSize != 0 || length / packetSize % program.packets != 0)) {
    throw Refusal("a block ends within a group of packets");
  }
  for (size_t block = 0; block < program.blocks.size(); block++) {
    if (program.blocks[block] != BlockUse::kUnused && stripe.blocks[block].length < length) {
      throw Refusal("a block is missing or too short");
    }
  }
}

void checkOverlap(const Program& program, const Stripe& stripe) {
  struct Extent {
    uintptr_t begin, end;
    bool written;
  };
  SmallBuffer<Extent, 64> storage(program.blocks.size());
  Extent* const extents = storage.data();
  size_t count = 0;
  for (size_t block = 0; block < program.blocks.size(); block++) {
    const Span span = stripe.blocks[block];
    if (span.length == 0) continue;
    extents[count++] = {addressOf(span.data), addressOf(span.data) + span.length,
                        program.blocks[block] == BlockUse::kWritten};
  }
  std::sort(extents, extents + count, [](Extent a, Extent b) { return a.begin < b.begin; });

  uintptr_t anyEnd = 0, writtenEnd = 0;
  for (const Extent* extent = extents; extent != extents + count; extent++) {
    if (extent->begin < (extent->written ? anyEnd : writtenEnd)) {
      throw Refusal("a block to be written shares memory with another");
    }
    anyEnd = std::max(anyEnd, extent->end);
    if (extent->written) writtenEnd = extent->end;
  }
}

bool execute(const Program& program, const Stripe& stripe, const RunOptions& options,
             ThreadPool& pool) {
  if (stripe.blockLength == 0 || program.steps.empty()) return true;
  const size_t positions =
      program.packets == 1 ? stripe.blockLength : stripe.blockLength / program.packets;
  const size_t bytes = stripe.blockLength * program.blocksUsed;
  const size_t parts = std::min(options.threads, bytes / kMinBytesPerThread);
  if (parts <= 1) return Pass(program, stripe, options).run(0, positions);

  std::atomic<bool> equal{true}, outOfMemory{false};
  const size_t share = roundDown(positions / parts, 4 * kLineBytes);
  pool.run(parts, [&](size_t part) {
    const size_t end = part + 1 == parts ? positions : (part + 1) * share;
    try {
      if (!Pass(program, stripe, options).run(part * share, end)) equal = false;
    } catch (const std::bad_alloc&) {
      outOfMemory = true;
    }
  });
  if (outOfMemory) throw std::bad_alloc();
  return equal;
}

}  // namespace shardwright
