// A batch between content and shards, with the checksums of its slots and the descriptors around
// them. lib/engine/batch.ts defines what it means, and lib/engine/batch-wire.ts its numbers.
#pragma once

#include "batch.h"
#include "small_buffer.h"

namespace shardwright {

class ShardBatch {
 public:
  // Throws Refusal unless running it stays within the buffers and the numbers. It holds on to the
  // program, to the numbers and to the buffers' memory.
  ShardBatch(const Program& program, double* numbers, size_t numberCount, const Span* buffers,
             size_t bufferCount);

  // Leaves its findings among the numbers.
  void run(const RunOptions& options, ThreadPool& pool);

 private:
  struct Header {
    size_t stripes, first, blockLength, slotLength, held, packetSize, disks;
    size_t contentUse, contentOffset, sumsContent, shardOffset, sourceCount;
    size_t id[4];
    size_t copies, room, length, trailerOffset;
  };

  // Where a block's checksum lies in the first stripe's slot; null where there is no slot.
  struct Seal {
    const uint8_t* source;
    uint8_t* target;
    bool isLost;
  };

  static Header readHeader(const double* numbers, size_t numberCount);
  void readRoute(size_t block, const double* numbers);
  void checkDescriptorBounds();
  size_t settleSlots(const uint32_t* sums);
  bool settleDescriptors(uint64_t contentSum);
  uint32_t continueCrc32c(uint32_t sum, const uint8_t* bytes, size_t length) const;

  const Program& program_;
  double* const numbers_;
  const Header header_;
  const size_t blocks_, bufferCount_;
  size_t slotStride_ = 0;
  size_t extent_ = 0;  // The bytes of a slot before its checksum.
  SmallBuffer<Span, 64> buffers_;
  SmallBuffer<Route, 32> routes_;
  SmallBuffer<Seal, 32> seals_;
};

}  // namespace shardwright
