// The WebAssembly boundary. lib/engine/fallback/wasm-module.ts declares and documents each
// function.
#include <cstdlib>

#include "../cpu/registry.h"
#include "../cpu/self_test.h"
#include "../executor/executor.h"
#include "../executor/small_buffer.h"
#include "../executor/thread_pool.h"

#define SHARDWRIGHT_EXPORT(name) __attribute__((export_name(#name)))

// The C++ library's own versions of these two would print, which takes WASI.
void* operator new(size_t bytes) {
  void* const memory = std::malloc(bytes);
  if (!memory) shardwright::refuse("out of memory");
  return memory;
}

void std::__libcpp_verbose_abort(const char* problem, ...) noexcept {
  shardwright::refuse(problem);
}

namespace shardwright {

constexpr const Kernel* kKernel = kWasm128Family.kernels;

SHARDWRIGHT_EXPORT(isSound) bool isSound() {
  return passesSelfTest(*kKernel) && passesSelfTest(kWasm128Checksums);
}

SHARDWRIGHT_EXPORT(allocate) uint8_t* allocate(size_t bytes) { return new uint8_t[bytes]; }

SHARDWRIGHT_EXPORT(free) void deallocate(uint8_t* memory) { delete[] memory; }

SHARDWRIGHT_EXPORT(compile) Program* compileProgram(const uint32_t* words, size_t count) {
  return new Program(compile(words, count, {kKernel, kKernel, kKernel}));
}

SHARDWRIGHT_EXPORT(programBytes) size_t programBytes(const Program* program) {
  return program->heapBytes();
}

SHARDWRIGHT_EXPORT(release) void release(Program* program) { delete program; }

SHARDWRIGHT_EXPORT(run)
bool run(const Program* program, uint8_t* next, size_t stride, size_t length, size_t packetSize) {
  SmallBuffer<Span, 64> blocks(program->blocks.size());
  for (size_t block = 0; block < program->blocks.size(); block++) {
    blocks.data()[block] = {next, stride};
    if (program->blocks[block] != BlockUse::kUnused) next += stride;
  }
  const Stripe stripe{blocks.data(), length, packetSize};
  checkBounds(*program, stripe);
  ThreadPool pool;
  return execute(*program, stripe, {}, pool);
}

SHARDWRIGHT_EXPORT(sum)
void sum(const uint8_t* bytes, size_t length, uint32_t* crc32c, uint64_t* crc64) {
  kWasm128Checksums.transfer({bytes, nullptr, crc32c, crc64, false}, length);
}

}  // namespace shardwright
