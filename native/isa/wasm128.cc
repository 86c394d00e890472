// WebAssembly's 128-bit vectors. A runtime that lacks them refuses the whole module.
#include "../cpu/registry.h"

#if defined(__wasm_simd128__)
#include <wasm_simd128.h>

#include "../checksums/sparse_crc.h"
#include "../kernels/family.h"

namespace shardwright {
namespace {

struct Wasm128 {
  using V = v128_t;
  static constexpr size_t kBytes = 16;
  static constexpr unsigned kRegisters = 16;  // As few as any CPU below it has.
  static constexpr bool kMasked = false;

  static V zero() { return wasm_i64x2_const_splat(0); }
  static V load(const uint8_t* from) { return wasm_v128_load(from); }
  static void store(uint8_t* to, V value) { wasm_v128_store(to, value); }
  static void stream(uint8_t* to, V value) { store(to, value); }
  // V8 builds a constant vector anew at every use, but keeps the splat of a variable.
  static V repeat8(uint8_t byte) {
    uint32_t hidden = byte;
    __asm__("" : "+r"(hidden));
    return wasm_u8x16_splat(static_cast<uint8_t>(hidden));
  }
  static V repeat128(const uint8_t* from) { return load(from); }
  static V xor2(V a, V b) { return wasm_v128_xor(a, b); }
  static V xor3(V a, V b, V c) { return xor2(a, xor2(b, c)); }
  static V and2(V a, V b) { return wasm_v128_and(a, b); }
  static V double8(V x) { return wasm_i8x16_add(x, x); }
  static V double16(V x) { return wasm_i16x8_add(x, x); }
  static V sign8(V x) { return wasm_i8x16_lt(x, repeat8(0)); }
  static V sign16(V x) { return wasm_i16x8_shr(x, 15); }
  // WebAssembly takes a count modulo 16, where the loops expect 16 to shift everything out.
  static V shiftLeft16(V x, int count) { return count < 16 ? wasm_i16x8_shl(x, count) : zero(); }
  static V shiftRight16(V x, int count) { return count < 16 ? wasm_u16x8_shr(x, count) : zero(); }
  static V shuffle(V table, V indices) { return wasm_i8x16_swizzle(table, indices); }
  static V zipLow8(V a, V b) {
    return wasm_i8x16_shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  }
  static V zipHigh8(V a, V b) {
    return wasm_i8x16_shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  }
  static V zipLow64(V a, V b) { return wasm_i64x2_shuffle(a, b, 0, 2); }
  static V zipHigh64(V a, V b) { return wasm_i64x2_shuffle(a, b, 1, 3); }
};

}  // namespace

constexpr KernelFamily kWasm128Family = makeFamily<WithShuffles<Wasm128>, 4>("wasm128", 0);
constexpr ChecksumKernel kWasm128Checksums = makeSparseChecksums<Wasm128>("wasm128");

}  // namespace shardwright
#endif
