// Portable code: eight bytes or four words side by side in a 64-bit integer.
#include "../cpu/registry.h"
#include "../kernels/family.h"

namespace shardwright {
namespace {

struct Int64 {
  using V = uint64_t;
  static constexpr size_t kBytes = 8;
  static constexpr unsigned kRegisters = 16;
  static constexpr bool kMasked = false;
  static constexpr V kEveryByte = 0x0101010101010101;
  static constexpr V kEveryWord = 0x0001000100010001;

  static V zero() { return 0; }
  static V load(const uint8_t* from) {
    V value;
    std::memcpy(&value, from, kBytes);
    return value;
  }
  static void store(uint8_t* to, V value) { std::memcpy(to, &value, kBytes); }
  static void stream(uint8_t* to, V value) { store(to, value); }
  static V repeat8(uint8_t byte) { return byte * kEveryByte; }
  static V repeat64(const uint8_t* from) { return load(from); }
  static V xor2(V a, V b) { return a ^ b; }
  static V xor3(V a, V b, V c) { return a ^ b ^ c; }
  static V and2(V a, V b) { return a & b; }
  static V double8(V x) { return x << 1 & ~kEveryByte; }
  static V double16(V x) { return x << 1 & ~kEveryWord; }
  static V sign8(V x) { return (x >> 7 & kEveryByte) * 0xFF; }
  static V sign16(V x) { return (x >> 15 & kEveryWord) * 0xFFFF; }
  static V shiftLeft16(V x, int count) { return (x & (0xFFFFu >> count) * kEveryWord) << count; }
  static V shiftRight16(V x, int count) { return x >> count & (0xFFFFu >> count) * kEveryWord; }
};

}  // namespace

constexpr KernelFamily kInt64Family = makeFamily<WithoutShuffles<Int64>, 1, 2, 4, 8>("int64", 0);

}  // namespace shardwright
