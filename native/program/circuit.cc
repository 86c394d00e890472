#include "circuit.h"

#include <algorithm>
#include <array>

namespace shardwright {
namespace {

// A shape's counts of outputs are the bits of a word, and it has no more inputs than that.
constexpr size_t kMaxSide = 32;

using Piece = std::array<uint64_t, kMaxCircuitStep / 8>;

// Of each of eight bytes, from the definition alone.
uint64_t times(uint64_t bytes, uint32_t factor) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  uint64_t product = 0;
  for (; factor != 0; factor >>= 1) {
    product ^= bytes * (factor & 1);
    bytes = (bytes << 1 & ~kOnes) ^ (bytes >> 7 & kOnes) * (kRaid6Modulus & 0xFF);
  }
  return product;
}

// Room for a step's bytes of every cell that a circuit can have.
struct Pieces {
  Piece pieces[3 * kMaxSide];
  uint8_t* cells[3 * kMaxSide];

  uint8_t* open(size_t cell) { return cells[cell] = reinterpret_cast<uint8_t*>(&pieces[cell]); }
};

}  // namespace

std::optional<CircuitCall> CircuitCall::find(const CircuitWords& words, const Kernel& kernel) {
  const CircuitKernel& circuits = kernel.circuits;
  if (words.inputCount > kMaxSide || words.outputCount > kMaxSide) return {};
  for (size_t index = 0; index < circuits.count; index++) {
    const CircuitShape& shape = *circuits.loops[index].shape;
    if (shape.family != words.family || shape.inputCount != words.inputCount ||
        !(circuits.loops[index].outputCounts >> (words.outputCount - 1) & 1)) {
      continue;
    }
    CircuitCall call;
    call.loop_ = circuits.loops[index];
    call.inputCount_ = words.inputCount;
    call.outputCount_ = words.outputCount;
    call.firstShare_ = std::min<size_t>(shape.firstShare, words.outputCount);
    if (words.firstAddend < call.firstShare_) break;

    const TableKind kind = kernel.dot[0].tables;
    call.tables_ = tablesOfEveryByte(kind);
    for (size_t share = 0; share < kMaxShares; share++) {
      const size_t output = std::min(call.firstShare_ + share, words.outputCount - 1);
      const uint64_t scale =
          times(shape.shareUnits[share], words.coefficients[output * words.inputCount]);
      call.scales_[share] = call.tables_ + scale * tableBytes(kind, 8);
    }
    if (!call.answers(words.coefficients)) break;
    return call;
  }
  return {};
}

bool CircuitCall::answers(const uint32_t* coefficients) const {
  Pieces test;
  uint64_t state = 1;
  const size_t firstAddend = inputCount_ + outputCount_;
  for (size_t cell = 0; cell < firstAddend + outputCount_; cell++) {
    test.open(cell);
    for (uint64_t& word : test.pieces[cell]) {
      state = state * 6364136223846793005 + 1442695040888963407;
      word = state ^ state >> 29;
    }
  }
  run(test.cells, kMaxCircuitStep);
  for (size_t output = 0; output < outputCount_; output++) {
    Piece expected = output < firstShare_ ? Piece{} : test.pieces[firstAddend + output];
    for (size_t input = 0; input < inputCount_; input++, coefficients++) {
      for (size_t word = 0; word < expected.size(); word++) {
        expected[word] ^= times(test.pieces[input][word], *coefficients);
      }
    }
    if (test.pieces[inputCount_ + output] != expected) return false;
  }
  return true;
}

CircuitJob CircuitCall::jobOn(uint8_t* const* cells) const {
  CircuitJob job{cells, outputCount_, tables_, {scales_[0], scales_[1]}, {}};
  for (size_t output = firstShare_; output < outputCount_; output++) {
    job.addends[output - firstShare_] = cells[inputCount_ + outputCount_ + output];
  }
  return job;
}

void CircuitCall::run(uint8_t* const* cells, size_t length) const {
  const CircuitJob job = jobOn(cells);
  const size_t whole = length & ~(loop_.stepBytes - 1);
  loop_.run(job, 0, whole);
  if (whole == length) return;
  // Without running sums, it does no harm to write some bytes twice.
  if (whole > 0 && firstShare_ == outputCount_)
    return loop_.run(job, length - loop_.stepBytes, length);
  runPadded(cells, whole, length - whole);
}

// The last few bytes go through copies, so that none outside a block is ever touched.
void CircuitCall::runPadded(uint8_t* const* cells, size_t at, size_t length) const {
  Pieces padded;
  for (size_t cell = 0; cell < inputCount_ + 2 * outputCount_; cell++) {
    const bool isOutput = cell >= inputCount_ && cell < inputCount_ + outputCount_;
    padded.cells[cell] = nullptr;
    if (!cells[cell]) continue;
    padded.pieces[cell] = {};
    std::memcpy(padded.open(cell), cells[cell] + at, isOutput ? 0 : length);
  }
  loop_.run(jobOn(padded.cells), 0, loop_.stepBytes);
  for (size_t cell = inputCount_; cell < inputCount_ + outputCount_; cell++) {
    std::memcpy(cells[cell] + at, padded.cells[cell], length);
  }
}

}  // namespace shardwright
