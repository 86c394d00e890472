// Runs a program over a batch of stripes, with a transfer step for each block: a piece of it is
// copied, coded and summed while it is in cache. lib/engine/batch.ts defines what a batch means,
// and lib/engine/wire.ts the numbers that it is read from.
#pragma once

#include "executor.h"

namespace shardwright {

// The same block of successive stripes. An absent region has no length.
struct Region {
  uint8_t* data;
  size_t stride, length;
};

struct Route {
  Region source, target;
  size_t contentLength;  // How many of its first bytes continue the content's CRC-64.
  bool isSummed;         // Whether it gets a CRC-32C, with its padding.
};

struct Batch {
  size_t stripes, blockLength, packetSize, padding;
  std::vector<Route> routes;  // One for each of the program's blocks.
  // The content's CRC-64, low half first; then for each stripe a CRC-32C for each block, and a word
  // that is not zero if a compare step found a difference.
  uint32_t* sums;
};

// Throws Refusal unless running the result stays within the buffers and the sums.
Batch readBatch(const Program& program, const double* numbers, size_t numberCount,
                const std::vector<Span>& buffers, uint32_t* sums, size_t sumCount);

// Any streamed output in the options makes every copy bypass the cache.
void execute(const Program& program, const Batch& batch, const RunOptions& options,
             ThreadPool& pool);

}  // namespace shardwright
