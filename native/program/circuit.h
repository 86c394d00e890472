// The circuit step: a dot step for whose matrix the kernel has a compiled loop.
#pragma once

#include <optional>

#include "../kernels/kernel.h"

namespace shardwright {

// Checked words of the wire, for bytes modulo kRaid6Modulus.
struct CircuitWords {
  uint32_t family;
  size_t inputCount, outputCount;
  size_t firstAddend;            // The first output that has one, or else their count.
  const uint32_t* coefficients;  // Row by row.
};

class CircuitCall {
 public:
  // Empty if the kernel has no such circuit, or if that fails a known-answer test against the
  // step's own matrix. Testing here costs nothing at load.
  static std::optional<CircuitCall> find(const CircuitWords& words, const Kernel& kernel);

  // The cells are the inputs, the outputs and their addends.
  void run(uint8_t* const* cells, size_t length) const;

 private:
  CircuitCall() = default;

  bool answers(const uint32_t* coefficients) const;
  void runPadded(uint8_t* const* cells, size_t at, size_t length) const;
  CircuitJob jobOn(uint8_t* const* cells) const;

  CircuitLoop loop_;
  size_t inputCount_, outputCount_, firstShare_;
  const uint8_t *tables_, *scales_[kMaxShares];
};

}  // namespace shardwright
