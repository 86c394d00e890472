#include "registry.h"

#include <stdexcept>

#include "self_test.h"
#include "target.h"

namespace shardwright {
namespace {

const KernelFamily* const kFamilies[] = {
    &kInt64Family,
#if defined(SHARDWRIGHT_X86)
    &kSse2Family,     &kSsse3Family,  &kAvx2Family,
    &kAvx2GfniFamily, &kAvx512Family, &kAvx512GfniFamily,
#elif defined(SHARDWRIGHT_ARM)
    &kNeonFamily,
#endif
};

const ChecksumKernel* const kChecksums[] = {
    &kTableChecksums,
#if defined(SHARDWRIGHT_X86)
    &kPclmulChecksums, &kVpclmul256Checksums, &kVpclmulChecksums, &kVpclmulAmdChecksums,
#elif defined(SHARDWRIGHT_ARM_PMULL)
    &kArmCrcChecksums,
    &kPmullChecksums,
#endif
};

std::vector<const ChecksumKernel*> listChecksums() {
  std::vector<const ChecksumKernel*> list;
  for (const ChecksumKernel* kernel : kChecksums) {
    if (hasAll(hostFeatures(), kernel->needs)) list.push_back(kernel);
  }
  return list;
}

std::vector<RegisteredKernel> listKernels() {
  std::vector<RegisteredKernel> list;
  for (const KernelFamily* family : kFamilies) {
    for (const Kernel& kernel : family->kernels) {
      if (kernel.unroll != 0) list.push_back({family, &kernel});
    }
  }
  return list;
}

std::string firstFailure() {
  for (const RegisteredKernel& entry : registeredKernels()) {
    if (entry.runsOn(hostFeatures()) && !passesSelfTest(*entry.kernel)) return entry.name();
  }
  for (const ChecksumKernel* kernel : usableChecksums()) {
    if (!passesSelfTest(*kernel)) return kernel->name;
  }
  return "";
}

}  // namespace

const std::vector<RegisteredKernel>& registeredKernels() {
  static const std::vector<RegisteredKernel> list = listKernels();
  return list;
}

const std::vector<const ChecksumKernel*>& usableChecksums() {
  static const std::vector<const ChecksumKernel*> list = listChecksums();
  return list;
}

const ChecksumKernel* checksumsBeside(const KernelFamily& family) {
  const ChecksumKernel* best = &kTableChecksums;
  for (const ChecksumKernel* kernel : usableChecksums()) {
    if (kernel->vectorBytes <= family.vectorBytes) best = kernel;
  }
  return best;
}

void requireSoundKernels() {
  static const std::string failure = firstFailure();
  if (!failure.empty()) {
    throw std::runtime_error("the kernel " + failure + " gave a wrong answer in its self-test");
  }
}

}  // namespace shardwright
