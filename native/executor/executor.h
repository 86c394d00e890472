// Runs a program over a stripe, tile by tile, so that each input byte comes from memory once and
// whatever a later step needs is still in cache.
#pragma once

#include "../program/program.h"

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

// Below this much work for each, waking a thread costs more than it saves.
constexpr size_t kMinBytesPerThread = 96 * 1024;

// Throws Refusal unless a block of this length is whole words, and whole groups of packets.
void checkShape(const Program& program, size_t length, size_t packetSize);

// Throws Refusal unless the stripe holds every byte that the program will touch.
void checkBounds(const Program& program, const Stripe& stripe);

struct Extent {
  Span span;
  bool isWritten;
};

// Throws Refusal if an extent that is written shares memory with any other. It reorders them.
void checkDisjoint(Extent* extents, size_t count);

// Throws Refusal if a block that the program writes shares memory with any other.
void checkOverlap(const Program& program, const Stripe& stripe);

// Returns whether every compare step found its cells equal. The stripe has passed checkBounds().
bool execute(const Program& program, const Stripe& stripe, const RunOptions& options,
             ThreadPool& pool);

}  // namespace shardwright
