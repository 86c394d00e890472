#include "checksum.h"

#include <cstring>

namespace shardwright {
namespace {

// entries[n][b] is the register after the byte b and then n zero bytes.
template <class Register>
struct SliceTables {
  Register entries[8][256] = {};

  SliceTables() {
    for (unsigned byte = 0; byte < 256; byte++) {
      Register state = byte;
      for (auto& slice : entries) {
        for (int bit = 0; bit < 8; bit++) {
          state = state >> 1 ^ (state & 1 ? kCrcPolynomial<Register> : 0);
        }
        slice[byte] = state;
      }
    }
  }
};

}  // namespace

template <class Register>
Register crcByTables(Register state, const uint8_t* bytes, size_t length) {
  static const SliceTables<Register> tables;
  for (; length >= 8; bytes += 8, length -= 8) {
    uint64_t word;
    std::memcpy(&word, bytes, 8);
    word ^= state;
    state = 0;
    for (int byte = 0; byte < 8; byte++) state ^= tables.entries[7 - byte][word >> 8 * byte & 0xFF];
  }
  for (; length > 0; bytes++, length--) {
    state = state >> 8 ^ tables.entries[0][(state ^ *bytes) & 0xFF];
  }
  return state;
}

template uint32_t crcByTables(uint32_t, const uint8_t*, size_t);
template uint64_t crcByTables(uint64_t, const uint8_t*, size_t);

constexpr ChecksumKernel kTableChecksums = {"tables", 0, crcByTables<uint32_t>,
                                            crcByTables<uint64_t>};

}  // namespace shardwright
