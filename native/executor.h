// Runs a program over a stripe, tile by tile, so that each input byte comes from memory once and
// whatever a later step needs is still in cache.
#pragma once

#include "program.h"

namespace shardwright {

class ThreadPool;

struct Span {
  uint8_t* data;  // Null for an absent block.
  size_t length;
};

struct Stripe {
  const Span* blocks;  // One for each of the program's.
  size_t blockLength;
  size_t packetSize;  // Ignored where a block is one packet.
};

struct RunOptions {
  bool prefetch = false;
  OutputSet streamed = 0;  // With prefetch only, and only outputs that are final.
  size_t threads = 1;
};

// Throws Refusal unless the stripe holds every byte that the program will touch.
void checkBounds(const Program& program, const Stripe& stripe);

// Throws Refusal if a block that the program writes shares memory with any other.
void checkOverlap(const Program& program, const Stripe& stripe);

// Returns whether every compare step found its cells equal. The stripe has passed checkBounds().
bool execute(const Program& program, const Stripe& stripe, const RunOptions& options,
             ThreadPool& pool);

}  // namespace shardwright
