#include "cpu.h"

#include "target.h"

#if defined(SHARDWRIGHT_X86) && defined(_MSC_VER)
#include <intrin.h>
#elif defined(SHARDWRIGHT_X86)
#include <cpuid.h>
#elif defined(SHARDWRIGHT_ARM) && defined(__linux__)
#include <sys/auxv.h>
#endif
#if defined(SHARDWRIGHT_X86) && defined(__APPLE__)
#include <sys/sysctl.h>
#endif

namespace shardwright {
namespace {

constexpr uint32_t bit(unsigned index) { return 1u << index; }

constexpr uint32_t kOsSavesState = bit(27);  // OSXSAVE, in leaf 1's ECX.
// In XCR0.
constexpr uint32_t kYmmState = bit(1) | bit(2);
constexpr uint32_t kZmmState = kYmmState | bit(5) | bit(6) | bit(7);

#if defined(SHARDWRIGHT_X86)

struct Registers {
  uint32_t eax, ebx, ecx, edx;
};

Registers cpuid(uint32_t leaf) {
#if defined(_MSC_VER)
  int values[4];
  __cpuidex(values, static_cast<int>(leaf), 0);
  return {static_cast<uint32_t>(values[0]), static_cast<uint32_t>(values[1]),
          static_cast<uint32_t>(values[2]), static_cast<uint32_t>(values[3])};
#else
  Registers result{};
  __cpuid_count(leaf, 0, result.eax, result.ebx, result.ecx, result.edx);
  return result;
#endif
}

uint32_t readXcr0() {
#if defined(_MSC_VER) && !defined(__clang__)
  return static_cast<uint32_t>(_xgetbv(0));
#else
  uint32_t low, high;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#endif
}

// macOS starts saving the AVX-512 registers at their first use, and until then XCR0 leaves them
// out.
uint32_t stateSavedOnDemand() {
#if defined(__APPLE__)
  int hasAvx512 = 0;
  size_t size = sizeof hasAvx512;
  if (sysctlbyname("hw.optional.avx512f", &hasAvx512, &size, nullptr, 0) == 0 && hasAvx512) {
    return kZmmState;
  }
#endif
  return 0;
}

Features detect() {
  const Registers leaf1 = cpuid(1);
  const Registers leaf7 = cpuid(0).eax >= 7 ? cpuid(7) : Registers{};
  // Without OSXSAVE the XGETBV instruction itself faults.
  const uint32_t xcr0 = leaf1.ecx & kOsSavesState ? readXcr0() | stateSavedOnDemand() : 0;
  const bool isAmd = cpuid(0).ebx == 0x68747541;  // The "Auth" of "AuthenticAMD".
  return featuresOf({leaf1.ecx, leaf1.edx, leaf7.ebx, leaf7.ecx, xcr0}) |
         (isAmd ? Features{kAmd} : Features{});
}

#elif defined(SHARDWRIGHT_ARM) && defined(__linux__)

Features detect() {
  // HWCAP_PMULL and HWCAP_CRC32, whose header musl's toolchains may lack.
  const unsigned long reported = getauxval(AT_HWCAP);
  Features features = kNeon;
  if (reported & bit(4)) features |= kCarrylessMultiply;
  if (reported & bit(7)) features |= kCrc32;
  return features;
}

#elif defined(SHARDWRIGHT_ARM) && defined(__APPLE__)

Features detect() { return kNeon | kCarrylessMultiply | kCrc32; }  // Every ARM Mac has both.

#elif defined(SHARDWRIGHT_ARM)

Features detect() { return kNeon; }

#else

Features detect() { return 0; }

#endif

}  // namespace

Features featuresOf(const X86Report& report) {
  const bool avx =
      hasAll(report.leaf1Ecx, kOsSavesState | bit(28)) && hasAll(report.xcr0, kYmmState);
  const bool avx2 = avx && hasAll(report.leaf7Ebx, bit(5));
  const bool avx512 = avx2 && hasAll(report.xcr0, kZmmState) &&
                      hasAll(report.leaf7Ebx, bit(16) | bit(30) | bit(31));

  Features features = 0;
  if (report.leaf1Edx & bit(26)) features |= kSse2;
  if (report.leaf1Ecx & bit(9)) features |= kSsse3;
  if (report.leaf1Ecx & bit(20)) features |= kCrc32;
  if (report.leaf1Ecx & bit(1)) features |= kCarrylessMultiply;
  if (hasAll(report.leaf7Ecx, bit(1) | bit(6))) features |= kVbmi;
  if (report.leaf7Ecx & bit(8)) features |= kGfni;
  if (report.leaf7Ecx & bit(10)) features |= kWideCarrylessMultiply;
  if (avx2) features |= kAvx2;
  if (avx512) features |= kAvx512;
  return features;
}

Features hostFeatures() {
  static const Features features = detect();
  return features;
}

}  // namespace shardwright
