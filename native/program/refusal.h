// How the engine turns down a program or an argument that would take it out of bounds.
#pragma once

#include <stdexcept>

namespace shardwright {

#if defined(__wasm__)

// This build has no exceptions of its own. JavaScript throws one, and then drops the instance.
[[noreturn]] __attribute__((import_name("refuse"))) void refuse(const char* problem);

#else

struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

[[noreturn]] inline void refuse(const char* problem) { throw Refusal(problem); }

#endif

}  // namespace shardwright
