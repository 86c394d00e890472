// Reads the words that lib/engine/wire.ts writes, and refuses any that run out or are out of range.
#pragma once

#include <utility>

#include "refusal.h"
#include "transform.h"

namespace shardwright {

constexpr uint32_t kWireNone = UINT32_MAX;

inline void require(bool condition, const char* problem) {
  if (!condition) refuse(problem);
}

class WireReader {
 protected:
  WireReader(const uint32_t* words, size_t wordCount) : next_(words), left_(wordCount) {}

  const uint32_t* take(uint64_t count) {
    require(count <= left_, "the program ends within a step");
    left_ -= static_cast<size_t>(count);
    return std::exchange(next_, next_ + count);
  }

  uint32_t take() { return *take(1); }

  void takeModulus() {
    modulus_ = take();
    require(modulus_ >> 8 == 1 || modulus_ >> 16 == 1, "the modulus has neither degree 8 nor 16");
  }

  uint32_t checkedConstant(uint32_t constant) const {
    require(constant >> wordBitsOf(modulus_) == 0, "a coefficient is wider than a word");
    return constant;
  }

  const uint32_t* takeConstants(uint64_t count) {
    const uint32_t* const constants = take(count);
    for (size_t at = 0; at < count; at++) checkedConstant(constants[at]);
    return constants;
  }

  TransformWords::Side takeSide(size_t count) {
    const TransformWords::Side side{count, takeConstants(count), takeConstants(count)};
    for (size_t at = 1; at < count; at++) {
      require(side.points[at - 1] < side.points[at], "a transform's points do not ascend");
    }
    return side;
  }

  // Of a step that multiplies by a matrix.
  struct Cells {
    size_t inputCount, outputCount;
    const uint32_t *inputs, *outputs, *addends;
  };

  struct Dot {
    Cells cells;
    const uint32_t* coefficients;
  };

  Cells takeCells(const char* ifEmpty) {
    const size_t inputCount = take(), outputCount = take();
    require(inputCount > 0 && outputCount > 0, ifEmpty);
    return {inputCount, outputCount, take(inputCount), take(outputCount), take(outputCount)};
  }

  Dot takeDot() {
    const Cells cells = takeCells("a dot step is empty");
    return {cells, takeConstants(uint64_t{cells.inputCount} * cells.outputCount)};
  }

  const uint32_t* next_;
  size_t left_;
  uint32_t modulus_ = 0;
};

}  // namespace shardwright
