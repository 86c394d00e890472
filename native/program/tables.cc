#include "tables.h"

#include <cstring>

namespace shardwright {
namespace {

struct LinearMap {
  unsigned bits;
  uint32_t columns[16];  // columns[b] is the image of the word with only bit b set.
};

LinearMap multiplicationBy(uint32_t constant, uint32_t modulus) {
  LinearMap map{wordBitsOf(modulus), {}};
  for (unsigned bit = 0; bit < map.bits; bit++) {
    map.columns[bit] = constant;
    constant <<= 1;
    if (constant >> map.bits) constant ^= modulus;
  }
  return map;
}

// Each column, repeated to fill 64 bits.
void writeBitPlanes(const LinearMap& map, uint8_t* table) {
  const uint64_t everyWord = map.bits == 8 ? 0x0101010101010101 : 0x0001000100010001;
  for (unsigned bit = 0; bit < map.bits; bit++) {
    const uint64_t plane = map.columns[bit] * everyWord;
    std::memcpy(table + 8 * bit, &plane, 8);
  }
}

// For each byte of the product, and each nibble of the word, the images of its 16 values.
void writeNibbles(const LinearMap& map, uint8_t* table) {
  for (unsigned shift = 0; shift < map.bits; shift += 8) {
    for (unsigned nibble = 0; nibble < map.bits; nibble += 4, table += 16) {
      table[0] = 0;
      for (unsigned bit = 0; bit < 4; bit++) {
        const auto column = static_cast<uint8_t>(map.columns[nibble + bit] >> shift);
        for (unsigned low = 0; low < 1u << bit; low++) table[1u << bit | low] = table[low] ^ column;
      }
    }
  }
}

// The 8x8 corner from one byte of the word to one of the product. GF2P8AFFINEQB takes the row of
// result bit r from byte 7 - r.
void writeAffineCorner(const LinearMap& map, unsigned fromByte, unsigned toByte, uint8_t* table) {
  for (unsigned row = 0; row < 8; row++) {
    unsigned bits = 0;
    for (unsigned column = 0; column < 8; column++) {
      bits |= (map.columns[8 * fromByte + column] >> (8 * toByte + row) & 1) << column;
    }
    table[7 - row] = static_cast<uint8_t>(bits);
  }
}

void writeAffine(const LinearMap& map, uint8_t* table) {
  writeAffineCorner(map, 0, 0, table);
  if (map.bits == 8) return;
  writeAffineCorner(map, 1, 1, table + 8);
  writeAffineCorner(map, 1, 0, table + 16);
  writeAffineCorner(map, 0, 1, table + 24);
}

// A count, then the exponents k in 1..17 whose powers g^k sum to the constant. All 17 powers sum
// to zero, so a set and its complement mean the same, and the smaller has at most 8 members.
void writeShifts(uint32_t constant, uint8_t* table) {
  unsigned weight = 0;
  for (unsigned bit = 0; bit < 16; bit++) weight += constant >> bit & 1;
  const uint32_t powers = weight > 8 ? constant ^ kSylvesterModulus : constant;
  uint8_t count = 0;
  for (uint8_t exponent = 1; exponent <= 17; exponent++) {
    if (powers >> exponent % 17 & 1) table[++count] = exponent;
  }
  table[0] = count;
}

void writeMap(TableKind kind, const LinearMap& map, uint8_t* table) {
  if (kind == TableKind::kBitPlanes) return writeBitPlanes(map, table);
  kind == TableKind::kNibbles ? writeNibbles(map, table) : writeAffine(map, table);
}

template <TableKind Kind>
const uint8_t* everyTableOf() {
  static const struct Tables {
    alignas(64) uint8_t bytes[256 * tableBytes(Kind, 8)];

    Tables() {
      for (uint32_t power = 1; power < 256; power *= 2) {
        expandConstant(Kind, kRaid6Modulus, power, bytes + power * tableBytes(Kind, 8));
      }
      completeTables(bytes, tableBytes(Kind, 8));
    }
  } tables;
  return tables.bytes;
}

}  // namespace

void expandConstant(TableKind kind, uint32_t modulus, uint32_t constant, uint8_t* table) {
  if (kind == TableKind::kShifts) return writeShifts(constant, table);
  writeMap(kind, multiplicationBy(constant, modulus), table);
}

void expandByteMaps(TableKind kind, size_t wordBytes, const uint32_t* images, uint8_t* tables) {
  for (size_t from = 0; from < wordBytes; from++) {
    for (size_t to = 0; to < wordBytes; to++, tables += tableBytes(kind, 8)) {
      LinearMap map{8, {}};
      for (size_t bit = 0; bit < 8; bit++)
        map.columns[bit] = images[8 * from + bit] >> 8 * to & 0xFF;
      writeMap(kind, map, tables);
    }
  }
}

void completeTables(uint8_t* tables, size_t size) {
  std::memset(tables, 0, size);
  for (size_t power = 2; power < 256; power *= 2) {
    for (size_t low = 1; low < power; low++) {
      addTables(tables + (power + low) * size, tables + power * size, tables + low * size, size);
    }
  }
}

const uint8_t* tablesOfEveryByte(TableKind kind) {
  return kind == TableKind::kNibbles ? everyTableOf<TableKind::kNibbles>()
                                     : everyTableOf<TableKind::kAffine>();
}

const ByteLogarithms& byteLogarithms() {
  static const ByteLogarithms field = [] {
    ByteLogarithms made{{768}, {}, {}};
    for (uint32_t exponent = 0, power = 1; exponent < 3 * 255; exponent++) {
      made.powers[exponent] = static_cast<uint8_t>(power);
      made.logarithms[power] = static_cast<uint16_t>(exponent % 255);
      made.ofInverses[power] = static_cast<uint8_t>(255 - exponent % 255);
      power = power << 1 ^ kRaid6Modulus * (power >> 7);
    }
    return made;
  }();
  return field;
}

void expandSolution(TableKind kind, uint32_t modulus, uint32_t a, uint32_t b, uint8_t* tables) {
  const LinearMap timesB = multiplicationBy(b, modulus);
  uint32_t ab = 0;
  for (unsigned bit = 0; bit < timesB.bits; bit++) ab ^= timesB.columns[bit] * (a >> bit & 1);
  expandConstant(kind, modulus, multipliesOut(kind) ? ab : a, tables);
  expandConstant(kind, modulus, b, tables + tableBytes(kind, timesB.bits));
}

}  // namespace shardwright
