// Random valid programs, each with what it means written out as plain sums of products.
#pragma once

#include <algorithm>
#include <cstring>
#include <numeric>
#include <random>
#include <vector>

#include "../../native/program/program.h"

namespace shardwright::test {

using Bytes = std::vector<uint8_t>;
using Words = std::vector<uint32_t>;

class Model {
 public:
  static constexpr uint32_t kNone = UINT32_MAX;
  static constexpr uint32_t kBlocks = 14, kTemporaries = 3;

  Model(uint32_t seed, uint32_t modulus, uint32_t packets)
      : random_(seed),
        modulus_(modulus),
        packets_(packets),
        words_{modulus, packets, kBlocks, kTemporaries},
        readable_(kBlocks * packets) {
    std::iota(readable_.begin(), readable_.end(), 0);
  }

  const Words& words() const { return words_; }
  uint32_t times(uint32_t x, uint32_t y) const {
    uint32_t product = 0;
    for (unsigned bit = wordBitsOf(modulus_); bit-- > 0;) {
      product <<= 1;
      product = std::min(product, product ^ modulus_) ^ x * (y >> bit & 1);
    }
    return product;
  }

  uint32_t over(uint32_t x, uint32_t y) const {
    uint32_t quotient = 0;
    while (times(quotient, y) != x) quotient++;
    return quotient;
  }

  size_t packets() const { return packets_; }
  size_t wordBytes() const { return wordBitsOf(modulus_) / 8; }

  void addXor() {
    const Words target = chooseOutputs(1), sources = chooseInputs(below(6), target);
    append({0, target[0], static_cast<uint32_t>(sources.size())}, sources);
    Sum sum{target[0], {}};
    for (const uint32_t source : sources) sum.terms.push_back({source, 1});
    record({sum});
  }

  void addDot(uint32_t inputCount, uint32_t outputCount) {
    const Words outputs = chooseOutputs(outputCount), inputs = chooseInputs(inputCount, outputs);
    Words addends = chooseInputs(outputCount, outputs), coefficients;
    std::vector<Sum> sums;
    for (size_t o = 0; o < outputCount; o++) {
      if (below(2)) addends[o] = below(2) && isReadable(outputs[o]) ? outputs[o] : kNone;
      sums.push_back({outputs[o], {{addends[o], 1}}});
      for (const uint32_t input : inputs) {
        coefficients.push_back(constant());
        sums[o].terms.push_back({input, coefficients.back()});
      }
    }
    append({1, inputCount, outputCount}, inputs, outputs, addends, coefficients);
    record(sums);
  }

  void addCauchy(uint32_t inputCount, uint32_t outputCount) {
    const Words outputs = chooseOutputs(outputCount), inputs = chooseInputs(inputCount, outputs);
    const Words addends = chooseInputs(outputCount, outputs);
    const Words fromScales = constants(inputCount), toScales = constants(outputCount);
    Words from = choosePoints(inputCount, 128), to = choosePoints(outputCount, 128);
    for (uint32_t& point : to) point += 128;
    std::vector<Sum> sums;
    for (size_t o = 0; o < outputCount; o++) {
      sums.push_back({outputs[o], {{addends[o], 1}}});
      for (size_t i = 0; i < inputCount; i++) {
        sums[o].terms.push_back(
            {inputs[i], over(times(toScales[o], fromScales[i]), to[o] ^ from[i])});
      }
    }
    append({6, inputCount, outputCount}, inputs, outputs, addends, from, fromScales, to, toScales);
    record(sums);
  }

  void addSyndrome(bool solves) {
    Words outputs = chooseOutputs(2), terms = chooseInputs(1 + below(6), outputs);
    const Words pOnly = chooseInputs(below(3), outputs), qOnly = chooseInputs(below(3), outputs);
    if (terms.size() > 2) terms[below(2)] = kNone;
    if (below(4) == 0) outputs[below(2)] = kNone;
    const uint32_t a = solves ? constant() : 0, b = solves ? constant() : 1;
    const uint32_t carry = solves ? below(2) : 0;

    Sum p{outputs[0], {}}, q{outputs[1], {}};
    const auto add = [&](uint32_t cell, uint32_t inP, uint32_t inQ) {
      const uint32_t solved = times(b, inQ ^ times(a, inP));
      p.terms.push_back({cell, inP ^ carry * solved});
      q.terms.push_back({cell, solved});
    };
    for (uint32_t term = 0; term < terms.size(); term++) add(terms[term], 1, 1u << term);
    for (const uint32_t cell : pOnly) add(cell, 1, 0);
    for (const uint32_t cell : qOnly) add(cell, 0, 1);
    const auto count = [](const Words& list) { return static_cast<uint32_t>(list.size()); };
    append({2, count(terms), count(pOnly), count(qOnly)}, terms, pOnly, qOnly, outputs,
           Words{a, b, carry});
    record({p, q});
  }

  // The engine takes every constant from the program, so these are random, and need be no field's.
  // Only a program of transforms alone may be split.
  void addTransform(uint32_t layers, uint32_t inputCount, uint32_t outputCount,
                    bool isSplit = false) {
    const uint32_t bits = wordBitsOf(modulus_);
    const Words outputs = chooseOutputs(outputCount), inputs = chooseInputs(inputCount, outputs);
    Words addends = chooseInputs(outputCount, outputs), products;
    for (size_t o = 0; o < outputCount; o++) {
      if (below(2)) addends[o] = below(2) && isReadable(outputs[o]) ? outputs[o] : kNone;
    }
    for (uint32_t at = 0; at < bits * bits; at++) {
      products.push_back(times(1u << at / bits, 1u << at % bits));
    }
    const size_t span = std::clamp<size_t>((1 + below(4)) << layers, 16, size_t{1} << bits);
    const Words from = choosePoints(inputCount, span), to = choosePoints(outputCount, span);
    const Words fromBases = basesOf(from, layers), toBases = basesOf(to, layers);
    const Words fromScales = constants(inputCount), toScales = constants(outputCount);
    const Words weights = constants(fromBases.size() * toBases.size());
    const Words skews = constants(bits * bits), slopes = constants(bits);
    append({4, isSplit, layers, inputCount, outputCount}, inputs, outputs, addends, from,
           fromScales, to, toScales, weights, products, skews, slopes);
    gap_ = isSplit ? 32 : 1;

    const auto eachPair = [&](uint32_t base, uint32_t layer, const auto& visit) {
      for (uint32_t low = 0, half = 1u << layer; low < 1u << layers; low++) {
        uint32_t factor = 0;
        for (uint32_t bit = layer + 1; bit < bits; bit++) {
          factor ^= ((base + low) >> bit & 1) * skews[layer * bits + bit];
        }
        if (!(low & half)) visit(low, low + half, factor);
      }
    };
    std::vector<Sum> sums;
    for (size_t o = 0; o < outputCount; o++) {
      sums.push_back({outputs[o], {{addends[o], 1}}});
      for (size_t i = 0; i < inputCount; i++) {
        // What becomes of a 1 in this input.
        const uint32_t source = from[i] >> layers << layers, target = to[o] >> layers << layers;
        Words x(size_t{1} << layers), y = x;
        x[from[i] - source] = fromScales[i];
        for (uint32_t layer = 0; layer < layers; layer++) {
          eachPair(source, layer, [&](uint32_t low, uint32_t high, uint32_t factor) {
            x[high] ^= x[low];
            x[low] ^= times(x[high], factor);
          });
        }
        const uint32_t weight =
            weights[placeOf(toBases, target) * fromBases.size() + placeOf(fromBases, source)];
        for (size_t at = 0; source != target && at < x.size(); at++) y[at] = times(x[at], weight);
        for (uint32_t layer = 0; source == target && layer < layers; layer++) {
          eachPair(0, layer, [&](uint32_t low, uint32_t high, uint32_t) {
            y[low] ^= times(x[high], slopes[layer]);
          });
        }
        for (uint32_t layer = layers; layer-- > 0;) {
          eachPair(target, layer, [&](uint32_t low, uint32_t high, uint32_t factor) {
            y[low] ^= times(y[high], factor);
            y[high] ^= y[low];
          });
        }
        sums[o].terms.push_back({inputs[i], times(y[to[o] - target], toScales[o])});
      }
    }
    record(sums);
  }

  std::vector<Bytes> randomBlocks(size_t length) {
    std::vector<Bytes> blocks(kBlocks, Bytes(length));
    for (Bytes& block : blocks) {
      for (uint8_t& byte : block) byte = static_cast<uint8_t>(below(256));
    }
    return blocks;
  }

  // The blocks as the program must leave them, worked out one word at a time.
  std::vector<Bytes> apply(std::vector<Bytes> blocks, size_t packetSize) const {
    const size_t blockCells = kBlocks * packets_;
    Words values(blockCells + kTemporaries);
    for (size_t group = 0; group < blocks[0].size(); group += packets_ * packetSize) {
      for (size_t word = 0; word < packetSize / wordBytes(); word++) {
        const size_t at = group + (word - word % gap_) * wordBytes() + word % gap_;
        const auto place = [&](size_t cell, size_t byte) -> uint8_t& {
          return blocks[cell / packets_][at + cell % packets_ * packetSize + byte * gap_];
        };
        for (size_t c = 0; c < blockCells; c++) {
          values[c] = place(c, 0) | place(c, wordBytes() - 1) << 8 * (wordBytes() - 1);
        }
        for (const Sum& sum : sums_) {
          uint32_t total = 0;
          for (const Term& term : sum.terms) {
            if (term.cell != kNone) total ^= times(values[term.cell], term.weight);
          }
          values[sum.target] = total;
        }
        for (size_t c = 0; c < blockCells; c++) {
          for (size_t byte = 0; byte < wordBytes(); byte++) {
            place(c, byte) = static_cast<uint8_t>(values[c] >> 8 * byte);
          }
        }
      }
    }
    return blocks;
  }

 private:
  struct Term {
    uint32_t cell, weight;
  };
  struct Sum {
    uint32_t target;
    std::vector<Term> terms;
  };

  uint32_t below(size_t limit) { return static_cast<uint32_t>(random_() % limit); }
  uint32_t constant() { return below(size_t{1} << wordBitsOf(modulus_)); }
  static size_t placeOf(const Words& list, uint32_t word) {
    return static_cast<size_t>(std::find(list.begin(), list.end(), word) - list.begin());
  }
  static bool has(const Words& list, uint32_t cell) { return placeOf(list, cell) < list.size(); }
  bool isReadable(uint32_t cell) const { return has(readable_, cell); }

  // Many are 1, which the engine takes a shorter way for.
  Words constants(size_t count) {
    Words words(count);
    for (uint32_t& word : words) word = below(3) == 0 ? 1 : constant();
    return words;
  }

  Words choosePoints(size_t count, size_t span) {
    Words all(span), points;
    std::iota(all.begin(), all.end(), 0);
    std::sample(all.begin(), all.end(), std::back_inserter(points), count, random_);
    return points;
  }

  static Words basesOf(Words points, uint32_t layers) {
    for (uint32_t& point : points) point = point >> layers << layers;
    points.erase(std::unique(points.begin(), points.end()), points.end());
    return points;
  }

  Words chooseOutputs(size_t count) {
    Words cells(kBlocks * packets_ + kTemporaries);
    std::iota(cells.begin(), cells.end(), 0);
    std::shuffle(cells.begin(), cells.end(), random_);
    cells.resize(count);
    return cells;
  }

  Words chooseInputs(size_t count, const Words& outputs) {
    Words cells;
    while (cells.size() < count) {
      const uint32_t cell = readable_[below(readable_.size())];
      if (!has(outputs, cell)) cells.push_back(cell);
    }
    return cells;
  }

  template <class... Lists>
  void append(const Words& head, const Lists&... lists) {
    for (const Words* list : {&head, &lists...}) {
      words_.insert(words_.end(), list->begin(), list->end());
    }
  }

  void record(const std::vector<Sum>& sums) {
    for (const Sum& sum : sums) {
      if (sum.target == kNone) continue;
      sums_.push_back(sum);
      if (!isReadable(sum.target)) readable_.push_back(sum.target);
    }
  }

  std::mt19937 random_;
  uint32_t modulus_, packets_;
  Words words_, readable_;
  std::vector<Sum> sums_;
  size_t gap_ = 1;  // From a word's low byte to its high one.
};

// Every kind of step in one program, so that later steps read what earlier ones wrote.
inline Model mixedModel(uint32_t seed, uint32_t modulus, uint32_t packets) {
  Model model(seed, modulus, packets);
  model.addDot(1 + seed % 5, 1 + seed % 9);
  model.addSyndrome(seed % 2 == 0);
  model.addXor();
  model.addXor();
  if (seed % 3 == 0) model.addTransform(seed % 5, 1 + seed % 7, 1 + seed % 4);
  model.addDot(seed % 4 == 0 ? 27 : 2, 2);
  return model;
}

}  // namespace shardwright::test
