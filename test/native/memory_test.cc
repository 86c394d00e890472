// Every kernel that this CPU runs, through the executor, on blocks that touch guard pages.
#include "../../native/cpu/registry.h"
#include "../../native/cpu/self_test.h"
#include "batch_trial.h"
#include "circuit_trial.h"
#include "emulated_gfni.h"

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
      if (modulus == kRaid6Modulus) {
        Model cauchy = fresh();
        cauchy.addCauchy(1 + seed % 29, 1 + seed % 9);
        onEveryKernel("cauchy", cauchy, words);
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

void testTransforms(uint32_t modulus) {
  static ThreadPool pool;
  const Kernel emulated = withEmulatedGfni(kInt64Family.kernels[0]);
  check(passesSelfTest(emulated), "emulated GFNI passes the self-test");
  uint32_t seed = 0;
  for (uint32_t layers = 0; layers <= 7; layers++) {
    for (const size_t words : {1, 32, 63, 64, 96, 129, 1056}) {
      Model model(++seed, modulus, 1);
      model.addTransform(layers, 1 + seed % 13, 1 + seed % 8,
                         model.wordBytes() == 2 && words % 32 == 0);
      onEveryKernel("transform", model, words);
      check(Trial(model, words * model.wordBytes()).matches(emulated, Edge::kEnd, {}, pool),
            "emulated GFNI: transform " + std::to_string(seed));
    }
  }
}

// A family's kernels share their circuits.
void testCircuits() {
  size_t tested = 0;
  for (const RegisteredKernel& entry : registeredKernels()) {
    if (!entry.runsOn(hostFeatures()) || entry.kernel != entry.family->kernels) continue;
    const CircuitKernel& circuits = entry.kernel->circuits;
    for (const CircuitLoop* loop = circuits.loops; loop != circuits.loops + circuits.count;
         loop++) {
      for (uint32_t outputs = 1; outputs <= 32; outputs++) {
        if (!(loop->outputCounts >> (outputs - 1) & 1)) continue;
        CircuitTrial(*entry.kernel, *loop, outputs).run(entry.name());
        tested++;
      }
    }
  }
  check(tested > 200, "there are circuits to test");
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

// Each form of the transfer step, around the lengths of its short and long runs.
void testTransfers() {
  constexpr size_t kLongest = 2 * 4096 + 700;
  const Bytes message = Model(1, kRaid6Modulus, 1).randomBlocks(kLongest)[0];
  const Guarded source(kLongest), target(kLongest);
  for (size_t length = 0; length <= kLongest; length += length % 4096 < 700 ? 1 : 283) {
    const uint32_t narrowSum = crcByTables(uint32_t{7}, message.data(), length);
    const uint64_t wideSum = crcByTables(uint64_t{7}, message.data(), length);
    for (const ChecksumKernel* kernel : usableChecksums()) {
      for (unsigned form = 0; form < 12; form++) {
        uint8_t* const from = source.at(kEdges[(length + form) % 2], length);
        uint8_t* const to = target.at(kEdges[(length / 2 + form) % 2], length);
        std::memcpy(from, message.data(), length);
        std::memset(to, 0, length);
        uint32_t narrow = 7;
        uint64_t wide = 7;
        const TransferJob job{from, form < 8 ? to : nullptr, form & 1 ? &narrow : nullptr,
                              form & 2 ? &wide : nullptr, (form & 4) != 0};
        kernel->transfer(job, length);
        check((!job.crc32c || narrow == narrowSum) && (!job.crc64 || wide == wideSum) &&
                  (!job.to || std::memcmp(to, message.data(), length) == 0),
              kernel->name + (" on " + std::to_string(length) + " bytes"));
      }
    }
  }
}

void testBatches() {
  static ThreadPool pool;
  uint32_t seed = 0;
  for (const ChecksumKernel* kernel : usableChecksums()) {
    for (const size_t packetSize : {1, 63, 700, 20011, 70001}) {
      for (const RunOptions& options : kOptions) {
        for (const uint32_t packets : {1, 3}) {
          seed++;
          check(BatchTrial(seed, packets, packetSize).matches(*kernel, options, pool),
                kernel->name + (": batch " + std::to_string(seed)));
        }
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
  notices("shear", [](Kernel& kernel) {
    kernel.transform[1].shear = [](uint8_t*, size_t, const uint8_t*) {};
  });
  for (size_t size = 0; size < 2; size++) {
    notices("syndrome", [&](Kernel& kernel) {
      kernel.syndrome[size] = {sound.syndrome[size].tables, [](const SyndromeJob&, size_t) {}};
    });
    for (const ButterflyForm form : {kOneLayer, kTwoLayers, kTwoLayersAtZero}) {
      const ButterflyFunction idle = [](uint8_t*, size_t, const uint8_t* const*) {};
      notices("forward transform",
              [&](Kernel& kernel) { kernel.transform[size].forward[form] = idle; });
      notices("inverse transform",
              [&](Kernel& kernel) { kernel.transform[size].inverse[form] = idle; });
    }
    notices("sum of rows",
            [&](Kernel& kernel) { kernel.transform[size].sum = [](const RowSumJob&, size_t) {}; });
    for (size_t index = 0; index < sound.dot[size].maxOutputs; index++) {
      notices("dot", [&](Kernel& kernel) {
        kernel.dot[size].byOutputs[index] = [](const DotJob&, size_t) {};
      });
    }
  }

  const auto noticesInTransfer = [](const char* what,
                                    void (*transfer)(const TransferJob&, size_t)) {
    check(!passesSelfTest(ChecksumKernel{"", 0, 8, transfer}),
          std::string("the self-test notices a wrong ") + what);
  };
  noticesInTransfer("CRC-32C", [](const TransferJob& job, size_t length) {
    kTableChecksums.transfer(job, length);
    if (job.crc32c && length > 256) ++*job.crc32c;
  });
  noticesInTransfer("CRC-64", [](const TransferJob& job, size_t length) {
    kTableChecksums.transfer(job, length);
    if (job.crc64 && length > 256) ++*job.crc64;
  });
  noticesInTransfer("copy", [](const TransferJob& job, size_t length) {
    kTableChecksums.transfer(job, length);
    if (job.to && job.streams) ++job.to[length - 1];
  });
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
    test::testTransforms(modulus);
    test::testExecutor(modulus);
  }
  test::testCircuits();
  test::testTransfers();
  test::testBatches();
  test::testSelfTest();
  return test::summarise();
}
