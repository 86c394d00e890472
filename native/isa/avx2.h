// 256-bit vectors. Include inside a target region.
#pragma once

namespace shardwright {
namespace {

struct Avx2 {
  using V = __m256i;
  static constexpr size_t kBytes = 32;
  static constexpr unsigned kRegisters = 16;
  static constexpr bool kMasked = false;

  static V zero() { return _mm256_setzero_si256(); }
  static V load(const uint8_t* from) {
    V value = _mm256_loadu_si256(reinterpret_cast<const V*>(from));
    SHARDWRIGHT_OPAQUE(value);  // One load, however many instructions use it.
    return value;
  }
  static void store(uint8_t* to, V value) { _mm256_storeu_si256(reinterpret_cast<V*>(to), value); }
  static void stream(uint8_t* to, V value) { _mm256_stream_si256(reinterpret_cast<V*>(to), value); }
  static V repeat8(uint8_t byte) { return _mm256_set1_epi8(static_cast<char>(byte)); }
  static V repeat64(const uint8_t* from) {
    return _mm256_broadcastq_epi64(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(from)));
  }
  static V repeat128(const uint8_t* from) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(reinterpret_cast<const __m128i*>(from)));
  }
  static V xor2(V a, V b) { return _mm256_xor_si256(a, b); }
  static V xor3(V a, V b, V c) { return xor2(a, xor2(b, c)); }
  static V and2(V a, V b) { return _mm256_and_si256(a, b); }
  static V double8(V x) { return _mm256_add_epi8(x, x); }
  static V double16(V x) { return _mm256_add_epi16(x, x); }
  static V sign8(V x) { return _mm256_cmpgt_epi8(zero(), x); }
  static V sign16(V x) {
    V limit = zero();
    SHARDWRIGHT_OPAQUE(limit);  // Keeps the Z17 paper's pcmpgtw, which clang would make a shift.
    return _mm256_cmpgt_epi16(limit, x);
  }
  static V shiftLeft16(V x, int count) { return _mm256_slli_epi16(x, count); }
  static V shiftRight16(V x, int count) { return _mm256_srli_epi16(x, count); }
  static V shuffle(V table, V indices) { return _mm256_shuffle_epi8(table, indices); }
  static V zipLow8(V a, V b) { return _mm256_unpacklo_epi8(a, b); }
  static V zipHigh8(V a, V b) { return _mm256_unpackhi_epi8(a, b); }
  static V zipLow64(V a, V b) { return _mm256_unpacklo_epi64(a, b); }
  static V zipHigh64(V a, V b) { return _mm256_unpackhi_epi64(a, b); }
};

}  // namespace
}  // namespace shardwright
