// Helper threads that share one call, for the `threads` option.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <memory>
#include <mutex>
#include <new>
#include <thread>
#include <vector>

namespace shardwright {

#if defined(__wasm__)

// An instance has one thread.
class ThreadPool {
 public:
  template <class Work>
  void run(size_t parts, const Work& work) {
    for (size_t part = 0; part < parts; part++) work(part);
  }
};

#else

class ThreadPool {
 public:
  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  // Calls work(0) to work(parts - 1), and returns when all have finished. They may throw
  // bad_alloc, which is then thrown here, and nothing else.
  // The caller takes over any part that a helper has not begun, so it never waits for one to wake.
  template <class Work>
  void run(size_t parts, const Work& work) {
    std::atomic<bool> outOfMemory{false};
    const auto guarded = [&](size_t part) {
      try {
        work(part);
      } catch (const std::bad_alloc&) {
        outOfMemory = true;
      }
    };
    runParts(parts, {&guarded, [](const void* context, size_t part) {
                       (*static_cast<decltype(guarded)*>(context))(part);
                     }});
    if (outOfMemory) throw std::bad_alloc();
  }

 private:
  struct Task {
    const void* context;
    void (*call)(const void*, size_t);
  };

  enum class State { kIdle, kOffered, kWorking, kStopping };

  // Helper n always gets part n + 1, so a stripe that is coded again is still in that core's cache.
  struct alignas(64) Helper {
    std::atomic<State> state{State::kIdle};
    std::atomic<bool> asleep{false};
    Task task{};
    size_t part = 0;
    std::mutex mutex;
    std::condition_variable wake;
    std::thread thread;

    void signal(State next);
    State awaitSignal();
    bool claim();
    void serve();
  };

  void runParts(size_t parts, Task task);
  void hire(size_t count);

  std::mutex busy_;
  std::vector<std::unique_ptr<Helper> > helpers_;
};

#endif

}  // namespace shardwright
