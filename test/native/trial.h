// Runs a model's program on blocks at guard pages, and compares every byte with the model's.
#pragma once

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <string>

#include "../../native/executor/executor.h"
#include "../../native/executor/thread_pool.h"
#include "guarded.h"
#include "model.h"

namespace shardwright::test {

inline std::atomic<size_t> checksPassed{0};

inline void check(bool condition, const std::string& what) {
  if (!condition) {
    std::fprintf(stderr, "failed: %s\n", what.c_str());
    std::abort();
  }
  checksPassed++;
}

inline int summarise() {
  std::printf("%zu passed, 0 failed\n", checksPassed.load());
  return checksPassed == 0;
}

class Trial {
 public:
  Trial(Model model, size_t packetSize, size_t groups = 1)
      : words_(model.words()),
        packetSize_(packetSize),
        length_(packetSize * model.packets() * groups),
        before_(model.randomBlocks(length_)),
        after_(model.apply(before_, packetSize)) {
    while (memory_.size() < Model::kBlocks) memory_.emplace_back(length_);
  }

  bool matches(const Kernel& kernel, Edge edge, const RunOptions& options, ThreadPool& pool) {
    const Program program = compile(words_.data(), words_.size(), {&kernel, &kernel, &kernel});
    Span blocks[Model::kBlocks];
    for (size_t block = 0; block < Model::kBlocks; block++) {
      blocks[block] = {memory_[block].at(edge, length_), length_};
      std::memcpy(blocks[block].data, before_[block].data(), length_);
    }
    const Stripe stripe{blocks, length_, packetSize_};
    checkBounds(program, stripe);
    checkOverlap(program, stripe);
    bool equal = execute(program, stripe, options, pool);
    for (size_t block = 0; block < Model::kBlocks; block++) {
      equal &= std::memcmp(blocks[block].data, after_[block].data(), length_) == 0;
    }
    return equal;
  }

 private:
  Words words_;
  size_t packetSize_, length_;
  std::vector<Bytes> before_, after_;
  std::deque<Guarded> memory_;
};

}  // namespace shardwright::test
