// CRCs by XOR alone, for vectors that have no carry-less multiplication.
//
// Adding a multiple of the polynomial P to a message leaves its CRC as it was. If Z(x) is one, so
// is Z(x)^8 = Z(x^8), whose terms lie whole bytes apart. So a byte can be struck out by adding it
// to the bytes at the distances of Z's other terms from its highest, and with a Z of few terms that
// is a few loads for each vector. Tables then finish what has gathered in the last bytes.
#pragma once

#include <algorithm>
#include <iterator>

#include "../kernels/access.h"
#include "checksum.h"

namespace shardwright {
namespace {

// The distances, falling. They were found by a search for light codewords whose nearest term is
// far enough back for its store to have finished.
template <class Register>
struct SparseMultiple;
template <>
struct SparseMultiple<uint32_t> {
  static constexpr size_t kDistances[] = {437, 379, 266, 261, 260};
};
template <>
struct SparseMultiple<uint64_t> {
  static constexpr size_t kDistances[] = {1114, 1012, 954, 806, 770, 544, 407, 395, 252};
};

template <class Register>
constexpr bool isMultiple() {
  Register sum = 1;  // By Horner's rule, and times a power of x, which does no harm.
  const auto& distances = SparseMultiple<Register>::kDistances;
  for (size_t distance = 1; distance <= distances[0]; distance++) {
    sum = timesX(sum);
    for (const size_t term : distances) sum ^= term == distance;
  }
  return sum == 0;
}

template <class Isa, class Register>
class SparseCrc {
  using V = typename Isa::V;
  static constexpr auto& kDistances = SparseMultiple<Register>::kDistances;
  static constexpr size_t kStep = 4 * Isa::kBytes;
  static constexpr size_t kReach = (kDistances[0] + kStep - 1) / kStep * kStep;
  static constexpr size_t kWindow = 8192;
  static_assert(isMultiple<Register>());
  static_assert(kDistances[std::size(kDistances) - 1] >= kStep);
  static_assert(kDistances[0] - kDistances[1] >= sizeof(Register));

 public:
  static Register advance(Register state, const uint8_t* bytes, size_t length) {
    if (length < 2 * kReach) return crcByTables(state, bytes, length);
    // What was struck out, with the last of it kept before the window. The register is added to
    // the first bytes, so it starts where only the farthest term reads.
    alignas(kLineBytes) uint8_t struck[kReach + kWindow];
    uint8_t* const window = struck + kReach;
    std::memset(struck, 0, kReach);
    std::memcpy(window - kDistances[0], &state, sizeof state);

    const size_t rest = length % kStep;
    for (size_t left = length - rest - kReach; left > 0;) {
      const size_t count = std::min(left, kWindow);
      gather(bytes, window, window, count);
      std::memmove(struck, struck + count, kReach);
      bytes += count;
      left -= count;
    }
    uint8_t last[kReach];
    std::memset(window, 0, kReach);
    gather(bytes, window, last, kReach);
    return crcByTables(crcByTables(Register{0}, last, kReach), bytes + kReach, rest);
  }

 private:
  // to[i] = bytes[i] + the sum over each distance d of window[i - d].
  static SHARDWRIGHT_NOINLINE void gather(const uint8_t* bytes, const uint8_t* window, uint8_t* to,
                                          size_t count) {
    SHARDWRIGHT_ROLLED
    for (size_t at = 0; at < count; at += kStep) {
      const uint8_t* const from = offset(bytes, at);
      const uint8_t* const earlier = offset(window - kReach, at);
      uint8_t* const sums = offset(to, at);
      SHARDWRIGHT_UNROLL
      for (size_t byte = 0; byte < kStep; byte += Isa::kBytes) {
        V sum = Isa::load(from + byte);
        SHARDWRIGHT_UNROLL
        for (const size_t distance : kDistances) {
          sum = Isa::xor2(sum, Isa::load(earlier + (kReach + byte - distance)));
        }
        Isa::store(sums + byte, sum);
      }
    }
  }
};

template <class Isa>
constexpr ChecksumKernel makeSparseChecksums(const char* name) {
  return {name, 0, Isa::kBytes,
          transferInTurn<SparseCrc<Isa, uint32_t>::advance, SparseCrc<Isa, uint64_t>::advance>};
}

}  // namespace
}  // namespace shardwright
