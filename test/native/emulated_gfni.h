// The transform's loops as they are for 512-bit GFNI, on vectors in software. Their tables and the
// layout of their rows differ from every other kernel's, and most machines could not test them.
#pragma once

#include <array>

#include "../../native/cpu/registry.h"
#include "../../native/kernels/butterflies.h"

namespace shardwright::test {

struct EmulatedGfni {
  using V = std::array<uint64_t, 8>;
  static constexpr size_t kBytes = 64;
  static constexpr unsigned kRegisters = 32;

  static V zero() { return {}; }
  static V load(const uint8_t* from) {
    V value;
    std::memcpy(value.data(), from, kBytes);
    return value;
  }
  static void store(uint8_t* to, V value) { std::memcpy(to, value.data(), kBytes); }
  static V repeat64(const uint8_t* from) {
    V value;
    for (uint64_t& lane : value) std::memcpy(&lane, from, sizeof lane);
    return value;
  }
  static V xor2(V a, V b) {
    for (size_t lane = 0; lane < a.size(); lane++) a[lane] ^= b[lane];
    return a;
  }

  // Bit i of a byte's image is the parity of that byte masked by byte 7 - i of its lane's matrix.
  [[gnu::noinline]] static V affine(V x, V matrices) {
    constexpr uint64_t kOnes = 0x0101010101010101;
    V image{};
    for (size_t lane = 0; lane < x.size(); lane++) {
      for (unsigned bit = 0; bit < 8; bit++) {
        uint64_t masked = x[lane] & (matrices[lane] >> 8 * (7 - bit) & 0xFF) * kOnes;
        for (const unsigned shift : {4, 2, 1}) masked ^= masked >> shift;
        image[lane] |= (masked & kOnes) << bit;
      }
    }
    return image;
  }
};

inline Kernel withEmulatedGfni(Kernel kernel) {
  kernel.transform[0] = kTransformKernel<Affine8<EmulatedGfni>, 1>;
  kernel.transform[1] = kTransformKernel<Affine8<EmulatedGfni>, 2>;
  return kernel;
}

}  // namespace shardwright::test
