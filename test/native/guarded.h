// Memory between two pages that fault. ASan alone would miss masked and streaming accesses.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <new>

namespace shardwright::test {

enum class Edge { kStart, kEnd };

class Guarded {
 public:
  explicit Guarded(size_t capacity)
      : page_(static_cast<size_t>(sysconf(_SC_PAGESIZE))), size_((capacity / page_ + 1) * page_) {
    void* mapping = mmap(nullptr, size_ + 2 * page_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED) throw std::bad_alloc();
    start_ = static_cast<uint8_t*>(mapping) + page_;
    if (mprotect(start_, size_, PROT_READ | PROT_WRITE) != 0) throw std::bad_alloc();
  }
  Guarded(const Guarded&) = delete;
  Guarded& operator=(const Guarded&) = delete;
  ~Guarded() { munmap(start_ - page_, size_ + 2 * page_); }

  // `length` bytes that touch one of the two guards.
  uint8_t* at(Edge edge, size_t length) const {
    return edge == Edge::kStart ? start_ : start_ + size_ - length;
  }

 private:
  size_t page_, size_;
  uint8_t* start_;
};

}  // namespace shardwright::test
