#include "self_test.h"

#include <array>
#include <iterator>

namespace shardwright {
namespace {

// Reaches the unrolled, the single and the partial form of the loops on the widest vectors.
constexpr size_t kLength = 4 * 128 + 128 + 62;
// The inputs repeat, so that the answers are quick to work out, but not in step with any vector.
constexpr size_t kPeriod = 26;
constexpr size_t kInputs = 3;  // A pair and one more, as some loops take two at a time.
constexpr size_t kMaxTableBytes = tableBytes(TableKind::kBitPlanes, 16);

// Reaches each form of the unrolled loops. The blocks here may lie at any address.
constexpr CacheUse kCacheUses[] = {{}, {true}, {true, kAllOutputs, kAllOutputs}};

using Block = std::array<uint8_t, kLength>;

void repeatPeriod(Block& block) {
  for (size_t at = kPeriod; at < kLength; at++) block[at] = block[at - kPeriod];
}

// Inputs and answers for one word size, from the definition of multiplication alone.
struct Question {
  uint32_t modulus;
  unsigned bits;
  Block inputs[kInputs], dots[kMaxDotOutputs], sum, weighedSum, p, q;

  explicit Question(uint32_t ring) : modulus(ring), bits(wordBitsOf(ring)) {
    for (size_t i = 0; i < kInputs; i++) {
      for (size_t at = 0; at < kPeriod; at++) {
        inputs[i][at] = static_cast<uint8_t>(0x9E3779B9u * (i * kPeriod + at + 1) >> 24);
      }
      repeatPeriod(inputs[i]);
    }
    for (size_t o = 0; o < kMaxDotOutputs; o++) {
      dots[o] = combination({constant(o, 0), constant(o, 1), constant(o, 2)});
    }
    sum = combination({1, 1, 1});
    weighedSum = combination({1, 2, 4});
    // Q' = b * (Q + a * P) and P' = P + Q', where input i has the weight 1 in P and g^i in Q.
    const auto solved = [&](uint32_t power) { return times(b(), power ^ a()); };
    q = combination({solved(1), solved(2), solved(4)});
    p = combination({1 ^ solved(1), 1 ^ solved(2), 1 ^ solved(4)});
  }

  uint32_t constant(size_t output, size_t input) const {
    return 0x85EBCA6Bu * static_cast<uint32_t>(output * kInputs + input + 1) >> (32 - bits);
  }
  // With its two lowest terms, Z17 shifts by a whole word each way.
  uint32_t a() const { return (constant(0, 0) & 0xF0) | 3; }
  uint32_t b() const { return constant(0, 1); }

  uint32_t times(uint32_t x, uint32_t y) const {
    uint32_t product = 0;
    for (; y != 0; y >>= 1) {
      product ^= x * (y & 1);
      x = x << 1 ^ modulus * (x >> (bits - 1));
    }
    return product;
  }

  Block combination(const std::array<uint32_t, kInputs>& weights) const {
    Block result;
    for (size_t at = 0; at < kPeriod; at += bits / 8) {
      uint32_t total = 0;
      for (size_t i = 0; i < kInputs; i++) {
        uint32_t word = 0;
        std::memcpy(&word, &inputs[i][at], bits / 8);
        total ^= times(word, weights[i]);
      }
      std::memcpy(&result[at], &total, bits / 8);
    }
    repeatPeriod(result);
    return result;
  }
};

const Question& questionFor(size_t wordBytes) {
  static const Question questions[] = {Question(kRaid6Modulus), Question(kSylvesterModulus)};
  return questions[wordBytes - 1];
}

bool answers(const DotKernel& kernel, const Question& question, CacheUse cache) {
  const uint8_t* const inputs[] = {question.inputs[0].data(), question.inputs[1].data(),
                                   question.inputs[2].data()};
  const uint8_t* const addends[kMaxDotOutputs] = {};
  const size_t size = tableBytes(kernel.tables, question.bits);
  uint8_t expanded[kInputs][kMaxDotOutputs * kMaxTableBytes];
  for (size_t count = 1; count <= kernel.maxOutputs; count++) {
    uint8_t tables[sizeof expanded];
    for (size_t i = 0; i < kInputs; i++) {
      expandConstant(kernel.tables, question.modulus, question.constant(count - 1, i),
                     expanded[i] + (count - 1) * size);
      std::memcpy(tables + i * count * size, expanded[i], count * size);
    }
    Block results[kMaxDotOutputs];
    uint8_t* outputs[kMaxDotOutputs];
    for (size_t o = 0; o < count; o++) outputs[o] = (results[o] = {}).data();
    kernel.byOutputs[count - 1]({inputs, kInputs, outputs, addends, tables, cache}, kLength);
    for (size_t o = 0; o < count; o++) {
      if (results[o] != question.dots[o]) return false;
    }
  }
  return true;
}

bool answers(const SyndromeKernel& kernel, const Question& question, CacheUse cache) {
  const uint8_t* const terms[] = {question.inputs[0].data(), question.inputs[1].data(),
                                  question.inputs[2].data()};
  uint8_t tables[2 * kMaxTableBytes];
  expandSolution(kernel.tables, question.modulus, question.a(), question.b(), tables);
  Block p = {}, q = {};
  SyndromeJob job{terms,    kInputs,  nullptr, 0,     nullptr, 0,
                  p.data(), q.data(), nullptr, false, cache};
  kernel.run(job, kLength);
  if (p != question.sum || q != question.weighedSum) return false;
  job.tables = tables;
  job.carry = true;
  kernel.run(job, kLength);
  return p == question.p && q == question.q;
}

// Every loop of a transform in turn, on four rows, beside the same on the words of one period.
bool answers(const TransformKernel& kernel, const Question& question) {
  constexpr size_t kWidth = 2 * kRowMultiple;
  const size_t wordBytes = question.bits / 8, period = kPeriod / wordBytes;
  uint8_t expanded[3][byteMapsBytes(TableKind::kBitPlanes, 2)];
  const uint8_t* const tables[] = {expanded[0], expanded[1], expanded[2]};
  for (size_t at = 0; at < 3; at++) {
    uint32_t images[16];
    for (unsigned bit = 0; bit < question.bits; bit++) {
      images[bit] = question.times(question.constant(0, at), 1u << bit);
    }
    expandByteMaps(kernel.tables, wordBytes, images, expanded[at]);
  }

  uint8_t rows[4][kWidth], result[kWidth], split[kWidth];
  uint32_t words[4][kPeriod] = {};
  for (size_t row = 0; row < 4; row++) {
    const uint8_t* const block = row < kInputs ? question.inputs[row].data() : question.q.data();
    kernel.toRow[0](rows[row], block, kWidth, block);
    for (size_t at = 0; at < period; at++)
      std::memcpy(&words[row][at], block + at * wordBytes, wordBytes);
  }
  const auto addProduct = [&](size_t to, size_t from, uint32_t factor) {
    for (size_t at = 0; at < period; at++) words[to][at] ^= question.times(words[from][at], factor);
  };
  const auto butterfly = [&](size_t low, size_t high, uint32_t factor) {
    addProduct(low, high, factor);
    addProduct(high, low, 1);
  };
  for (const ButterflyForm form : {kOneLayer, kTwoLayers, kTwoLayersAtZero}) {
    for (const ButterflyFunction* forms : {kernel.forward, kernel.inverse, kernel.forward}) {
      forms[form](reinterpret_cast<uint8_t*>(rows), kWidth, tables);
    }
    const uint32_t isUsed = form != kTwoLayersAtZero;
    butterfly(0, form == kOneLayer ? 1 : 2, isUsed * question.constant(0, 0));
    if (form == kOneLayer) continue;
    butterfly(1, 3, isUsed * question.constant(0, 0));
    butterfly(0, 1, isUsed * question.constant(0, 1));
    butterfly(2, 3, question.constant(0, 2));
  }
  const uint8_t* const terms[] = {rows[0], rows[1], rows[2], rows[3]};
  kernel.sum({rows[0], terms, 1, terms + 1, tables, 3}, kWidth);
  for (size_t at = 0; at < 3; at++) addProduct(0, at + 1, question.constant(0, at));

  if (wordBytes == 2) {
    kernel.shear(rows[0], kWidth, tables[0]);
    for (uint32_t& word : words[0])
      word ^= question.times(word >> 8, question.constant(0, 0)) & 0xFF;
  }

  kernel.fromRow[1](split, rows[0], kWidth, split);
  kernel.toRow[1](rows[1], split, kWidth, split);
  kernel.fromRow[0](result, rows[1], kWidth, result);
  for (size_t at = 0; at < kWidth; at++) {
    const size_t word = at / wordBytes, byte = at % wordBytes;
    const auto expected = static_cast<uint8_t>(words[0][word % period] >> 8 * byte);
    const size_t place = word / 32 * 32 * wordBytes + 32 * byte + word % 32;
    if (result[at] != expected || split[place] != expected) return false;
  }
  return true;
}

bool answers(XorFunction run, const Question& question, CacheUse cache) {
  Block blocks[] = {question.inputs[0], question.inputs[1], question.inputs[2], {}};
  uint8_t* const cells[] = {blocks[0].data(), blocks[1].data(), blocks[2].data(), blocks[3].data()};
  const uint32_t schedule[] = {3, kInputs, 0, 1, 2};
  run({schedule, schedule + std::size(schedule), cells, cache}, kLength);
  return blocks[3] == question.sum;
}

}  // namespace

bool passesSelfTest(const Kernel& kernel) {
  for (const CacheUse cache : kCacheUses) {
    for (size_t wordBytes = 1; wordBytes <= 2; wordBytes++) {
      const Question& question = questionFor(wordBytes);
      if (!answers(kernel.dot[wordBytes - 1], question, cache)) return false;
      if (!answers(kernel.syndrome[wordBytes - 1], question, cache)) return false;
    }
    if (!answers(kernel.xorSchedule, questionFor(1), cache)) return false;
  }
  return answers(kernel.transform[0], questionFor(1)) &&
         answers(kernel.transform[1], questionFor(2));
}

// The published check values, and then a message that reaches every form of the loop.
bool passesSelfTest(const ChecksumKernel& kernel) {
  uint32_t narrow = UINT32_MAX;
  uint64_t wide = UINT64_MAX;
  kernel.transfer({reinterpret_cast<const uint8_t*>("123456789"), nullptr, &narrow, &wide, false},
                  9);
  if (~narrow != 0xE3069283 || ~wide != 0xAE8B14860A799888) return false;

  // The register times x^64 is the register after eight zeros.
  constexpr uint8_t kZeros[8] = {};
  if (kernel.multiply64 &&
      kernel.multiply64(wide, kCrcPolynomial<uint64_t>) != crcByTables(wide, kZeros, 8)) {
    return false;
  }

  using Message = std::array<uint8_t, 4096 + kLength>;
  Message message;
  for (size_t at = 0; at < message.size(); at++)
    message[at] = questionFor(1).inputs[0][at % kLength];
  const uint32_t narrowSum = crcByTables(uint32_t{1}, message.data(), message.size());
  const uint64_t wideSum = crcByTables(uint64_t{1}, message.data(), message.size());
  for (unsigned form = 0; form < 12; form++) {
    Message copy = {};
    wide = narrow = 1;
    const TransferJob job{message.data(), form < 8 ? copy.data() : nullptr,
                          form & 1 ? &narrow : nullptr, form & 2 ? &wide : nullptr,
                          (form & 4) != 0};
    kernel.transfer(job, message.size());
    if ((job.to && copy != message) || (job.crc32c && narrow != narrowSum) ||
        (job.crc64 && wide != wideSum)) {
      return false;
    }
  }
  return true;
}

}  // namespace shardwright
