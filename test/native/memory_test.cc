// Every kernel that this CPU runs, through the executor, on blocks that touch guard pages.
#include "../../native/registry.h"
#include "../../native/self_test.h"
#include "trial.h"

namespace shardwright::test {
namespace {

constexpr uint32_t kModuli[] = {kRaid6Modulus, kSylvesterModulus};
constexpr Edge kEdges[] = {Edge::kStart, Edge::kEnd};
constexpr RunOptions kOptions[] = {{false, 0, 2}, {true, kAllOutputs, 2}, {true, 0xAA, 2}};

void onEveryKernel(const char* what, const Model& model, size_t words, size_t groups = 1) {
  static ThreadPool pool;
  Trial trial(model, words * model.wordBytes(), groups);
  for (const RegisteredKernel& entry : registeredKernels()) {
    if (!entry.runsOn(hostFeatures())) continue;
    for (const Edge edge : kEdges) {
      for (const RunOptions& options : kOptions) {
        check(trial.matches(*entry.kernel, edge, options, pool),
              entry.name() + ": " + what + " on " + std::to_string(words) + " words");
      }
    }
  }
}

// Each loop by itself, at lengths on either side of every vector's and every unroll's width.
void testLoops(uint32_t modulus) {
  uint32_t seed = 0;
  const auto fresh = [&] { return Model(seed++, modulus, 1); };
  for (size_t power = 2; power <= 1024; power *= 2) {
    for (const size_t words : {power - 1, power, power + 1}) {
      for (uint32_t outputs = 1; outputs <= kMaxDotOutputs; outputs++) {
        Model dot = fresh();
        dot.addDot(1 + seed % 7, outputs);
        onEveryKernel("dot", dot, words);
      }
      for (const bool solves : {false, true}) {
        Model syndrome = fresh();
        syndrome.addSyndrome(solves);
        onEveryKernel("syndrome", syndrome, words);
      }
      Model sum = fresh();
      sum.addXor();
      onEveryKernel("xor", sum, words);
    }
  }
}

void testExecutor(uint32_t modulus) {
  for (uint32_t words = 1; words <= 130; words++) {
    onEveryKernel("every tail", mixedModel(words, modulus, 1), words);
  }
  for (const uint32_t words : {2048, 2049, 8191, 20011}) {
    onEveryKernel("tiles and threads", mixedModel(words, modulus, 1), words);
  }
  for (const uint32_t words : {1, 7, 64, 333, 2500}) {
    onEveryKernel("packets", mixedModel(words, modulus, 3), words, 3);
  }
}

void testChecksums() {
  constexpr size_t kLongest = 1100;
  const Bytes message = Model(1, kRaid6Modulus, 1).randomBlocks(kLongest)[0];
  const Guarded memory(kLongest);
  for (const ChecksumKernel* kernel : usableChecksums()) {
    for (size_t length = 0; length <= kLongest; length++) {
      for (const Edge edge : kEdges) {
        uint8_t* bytes = memory.at(edge, length);
        std::memcpy(bytes, message.data(), length);
        check(kernel->crc32c(7, bytes, length) == kTableChecksums.crc32c(7, bytes, length) &&
                  kernel->crc64(7, bytes, length) == kTableChecksums.crc64(7, bytes, length),
              kernel->name + (" on " + std::to_string(length) + " bytes"));
      }
    }
  }
}

void testSelfTest() {
  requireSoundKernels();
  const Kernel& sound = kInt64Family.kernels[0];
  const auto notices = [&](const char* what, const auto& damage) {
    Kernel kernel = sound;
    damage(kernel);
    check(!passesSelfTest(kernel), std::string("the self-test notices a wrong ") + what);
  };
  notices("xor", [](Kernel& kernel) {
    kernel.xorSchedule = [](const XorJob& job, size_t length) {
      kInt64Family.kernels[0].xorSchedule(job, length - 1);
    };
  });
  for (size_t size = 0; size < 2; size++) {
    notices("syndrome", [&](Kernel& kernel) {
      kernel.syndrome[size] = {sound.syndrome[size].tables, [](const SyndromeJob&, size_t) {}};
    });
    for (size_t index = 0; index < sound.dot[size].maxOutputs; index++) {
      notices("dot", [&](Kernel& kernel) {
        kernel.dot[size].byOutputs[index] = [](const DotJob&, size_t) {};
      });
    }
  }

  ChecksumKernel narrow = kTableChecksums, wide = kTableChecksums;
  narrow.advance32 = [](uint32_t state, const uint8_t* bytes, size_t length) {
    return crcByTables(state, bytes, std::min<size_t>(length, 256));
  };
  wide.advance64 = [](uint64_t state, const uint8_t* bytes, size_t length) {
    return crcByTables(state, bytes, std::min<size_t>(length, 256));
  };
  check(!passesSelfTest(narrow) && !passesSelfTest(wide), "the self-test notices a wrong CRC");
}

}  // namespace
}  // namespace shardwright::test

int main() {
  using namespace shardwright;
  for (const RegisteredKernel& entry : registeredKernels()) {
    std::printf("%s%s ", entry.name().c_str(), entry.runsOn(hostFeatures()) ? "" : " (skipped)");
  }
  for (const ChecksumKernel* kernel : usableChecksums()) std::printf("%s ", kernel->name);
  std::printf("\n");

  for (const uint32_t modulus : test::kModuli) {
    test::testLoops(modulus);
    test::testExecutor(modulus);
  }
  test::testChecksums();
  test::testSelfTest();
  return test::summarise();
}
