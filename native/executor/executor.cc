#include "executor.h"

#include <algorithm>
#include <atomic>

#include "pass.h"
#include "thread_pool.h"

namespace shardwright {

void checkShape(const Program& program, size_t length, size_t packetSize) {
  if (program.packets == 1) packetSize = length;
  if (packetSize & (program.unitBytes - 1)) refuse("a block ends within a word");
  if (program.packets > 1 &&
      (packetSize == 0 || length % packetSize != 0 || length / packetSize % program.packets != 0)) {
    refuse("a block ends within a group of packets");
  }
}

void checkBounds(const Program& program, const Stripe& stripe) {
  const size_t length = stripe.blockLength;
  checkShape(program, length, stripe.packetSize);
  for (size_t block = 0; block < program.blocks.size(); block++) {
    if (program.blocks[block] != BlockUse::kUnused && stripe.blocks[block].length < length) {
      refuse("a block is missing or too short");
    }
  }
}

void checkDisjoint(Extent* extents, size_t count) {
  std::sort(extents, extents + count,
            [](Extent a, Extent b) { return addressOf(a.span.data) < addressOf(b.span.data); });
  uintptr_t anyEnd = 0, writtenEnd = 0;
  for (const Extent* extent = extents; extent != extents + count; extent++) {
    if (extent->span.length == 0) continue;
    const uintptr_t begin = addressOf(extent->span.data), end = begin + extent->span.length;
    if (begin < (extent->isWritten ? anyEnd : writtenEnd)) {
      refuse("a block to be written shares memory with another");
    }
    anyEnd = std::max(anyEnd, end);
    if (extent->isWritten) writtenEnd = end;
  }
}

void checkOverlap(const Program& program, const Stripe& stripe) {
  const size_t count = program.blocks.size();
  SmallBuffer<Extent, 64> storage(count);
  Extent* const extents = storage.data();
  for (size_t block = 0; block < count; block++) {
    extents[block] = {stripe.blocks[block], program.blocks[block] == BlockUse::kWritten};
  }
  checkDisjoint(extents, count);
}

bool execute(const Program& program, const Stripe& stripe, const RunOptions& options,
             ThreadPool& pool) {
  if (stripe.blockLength == 0 || program.steps.empty()) return true;
  const size_t positions =
      program.packets == 1 ? stripe.blockLength : stripe.blockLength / program.packets;
  const size_t bytes = stripe.blockLength * program.blocksUsed;
  const size_t parts = std::min(options.threads, bytes / kMinBytesPerThread);
  if (parts <= 1) return Pass(program, stripe, options).run(0, positions);

  std::atomic<bool> equal{true};
  const size_t share = roundDown(positions / parts, 4 * kLineBytes);
  pool.run(parts, [&](size_t part) {
    const size_t end = part + 1 == parts ? positions : (part + 1) * share;
    if (!Pass(program, stripe, options).run(part * share, end)) equal = false;
  });
  return equal;
}

}  // namespace shardwright
