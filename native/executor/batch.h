// Runs a program over a batch of stripes, with a transfer step for each block: a piece of it is
// copied, coded and summed while it is in cache. lib/engine/routes.ts says what a route means.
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
  const Route* routes;  // One for each of the program's blocks.
  // For each stripe a CRC-32C for each block, and a word that is not zero if a compare step found a
  // difference.
  uint32_t* sums;
};

// Takes the content's CRC-64 before the batch, and returns it as it is after. Any streamed output
// in the options makes every copy bypass the cache.
uint64_t execute(const Program& program, const Batch& batch, uint64_t contentSum,
                 const RunOptions& options, ThreadPool& pool);

}  // namespace shardwright
