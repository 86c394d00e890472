// Runs one circuit on blocks at guard pages, against its matrix as the code defines it.
#pragma once

#include "trial.h"

namespace shardwright::test {

class CircuitTrial {
 public:
  // The kernel is left with this circuit alone, as an earlier one may serve the same shape.
  CircuitTrial(const Kernel& kernel, const CircuitLoop& loop, uint32_t outputs)
      : kernel_(kernel), loop_(loop), inputs_(loop.shape->inputCount), outputs_(outputs) {
    kernel_.circuits = {&loop_, 1, 0};
    for (uint32_t o = 0; o < outputs_; o++) {
      for (uint32_t i = 0; i < inputs_; i++) matrix_.push_back(entry(o, i));
    }
  }

  void run(const std::string& kernel) {
    const std::string what = kernel + ": circuit " + std::to_string(loop_.shape->family) + " for " +
                             std::to_string(inputs_) + "+" + std::to_string(outputs_);
    for (const bool adds : {false, true}) {
      const Program program = compiled(adds);
      check(program.circuits.size() == 1, what + " is used");
      for (const size_t length : {size_t{1}, loop_.stepBytes - 1, 2 * loop_.stepBytes + 7}) {
        check(matches(program, adds, length, (length + adds) % 4 < 2 ? Edge::kStart : Edge::kEnd),
              what + " on " + std::to_string(length));
      }
    }
    matrix_.back() ^= 1;
    const Program other = compiled(false);
    check(other.circuits.empty() && matches(other, false, 9, Edge::kEnd),
          what + " fails its self-test against another matrix, and a dot step runs");
  }

 private:
  static constexpr size_t kLongest = 2 * kMaxCircuitStep + 7;

  struct Field {
    uint8_t products[256][256], quotients[256][256];

    Field() {
      const Model model(0, kRaid6Modulus, 1);
      for (uint32_t x = 0; x < 256; x++) {
        for (uint32_t y = 0; y < 256; y++) {
          products[x][y] = static_cast<uint8_t>(model.times(x, y));
          quotients[products[x][y]][y] = static_cast<uint8_t>(x);
        }
      }
    }
  };
  static inline const Field kField;

  static uint32_t times(uint32_t x, uint32_t y) { return kField.products[x][y]; }
  static uint32_t over(uint32_t x, uint32_t y) { return kField.quotients[x][y]; }
  static uint32_t power(uint32_t x, uint32_t exponent) {
    return exponent == 0 ? 1 : times(x, power(x, exponent - 1));
  }

  // The families are in the order of CIRCUIT_FAMILIES in lib/algebra/steps.ts.
  uint32_t entry(uint32_t o, uint32_t i) const {
    const auto cauchy = [&](uint32_t row, uint32_t column) {
      return over(1, (inputs_ + row) ^ column);
    };
    const auto withOnes = [&](uint32_t row, uint32_t column) {
      return row + 1 == outputs_ ? 1 : cauchy(row, column);
    };
    switch (loop_.shape->family) {
      case 0:
        return lagrange(inputs_ + o, i);
      case 1:
        return cauchy(o, i);
      case 2:
        return over(times(withOnes(o, i), withOnes(0, 0)), times(withOnes(0, i), withOnes(o, 0)));
    }
    return ofRow(o, i);
  }

  uint32_t lagrange(uint32_t x, uint32_t point) const {
    uint32_t value = 1;
    for (uint32_t other = 0; other < inputs_; other++) {
      if (other != point) value = times(value, over(x ^ other, point ^ other));
    }
    return value;
  }

  // A 1 on disk i, its local parity, and any multiples of that row's values at x^m and 1/x.
  uint32_t ofRow(uint32_t o, uint32_t i) const {
    const uint32_t m = loop_.shape->firstShare, d = inputs_;
    const uint32_t second =
        m == 1 ? 0 : over(power(2, i) ^ power(2, d), power(2, d) ^ power(2, d + 1));
    if (o < m) return o == 0 ? 1 ^ second : second;
    const uint32_t z = o == m ? power(2, m) : over(1, 2);
    return times(7 * d + o,
                 power(z, i) ^ times(1 ^ second, power(z, d)) ^ times(second, power(z, d + 1)));
  }

  bool isAdded(uint32_t output, bool adds) const {
    return adds && output >= loop_.shape->firstShare;
  }

  Program compiled(bool adds) const {
    Words words{kRaid6Modulus, 1, inputs_ + outputs_, 0, 5, loop_.shape->family, inputs_, outputs_};
    for (uint32_t cell = 0; cell < inputs_ + outputs_; cell++) words.push_back(cell);
    for (uint32_t o = 0; o < outputs_; o++)
      words.push_back(isAdded(o, adds) ? inputs_ + o : Model::kNone);
    words.insert(words.end(), matrix_.begin(), matrix_.end());
    words.push_back(0);
    return compile(words.data(), words.size(), {&kernel_, &kernel_, &kernel_});
  }

  bool matches(const Program& program, bool adds, size_t length, Edge edge) {
    static ThreadPool pool;
    static std::deque<Guarded> memory;
    static std::minstd_rand random(1);
    std::vector<Span> blocks;
    std::vector<Bytes> expected;
    for (size_t block = 0; block < inputs_ + outputs_; block++) {
      if (memory.size() == block) memory.emplace_back(kLongest);
      uint8_t* const data = memory[block].at(edge, length);
      std::generate(data, data + length, [] { return static_cast<uint8_t>(random() >> 8); });
      blocks.push_back({data, length});
      expected.emplace_back(data, data + length);
    }
    for (uint32_t o = 0; o < outputs_; o++) {
      for (size_t at = 0; at < length; at++) {
        uint32_t sum = isAdded(o, adds) ? expected[inputs_ + o][at] : 0;
        for (size_t i = 0; i < inputs_; i++)
          sum ^= times(matrix_[o * inputs_ + i], expected[i][at]);
        expected[inputs_ + o][at] = static_cast<uint8_t>(sum);
      }
    }
    execute(program, {blocks.data(), length, 0}, {}, pool);
    return std::equal(blocks.begin(), blocks.end(), expected.begin(),
                      [](Span block, const Bytes& bytes) {
                        return std::memcmp(block.data, bytes.data(), block.length) == 0;
                      });
  }

  Kernel kernel_;
  const CircuitLoop loop_;
  const uint32_t inputs_, outputs_;
  Words matrix_;
};

}  // namespace shardwright::test
