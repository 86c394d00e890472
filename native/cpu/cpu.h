// Which instructions the CPU has and the operating system lets a program use.
#pragma once

#include <cstdint>

namespace shardwright {

using Features = uint32_t;

enum Feature : Features {
  kSse2 = 1u << 0,
  kSsse3 = 1u << 1,
  kAvx2 = 1u << 2,
  kAvx512 = 1u << 3,  // F, BW and VL.
  kGfni = 1u << 4,
  kCrc32 = 1u << 5,
  kCarrylessMultiply = 1u << 6,
  kWideCarrylessMultiply = 1u << 7,
  kNeon = 1u << 8,
  kVbmi = 1u << 9,  // And VBMI2.
  kAmd = 1u << 10,  // No instruction: it says which of two ways is faster.
};

// The raw answers of an x86 CPU, apart from their meaning so that tests can supply any CPU's.
struct X86Report {
  uint32_t leaf1Ecx;
  uint32_t leaf1Edx;
  uint32_t leaf7Ebx;
  uint32_t leaf7Ecx;
  uint32_t xcr0;  // The registers that the operating system saves on a context switch.
};

Features featuresOf(const X86Report& report);
Features hostFeatures();

constexpr bool hasAll(Features available, Features needed) {
  return (available & needed) == needed;
}

}  // namespace shardwright
