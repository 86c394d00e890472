// 128-bit vectors. Include inside a target region.
#pragma once

namespace shardwright {
namespace {

struct Sse2 {
  using V = __m128i;
  static constexpr size_t kBytes = 16;
  static constexpr unsigned kRegisters = 16;
  static constexpr bool kMasked = false;

  static V zero() { return _mm_setzero_si128(); }
  static V load(const uint8_t* from) { return _mm_loadu_si128(reinterpret_cast<const V*>(from)); }
  static void store(uint8_t* to, V value) { _mm_storeu_si128(reinterpret_cast<V*>(to), value); }
  static void stream(uint8_t* to, V value) { _mm_stream_si128(reinterpret_cast<V*>(to), value); }
  static V repeat8(uint8_t byte) { return _mm_set1_epi8(static_cast<char>(byte)); }
  static V repeat64(const uint8_t* from) {
    const V half = _mm_loadl_epi64(reinterpret_cast<const V*>(from));
    return _mm_unpacklo_epi64(half, half);
  }
  static V xor2(V a, V b) { return _mm_xor_si128(a, b); }
  static V xor3(V a, V b, V c) { return xor2(a, xor2(b, c)); }
  static V and2(V a, V b) { return _mm_and_si128(a, b); }
  static V double8(V x) { return _mm_add_epi8(x, x); }
  static V double16(V x) { return _mm_add_epi16(x, x); }
  static V sign8(V x) { return _mm_cmpgt_epi8(zero(), x); }
  static V sign16(V x) {
    V limit = zero();
    SHARDWRIGHT_OPAQUE(limit);  // Keeps the Z17 paper's pcmpgtw, which clang would make a shift.
    return _mm_cmpgt_epi16(limit, x);
  }
  static V shiftLeft16(V x, int count) { return _mm_slli_epi16(x, count); }
  static V shiftRight16(V x, int count) { return _mm_srli_epi16(x, count); }
};

}  // namespace
}  // namespace shardwright
