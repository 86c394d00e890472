// The transform step: the additive FFT of Lin, Chung and Han (2014). lib/algebra/cauchy.ts has the
// mathematics, and supplies every constant, so nothing here knows the field.
//
// The points fall into cosets of 2^layers. The inputs of each coset are scaled and interpolated. An
// output's coset takes a weighed sum of those polynomials, with the derivative in place of its own,
// and evaluates it. That is scheduled once, depth first, so that it stays in cache at any size.
#pragma once

#include <vector>

#include "../kernels/kernel.h"

namespace shardwright {

// Checked words of the wire. Points ascend, and everything is below 2^bits.
struct TransformWords {
  struct Side {
    size_t count;
    const uint32_t *points, *scales;
  };

  size_t wordBytes;
  WordLayout layout;
  unsigned layers;
  Side inputs, outputs;
  const uint32_t* weights;   // A row for each coset of outputs, with one for each coset of inputs.
  const uint32_t* products;  // Entry a * bits + b is the product of the words 2^a and 2^b.
  const uint32_t* skews;     // Entry l * bits + b is the factor of layer l at the point 2^b.
  const uint32_t* slopes;    // The derivative of each layer's polynomial.
};

// The index of the first point in each coset, and then the count.
std::vector<size_t> cosetStarts(const TransformWords::Side& side, unsigned layers);

class Transform {
 public:
  Transform(const TransformWords& words, const Kernel& kernel);

  size_t rows() const { return spareRow_ + 1; }
  size_t heapBytes() const { return actions_.capacity() * sizeof(Action) + tables_.capacity(); }

  // The operands are the inputs, the outputs and their addends. The workspace has rows() times
  // `length` bytes, once that is rounded up to kRowMultiple.
  void run(const uint32_t* operands, uint8_t* const* cells, uint8_t* workspace,
           size_t length) const;

 private:
  class Scheduler;
  class Runner;

  enum class Kind : uint8_t { kLoad, kStore, kZero, kForward, kInverse, kAdd, kDerive };

  struct Action {
    Kind kind;
    uint8_t form;  // A ButterflyForm; or for a sum, whether it keeps what its rows hold.
    uint16_t constants[3];
    uint32_t row;
    uint32_t other;  // An operand, a number of rows, or the first row that a sum reads.
  };

  const TransformKernel* kernel_;
  const TransformKernel* ofBytes_;  // For the constants below 256.
  WordLayout layout_;
  unsigned layers_;
  size_t inputCount_, outputCount_, tableBytes_;
  uint32_t spareRow_ = 0;
  uint16_t slopes_[16] = {};
  std::vector<uint8_t> shear_;  // Empty unless rows are in a tower basis.
  std::vector<Action> actions_;
  std::vector<uint8_t> tables_;  // For each byte of a constant, one for each of its 256 values.
};

}  // namespace shardwright
