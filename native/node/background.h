// One piece of work on libuv's threads, answered by a promise.
#pragma once

#include <napi.h>

#include <functional>
#include <utility>
#include <vector>

#include "pin.h"

namespace shardwright {

class BackgroundWork : public Napi::AsyncWorker {
 public:
  // `views` are the typed arrays that `work` touches; they are held until it has finished.
  static napi_value start(Napi::Env env, const Pinner& pinner, const std::vector<napi_value>& views,
                          std::function<bool()> work) {
    std::unique_ptr<BackgroundWork> task(new BackgroundWork(env, std::move(work)));
    for (const napi_value view : views) {
      task->references_.push_back(Napi::Persistent(Napi::Object(env, view)));
      task->pins_.push_back(pinner.pin(env, view));
    }
    task->Queue();
    return task.release()->deferred_.Promise();  // It deletes itself when done.
  }

 private:
  BackgroundWork(Napi::Env env, std::function<bool()> work)
      : AsyncWorker(env, "shardwright"), deferred_(env), work_(std::move(work)) {}

  void Execute() override { result_ = work_(); }

  // Settling fails while a worker thread is being terminated, and then nobody is waiting.
  void OnOK() override {
    try {
      deferred_.Resolve(Napi::Boolean::New(Env(), result_));
    } catch (const Napi::Error&) {
    }
  }

  void OnError(const Napi::Error& error) override {
    try {
      deferred_.Reject(error.Value());
    } catch (const Napi::Error&) {
    }
  }

  Napi::Promise::Deferred deferred_;
  std::function<bool()> work_;
  std::vector<Napi::ObjectReference> references_;
  std::vector<Pinner::Pin> pins_;
  bool result_ = false;
};

}  // namespace shardwright
