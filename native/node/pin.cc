#include "pin.h"

#include <atomic>
#include <new>

#if !defined(_WIN32)
#include <dlfcn.h>
#endif

namespace shardwright {
namespace {

#if defined(__linux__) && defined(_LIBCPP_VERSION)
// Node on Linux is built with GNU's C++ library, and this binary is not. That library's ABI fixes
// the layout of its shared_ptr, and the order of the counter's virtual functions.
class HostPointer {
 public:
  HostPointer(const HostPointer&) = delete;
  ~HostPointer() {
    if (!counter_ || --counter_->uses > 0) return;
    counter_->functions[kDispose](counter_);
    if (--counter_->weakUses == 0) counter_->functions[kDestroy](counter_);
  }

  long use_count() const { return counter_ ? counter_->uses.load() : 0; }

 private:
  static constexpr int kDispose = 2, kDestroy = 3;
  struct Counter {
    void (*const* functions)(Counter*);
    std::atomic<int> uses, weakUses;
  };

  [[maybe_unused]] void* object_;
  Counter* counter_;
};
#else
using HostPointer = std::shared_ptr<void>;
#endif

using BackingStoreFunction = HostPointer (*)(napi_value);

// std::shared_ptr<v8::BackingStore> v8::ArrayBuffer::GetBackingStore(). Its `this` is the address
// of a handle, which is also what a napi_value is.
BackingStoreFunction findBackingStoreFunction([[maybe_unused]] Napi::Env env) {
#if defined(_WIN32)
  return nullptr;
#else
  constexpr uint32_t kOldestTestedNode = 20, kNewestTestedNode = 26;
  const uint32_t major = Napi::VersionManagement::GetNodeVersion(env)->major;
  if (major < kOldestTestedNode || major > kNewestTestedNode) return nullptr;
  const auto process = env.Global().Get("process").As<Napi::Object>();
  const auto versions = process.Get("versions").As<Napi::Object>();
  for (const char* otherRuntime : {"electron", "bun", "deno", "nw"}) {
    if (versions.Has(otherRuntime)) return nullptr;
  }
  return reinterpret_cast<BackingStoreFunction>(
      dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer15GetBackingStoreEv"));
#endif
}

// Node may have been built with another C++ library, whose shared_ptr counts differently. This
// only reads the count, and destroys the handle only if it is what ours would say.
bool countsLikeOurs(BackingStoreFunction backingStoreOf, Napi::Env env) {
  alignas(HostPointer) unsigned char storage[sizeof(HostPointer)];
  auto* pin = new (storage) HostPointer(backingStoreOf(Napi::ArrayBuffer::New(env, 1)));
  if (pin->use_count() != 2) return false;  // The buffer's own, and this one.
  std::destroy_at(pin);
  return true;
}

}  // namespace

Pinner::Pinner(Napi::Env env) {
  const BackingStoreFunction found = findBackingStoreFunction(env);
  if (found && countsLikeOurs(found, env)) backingStoreOf_ = reinterpret_cast<void (*)()>(found);
}

Pinner::Pin Pinner::pin(napi_env env, napi_value view) const {
  napi_value buffer;
  bool unshared = false;
  if (available() &&
      napi_get_typedarray_info(env, view, nullptr, nullptr, nullptr, &buffer, nullptr) == napi_ok) {
    napi_is_arraybuffer(env, buffer, &unshared);
  }
  if (!unshared) return Pin();
  return Pin(new HostPointer(reinterpret_cast<BackingStoreFunction>(backingStoreOf_)(buffer)));
}

}  // namespace shardwright
