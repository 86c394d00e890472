// The thread pool and the executor's threaded path, for ThreadSanitizer.
#include <chrono>
#include <thread>

#include "../../native/cpu/registry.h"
#include "batch_trial.h"

namespace shardwright::test {
namespace {

// The pauses let helpers fall asleep, so that calls meet them spinning, sleeping and waking.
void testEachPartRunsOnce(ThreadPool& pool) {
  std::atomic<size_t> helped{0};
  const auto caller = std::this_thread::get_id();
  for (size_t round = 0; round < 300 || helped == 0; round++) {
    if (round == 100'000) check(false, "a helper ever takes a part");
    std::vector<int> runs(2 + round % 4);
    pool.run(runs.size(), [&](size_t part) {
      runs[part]++;
      if (std::this_thread::get_id() != caller) helped++;
      if (round % 3 == 0) std::this_thread::sleep_for(std::chrono::microseconds(200));
    });
    check(runs == std::vector<int>(runs.size(), 1), "each part runs once");
    std::this_thread::sleep_for(std::chrono::microseconds(round % 8 * 40));
  }
}

void testStripes(ThreadPool& pool, uint32_t seed) {
  const Kernel& kernel = kInt64Family.kernels[2];
  Trial words(mixedModel(seed, kSylvesterModulus, 1), 50'002);
  Trial packets(mixedModel(seed, kRaid6Modulus, 3), 1'001, 17);
  for (size_t threads = 2; threads <= 5; threads++) {
    check(words.matches(kernel, Edge::kEnd, {false, 0, threads}, pool), "threads share words");
    check(packets.matches(kernel, Edge::kEnd, {true, kAllOutputs, threads}, pool),
          "threads share packets");
    check(BatchTrial(seed, 1, 50'002).matches(kTableChecksums, {false, 0, threads}, pool),
          "threads share a batch");
  }
}

}  // namespace
}  // namespace shardwright::test

int main() {
  using namespace shardwright;
  ThreadPool shared;
  test::testEachPartRunsOnce(shared);
  test::testStripes(shared, 1);

  // As the background threads do, several callers compete for one pool.
  std::vector<std::thread> callers;
  for (uint32_t seed = 2; seed < 5; seed++) {
    callers.emplace_back([&shared, seed] { test::testStripes(shared, seed); });
  }
  for (std::thread& caller : callers) caller.join();

  // A pool may end before its helpers have even started.
  for (int round = 0; round < 50; round++) ThreadPool().run(3, [](size_t) {});
  return test::summarise();
}
