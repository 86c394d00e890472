// ARM's 128-bit vectors. Include after <arm_neon.h>, and inside the target region if there is one.
#pragma once

namespace shardwright {
namespace {

struct Neon {
  using V = uint8x16_t;
  static constexpr size_t kBytes = 16;
  static constexpr unsigned kRegisters = 32;
  static constexpr bool kMasked = false;

  static V zero() { return vdupq_n_u8(0); }
  static V load(const uint8_t* from) { return vld1q_u8(from); }
  static void store(uint8_t* to, V value) { vst1q_u8(to, value); }
  static void stream(uint8_t* to, V value) { store(to, value); }  // STNP has no intrinsic.
  static V repeat8(uint8_t byte) { return vdupq_n_u8(byte); }
  static V repeat128(const uint8_t* from) { return load(from); }
  static V xor2(V a, V b) { return veorq_u8(a, b); }
  static V xor3(V a, V b, V c) { return xor2(a, xor2(b, c)); }
  static V and2(V a, V b) { return vandq_u8(a, b); }
  static V double8(V x) { return vaddq_u8(x, x); }
  static V double16(V x) { return vreinterpretq_u8_u16(vshlq_n_u16(vreinterpretq_u16_u8(x), 1)); }
  static V sign8(V x) { return vreinterpretq_u8_s8(vshrq_n_s8(vreinterpretq_s8_u8(x), 7)); }
  static V sign16(V x) { return vreinterpretq_u8_s16(vshrq_n_s16(vreinterpretq_s16_u8(x), 15)); }
  static V shiftLeft16(V x, int count) {
    const int16x8_t counts = vdupq_n_s16(static_cast<int16_t>(count));
    return vreinterpretq_u8_u16(vshlq_u16(vreinterpretq_u16_u8(x), counts));
  }
  static V shiftRight16(V x, int count) { return shiftLeft16(x, -count); }
  static V shuffle(V table, V indices) { return vqtbl1q_u8(table, indices); }
  static V zipLow8(V a, V b) { return vzip1q_u8(a, b); }
  static V zipHigh8(V a, V b) { return vzip2q_u8(a, b); }
  static V zipLow64(V a, V b) { return vcombine_u8(vget_low_u8(a), vget_low_u8(b)); }
  static V zipHigh64(V a, V b) { return vcombine_u8(vget_high_u8(a), vget_high_u8(b)); }
};

}  // namespace
}  // namespace shardwright
