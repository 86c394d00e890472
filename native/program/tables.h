// Multiplying by a constant is a GF(2)-linear map on words. This expands one constant into the
// form in which a multiplier (kernels/multipliers.h) applies that map.
#pragma once

#include <cstddef>
#include <cstdint>

namespace shardwright {

// Words are polynomials over GF(2) modulo a polynomial of degree 8 or 16.
constexpr uint32_t kRaid6Modulus = 0x11D;
constexpr uint32_t kSylvesterModulus = 0x1FFFF;

constexpr unsigned wordBitsOf(uint32_t modulus) { return modulus >> 16 ? 16 : 8; }

enum class TableKind { kBitPlanes, kNibbles, kAffine, kShifts };

constexpr size_t tableBytes(TableKind kind, unsigned wordBits) {
  const size_t wordBytes = wordBits / 8;
  switch (kind) {
    case TableKind::kBitPlanes:
      return 8 * size_t{wordBits};
    case TableKind::kNibbles:
      return 32 * wordBytes * wordBytes;
    case TableKind::kAffine:
      return 8 * wordBytes * wordBytes;
    case TableKind::kShifts:
      break;
  }
  return 16;
}

// Writes tableBytes(kind, wordBitsOf(modulus)) bytes. kShifts is for kSylvesterModulus alone.
void expandConstant(TableKind kind, uint32_t modulus, uint32_t constant, uint8_t* table);

constexpr size_t byteMapsBytes(TableKind kind, size_t wordBytes) {
  return wordBytes * wordBytes * tableBytes(kind, 8);
}

// Any linear map on words, as a table for bytes from each byte of the word to each of the image.
// images[b] is that of the word with only bit b set.
void expandByteMaps(TableKind kind, size_t wordBytes, const uint32_t* images, uint8_t* tables);

inline void addTables(uint8_t* __restrict sum, const uint8_t* a, const uint8_t* b, size_t size) {
  for (size_t at = 0; at < size; at++) sum[at] = a[at] ^ b[at];
}

// Tables are linear in their constant, unless they are shifts. Given those of the eight powers of
// two among 256 tables of this size, it fills in the rest.
void completeTables(uint8_t* tables, size_t size);

// The tables of the constants 0 to 255, modulo kRaid6Modulus. For kNibbles and kAffine.
const uint8_t* tablesOfEveryByte(TableKind kind);

// Modulo kRaid6Modulus. Any two logarithms and one of an inverse add up to an index of `powers`,
// where zero's logarithm points into zeros.
struct ByteLogarithms {
  uint16_t logarithms[256];
  uint8_t ofInverses[256];
  uint8_t powers[2 * 768 + 256];
};

const ByteLogarithms& byteLogarithms();

// In b * (Q + a * P) the second product waits for the first, so it goes faster as b * Q + ab * P.
// But with shifts a constant costs by its weight, and a is a single power of x where ab is not.
constexpr bool multipliesOut(TableKind kind) { return kind != TableKind::kShifts; }

// Writes two tables: of ab or of a, and then of b.
void expandSolution(TableKind kind, uint32_t modulus, uint32_t a, uint32_t b, uint8_t* tables);

}  // namespace shardwright
