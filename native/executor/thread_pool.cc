#include "thread_pool.h"

#include <algorithm>
#include <chrono>

namespace shardwright {
namespace {

// Calls tend to come in runs, and waking a sleeping thread takes longer than a small call lasts.
constexpr std::chrono::microseconds kSpinTime{100};

// Spins until `done`, for at most kSpinTime, and returns whether that happened.
template <class Condition>
bool spinUntil(const Condition& done) {
  const auto deadline = std::chrono::steady_clock::now() + kSpinTime;
  do {
    for (int attempt = 0; attempt < 256; attempt++) {
      if (done()) return true;
    }
  } while (std::chrono::steady_clock::now() < deadline);
  return false;
}

}  // namespace

void ThreadPool::Helper::signal(State next) {
  state = next;
  if (!asleep) return;
  const std::lock_guard<std::mutex> lock(mutex);
  wake.notify_one();
}

ThreadPool::State ThreadPool::Helper::awaitSignal() {
  State seen = State::kIdle;
  const auto signalled = [&] { return (seen = state) != State::kIdle; };
  if (spinUntil(signalled)) return seen;
  std::unique_lock<std::mutex> lock(mutex);
  asleep = true;
  // Any wake-up leads back to spinning, even if the caller has already taken the part back.
  if (!signalled()) wake.wait(lock);
  asleep = false;
  return state;
}

bool ThreadPool::Helper::claim() {
  State offered = State::kOffered;
  return state.compare_exchange_strong(offered, State::kWorking);
}

void ThreadPool::Helper::serve() {
  while (awaitSignal() != State::kStopping) {
    if (!claim()) continue;
    task.call(task.context, part);
    state = State::kIdle;
  }
}

ThreadPool::~ThreadPool() {
  for (const auto& helper : helpers_) helper->signal(State::kStopping);
  for (const auto& helper : helpers_) helper->thread.join();
}

void ThreadPool::hire(size_t count) {
  try {
    helpers_.reserve(count);
    while (helpers_.size() < count) {
      auto helper = std::make_unique<Helper>();
      helper->part = helpers_.size() + 1;
      helper->thread = std::thread(&Helper::serve, helper.get());
      helpers_.push_back(std::move(helper));
    }
  } catch (const std::exception&) {
    // The system has no more threads to give. The caller does the remaining parts itself.
  }
}

void ThreadPool::runParts(size_t parts, Task task) {
  // While another call has the helpers, the cores are busy anyway.
  const std::unique_lock<std::mutex> lock(busy_, std::try_to_lock);
  if (lock) hire(parts - 1);
  const size_t helped = lock ? std::min(parts - 1, helpers_.size()) : 0;

  for (size_t index = 0; index < helped; index++) {
    helpers_[index]->task = task;
    helpers_[index]->signal(State::kOffered);
  }
  task.call(task.context, 0);
  for (size_t part = helped + 1; part < parts; part++) task.call(task.context, part);
  for (size_t index = 0; index < helped; index++) {
    Helper& helper = *helpers_[index];
    State offered = State::kOffered;
    if (helper.state.compare_exchange_strong(offered, State::kIdle)) {
      task.call(task.context, helper.part);
    }
  }
  for (size_t index = 0; index < helped; index++) {
    const auto finished = [&] { return helpers_[index]->state == State::kIdle; };
    while (!spinUntil(finished)) std::this_thread::yield();
  }
}

}  // namespace shardwright
