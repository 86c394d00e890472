// Runs a random batch on buffers at guard pages, and compares it with the batch's definition.
#pragma once

#include "../../native/cpu/registry.h"
#include "../../native/executor/batch.h"
#include "trial.h"

namespace shardwright::test {

// The program makes the last block the sum of the two before it, packet by packet. Every source and
// target has a buffer to itself, and a random length, so that some end within the block.
class BatchTrial {
 public:
  BatchTrial(uint32_t seed, uint32_t packets, size_t packetSize)
      : random_(seed),
        packetSize_(packetSize),
        length_(packetSize * packets * (packets == 1 ? 1 : 2)),
        padding_(below(2) * below(5000)),
        words_{kRaid6Modulus, packets, kBlocks, 0} {
    for (uint32_t p = 0; p < packets; p++) {
      words_.insert(words_.end(), {0, 3 * packets + p, 2, packets + p, 2 * packets + p});
    }
  }

  bool matches(const ChecksumKernel& checksums, const RunOptions& options, ThreadPool& pool) {
    const Kernel* kernel = &kInt64Family.kernels[2];
    const Program program =
        compile(words_.data(), words_.size(), {kernel, kernel, kernel, &checksums});
    const size_t extent = length_ + padding_;
    std::deque<Guarded> memory;
    std::vector<Span> buffers;
    for (size_t at = 0; at < 2 * kBlocks; at++) {
      const size_t size = kStripes * (at == kBlocks - 1 ? 0 : upTo(extent));
      buffers.push_back(
          {memory.emplace_back(size).at(below(2) ? Edge::kStart : Edge::kEnd, size), size});
      for (size_t byte = 0; byte < size; byte++)
        buffers[at].data[byte] = static_cast<uint8_t>(random_());
    }
    const auto lengthOf = [&](size_t buffer) { return buffers[buffer].length / kStripes; };
    size_t contents[kBlocks];
    Route routes[kBlocks];
    for (size_t block = 0; block < kBlocks; block++) {
      const auto regionOf = [&](size_t buffer) {
        return Region{buffers[buffer].data, lengthOf(buffer), lengthOf(buffer)};
      };
      contents[block] = upTo(length_);
      routes[block] = {regionOf(block), regionOf(kBlocks + block), contents[block], block != 1};
    }
    Words sums(kStripes * (kBlocks + 1), 5);
    const Batch batch{kStripes, length_, packetSize_, padding_, routes, sums.data()};
    const uint64_t contentSum = execute(program, batch, uint64_t{5} << 32 | 5, options, pool);

    uint64_t content = ~(uint64_t{5} << 32 | 5);
    bool equal = true;
    for (size_t stripe = 0; stripe < kStripes; stripe++) {
      std::vector<Bytes> blocks(kBlocks, Bytes(extent));
      const uint32_t* const found = &sums[stripe * (kBlocks + 1)];
      for (size_t block = 0; block < kBlocks; block++) {
        Bytes& bytes = blocks[block];
        std::copy_n(buffers[block].data + stripe * lengthOf(block), lengthOf(block), bytes.begin());
        for (size_t at = 0; block == kBlocks - 1 && at < length_; at++)
          bytes[at] = blocks[1][at] ^ blocks[2][at];
        const size_t copied = lengthOf(kBlocks + block);
        equal &=
            std::memcmp(buffers[kBlocks + block].data + stripe * copied, bytes.data(), copied) == 0;
        equal &= block == 1 || found[block] == ~crcByTables(UINT32_MAX, bytes.data(), extent);
        content = crcByTables(content, bytes.data(), contents[block]);
      }
      equal &= found[kBlocks] == 0;
    }
    return equal && ~content == contentSum;
  }

 private:
  static constexpr uint32_t kBlocks = 4;
  static constexpr size_t kStripes = 3;

  size_t below(size_t limit) { return random_() % limit; }
  // None and all are as likely as anything between.
  size_t upTo(size_t most) { return below(3) == 0 ? below(most + 1) : below(3) == 0 ? 0 : most; }

  std::mt19937 random_;
  size_t packetSize_, length_, padding_;
  Words words_;
};

}  // namespace shardwright::test
