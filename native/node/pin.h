// Keeps an ArrayBuffer's memory alive while another thread works on it.
//
// A Node-API reference holds the JavaScript object, but a transfer moves the memory to a new owner
// that may free it. Only V8's own handle on the backing store prevents that, and Node-API does not
// offer it. So it is looked up by name at run time, on the releases of Node where that is tested.
// Everywhere else available() is false, and lib/engine copies callers' memory instead of lending
// it.
#pragma once

#include <napi.h>

#include <memory>

namespace shardwright {

class Pinner {
 public:
  using Pin = std::shared_ptr<void>;

  explicit Pinner(Napi::Env env);

  bool available() const { return backingStoreOf_ != nullptr; }

  // `view` is a typed array. The pin is empty for shared memory, which cannot be taken away.
  Pin pin(napi_env env, napi_value view) const;

 private:
  void (*backingStoreOf_)() = nullptr;  // pin.cc knows its real type.
};

}  // namespace shardwright
