// 512-bit vectors. Include inside a target region.
#pragma once

namespace shardwright {
namespace {

struct Avx512 {
  using V = __m512i;
  static constexpr size_t kBytes = 64;
  static constexpr unsigned kRegisters = 32;
  static constexpr bool kMasked = true;

  static __mmask64 first(size_t count) { return (uint64_t{1} << count) - 1; }

  static V zero() { return _mm512_setzero_si512(); }
  static V load(const uint8_t* from) {
    V value = _mm512_loadu_si512(from);
    SHARDWRIGHT_OPAQUE(value);  // One load, however many instructions use it.
    return value;
  }
  static V loadFirst(const uint8_t* from, size_t count) {
    return _mm512_maskz_loadu_epi8(first(count), from);
  }
  static void store(uint8_t* to, V value) { _mm512_storeu_si512(to, value); }
  static void storeFirst(uint8_t* to, V value, size_t count) {
    _mm512_mask_storeu_epi8(to, first(count), value);
  }
  static void stream(uint8_t* to, V value) { _mm512_stream_si512(reinterpret_cast<V*>(to), value); }
  static V repeat8(uint8_t byte) { return _mm512_set1_epi8(static_cast<char>(byte)); }
  static V repeat64(const uint8_t* from) {
    int64_t bits;
    std::memcpy(&bits, from, sizeof bits);
    return _mm512_set1_epi64(bits);
  }
  static V repeat128(const uint8_t* from) {
    return _mm512_broadcast_i32x4(_mm_loadu_si128(reinterpret_cast<const __m128i*>(from)));
  }
  // The _si512 forms have another element type in GCC, which then copies every running sum.
  static V xor2(V a, V b) { return _mm512_xor_epi64(a, b); }
  static V xor3(V a, V b, V c) { return _mm512_ternarylogic_epi64(a, b, c, 0x96); }
  static V and2(V a, V b) { return _mm512_and_epi64(a, b); }
  static V double8(V x) { return _mm512_add_epi8(x, x); }
  static V double16(V x) { return _mm512_add_epi16(x, x); }
  static V sign8(V x) { return _mm512_movm_epi8(_mm512_movepi8_mask(x)); }
  static V sign16(V x) { return _mm512_srai_epi16(x, 15); }
  static V shiftLeft16(V x, int count) { return _mm512_sll_epi16(x, _mm_cvtsi32_si128(count)); }
  static V shiftRight16(V x, int count) { return _mm512_srl_epi16(x, _mm_cvtsi32_si128(count)); }
  static V shuffle(V table, V indices) { return _mm512_shuffle_epi8(table, indices); }
  static V zipLow8(V a, V b) { return _mm512_unpacklo_epi8(a, b); }
  static V zipHigh8(V a, V b) { return _mm512_unpackhi_epi8(a, b); }
  static V zipLow64(V a, V b) { return _mm512_unpacklo_epi64(a, b); }
  static V zipHigh64(V a, V b) { return _mm512_unpackhi_epi64(a, b); }
};

}  // namespace
}  // namespace shardwright
