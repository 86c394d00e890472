// An uninitialised array that lives on the stack when it is small: a call on 4 KiB blocks is over
// too soon to afford the allocator.
#pragma once

#include <cstddef>
#include <memory>

namespace shardwright {

template <class T, size_t InlineCount>
class SmallBuffer {
 public:
  explicit SmallBuffer(size_t count) : heap_(count > InlineCount ? new T[count] : nullptr) {}

  T* data() { return heap_ ? heap_.get() : inline_; }

 private:
  T inline_[InlineCount];
  std::unique_ptr<T[]> heap_;
};

}  // namespace shardwright
