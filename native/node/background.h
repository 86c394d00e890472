// Work on threads of our own, answered by promises. libuv's few threads are left to file I/O.
#pragma once

#include <napi.h>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "pin.h"

namespace shardwright {

class Background {
 public:
  explicit Background(Napi::Env env) : env_(env), pinner_(env) {}
  Background(const Background&) = delete;
  Background& operator=(const Background&) = delete;

  static size_t threadLimit();

  bool pinsMemory() const { return pinner_.available(); }

  // `views` are the typed arrays that `work` touches; they are held until it has finished.
  napi_value start(const std::vector<napi_value>& views, std::function<bool()> work);

 private:
  // Made and destroyed on the JavaScript thread only.
  struct Job {
    std::function<bool()> work;
    napi_deferred deferred = nullptr;
    std::vector<Napi::ObjectReference> references;
    std::vector<Pinner::Pin> pins;
    bool result = false;
    bool failed = false;
  };
  using Jobs = std::deque<std::unique_ptr<Job>>;

  void open();
  void close();
  void hire();
  void serve();
  void settleFinished();

  const Napi::Env env_;
  const Pinner pinner_;
  napi_threadsafe_function doorbell_ = nullptr;
  std::vector<std::thread> threads_;
  size_t unsettled_ = 0;

  std::mutex mutex_;
  std::condition_variable wake_;
  Jobs queued_, finished_;
  size_t spinning_ = 0;
  bool closing_ = false;
  std::atomic<bool> hasQueued_{false};  // What a spinning thread watches, without the mutex.
};

}  // namespace shardwright
