// The one list of kernels. Dispatch, tests and benchmarks all enumerate it.
#pragma once

#include <string>
#include <vector>

#include "../checksums/checksum.h"
#include "../kernels/kernel.h"

namespace shardwright {

extern const KernelFamily kInt64Family, kSse2Family, kSsse3Family, kAvx2Family, kAvx512Family,
    kAvx2GfniFamily, kAvx512GfniFamily, kNeonFamily, kWasm128Family;

struct RegisteredKernel {
  const KernelFamily* family;
  const Kernel* kernel;

  std::string name() const { return family->name + ("x" + std::to_string(kernel->unroll)); }
  bool runsOn(Features features) const { return hasAll(features, family->needs); }
};

// Every kernel of this build, whether or not this CPU can run it. Better families come later.
const std::vector<RegisteredKernel>& registeredKernels();

// The checksum routines that this CPU can run, the best last.
const std::vector<const ChecksumKernel*>& usableChecksums();

// The best of them whose vectors are no wider than the family's.
const ChecksumKernel* checksumsBeside(const KernelFamily& family);

// Gives all that this CPU can run its self-test, once in a process. Throws an error that names any
// failure.
void requireSoundKernels();

}  // namespace shardwright
