#include "background.h"

#include <algorithm>
#include <chrono>
#include <utility>

namespace shardwright {
namespace {

using Clock = std::chrono::steady_clock;

// Waking a thread takes about as long as coding a small stripe. So a thread whose jobs have been
// following one another closely waits awake for this long, giving way to anything else that can
// run.
constexpr std::chrono::microseconds kSpinTime{80};

}  // namespace

size_t Background::threadLimit() {
  return std::clamp<size_t>(std::thread::hardware_concurrency(), 2, 32);
}

void Background::open() {
  const auto ring = [](napi_env env, napi_value, void* self, void*) {
    if (env) static_cast<Background*>(self)->settleFinished();
  };
  NAPI_THROW_IF_FAILED_VOID(
      env_, napi_create_threadsafe_function(env_, nullptr, nullptr,
                                            Napi::String::New(env_, "shardwright"), 0, 1, nullptr,
                                            nullptr, this, ring, &doorbell_));
  napi_unref_threadsafe_function(env_, doorbell_);
  // Hooks run last first, so the threads are gone before the doorbell is, or this object.
  napi_add_env_cleanup_hook(
      env_, [](void* self) { static_cast<Background*>(self)->close(); }, this);
}

void Background::close() {
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    closing_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  queued_.clear();
  finished_.clear();
}

void Background::hire() {
  static const size_t limit = threadLimit();
  try {
    if (threads_.size() <= unsettled_ && threads_.size() < limit) {
      threads_.emplace_back(&Background::serve, this);
    }
  } catch (const std::exception&) {
    if (threads_.empty()) throw;  // Otherwise the job waits for a thread that there is.
  }
}

napi_value Background::start(const std::vector<napi_value>& views, std::function<bool()> work) {
  if (!doorbell_) open();
  auto job = std::make_unique<Job>();
  job->work = std::move(work);
  for (const napi_value view : views) {
    job->references.push_back(Napi::Persistent(Napi::Object(env_, view)));
    job->pins.push_back(pinner_.pin(env_, view));
  }
  hire();
  napi_value promise;
  NAPI_THROW_IF_FAILED(env_, napi_create_promise(env_, &job->deferred, &promise), nullptr);

  std::unique_lock<std::mutex> lock(mutex_);
  queued_.push_back(std::move(job));
  hasQueued_ = true;
  const bool needsWaking = queued_.size() > spinning_;
  lock.unlock();
  if (needsWaking) wake_.notify_one();
  if (unsettled_++ == 0) napi_ref_threadsafe_function(env_, doorbell_);
  return promise;
}

void Background::serve() {
  std::unique_lock<std::mutex> lock(mutex_);
  for (bool spins = true;;) {
    const Clock::time_point idleSince = Clock::now();
    if (spins && queued_.empty()) {
      spinning_++;
      lock.unlock();
      while (!hasQueued_ && Clock::now() - idleSince < kSpinTime) std::this_thread::yield();
      lock.lock();
      spinning_--;
    }
    wake_.wait(lock, [&] { return closing_ || !queued_.empty(); });
    if (closing_) return;
    spins = Clock::now() - idleSince < 2 * kSpinTime;

    std::unique_ptr<Job> job = std::move(queued_.front());
    queued_.pop_front();
    hasQueued_ = !queued_.empty();
    lock.unlock();
    try {
      job->result = job->work();
    } catch (const std::exception&) {
      job->failed = true;
    }
    lock.lock();
    finished_.push_back(std::move(job));
    lock.unlock();
    napi_call_threadsafe_function(doorbell_, nullptr, napi_tsfn_nonblocking);
    lock.lock();
  }
}

// The calls fail while a worker thread is being terminated, and then nobody is waiting.
void Background::settleFinished() {
  Jobs jobs;
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    jobs.swap(finished_);
  }
  for (const auto& job : jobs) {
    napi_value value = nullptr;
    if (job->failed) {
      napi_create_string_utf8(env_, "out of memory", NAPI_AUTO_LENGTH, &value);
      napi_create_range_error(env_, nullptr, value, &value);
      napi_reject_deferred(env_, job->deferred, value);
    } else {
      napi_get_boolean(env_, job->result, &value);
      napi_resolve_deferred(env_, job->deferred, value);
    }
    if (--unsettled_ == 0) napi_unref_threadsafe_function(env_, doorbell_);
  }
}

}  // namespace shardwright
