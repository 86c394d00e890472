// Known-answer tests, against a compiler, an emulator or a damaged file that breaks a kernel. Wrong
// parity would otherwise go unnoticed until the day that it is needed.
#pragma once

#include "../checksums/checksum.h"
#include "../kernels/kernel.h"

namespace shardwright {

// Runs every loop of the kernel once. The CPU must be able to.
bool passesSelfTest(const Kernel& kernel);
bool passesSelfTest(const ChecksumKernel& kernel);

}  // namespace shardwright
