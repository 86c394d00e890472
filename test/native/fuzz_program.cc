// For libFuzzer: whatever compile(), checkBounds() and ShardBatch accept must stay within its
// blocks, and must leave alone those that it claims only to read.
#include "../../native/cpu/registry.h"
#include "../../native/executor/shard_batch.h"
#include "trial.h"

namespace shardwright::test {
namespace {

constexpr size_t kMaxBlocks = 16;
constexpr size_t kMaxLength = 1 << 16;

class Input {
 public:
  Input(const uint8_t* bytes, size_t size) : next_(bytes), end_(bytes + size) {}

  bool empty() const { return next_ == end_; }
  uint32_t byte() { return empty() ? 0 : *next_++; }
  uint32_t bytes(uint32_t count) {
    uint32_t value = 0;
    while (count-- > 0) value = value << 8 | byte();
    return value;
  }

  // Most words of a program are small or special, so a byte each makes mutations count.
  uint32_t word() {
    const uint32_t first = byte();
    if (first < 0xC0) return first % 7;
    if (first < 0xE0) return first - 0xC0;
    if (first < 0xF0) return UINT32_MAX;
    return bytes(1 + first % 4);
  }

 private:
  const uint8_t *next_, *end_;
};

const Kernel* kernelFrom(Input& input) {
  const auto& kernels = registeredKernels();
  size_t index = input.byte() % kernels.size();
  while (!kernels[index].runsOn(hostFeatures())) index--;
  return kernels[index].kernel;
}

// A search that never got past the checks would prove nothing.
struct Tally {
  size_t inputs = 0, steps[6] = {}, batches = 0;

  ~Tally() {
    std::printf(
        "%zu inputs; ran %zu xor, %zu dot, %zu syndrome, %zu compare, %zu transform and "
        "%zu circuit steps, and %zu batches\n",
        inputs, steps[0], steps[1], steps[2], steps[3], steps[4], steps[5], batches);
    std::fflush(stdout);
    const bool replaying = inputs < 100;
    if (!replaying && (batches == 0 || std::count(steps, steps + 6, 0) > 0)) std::_Exit(1);
  }
} tally;

// The same program as a batch, with slots and descriptors that lie about the ends of their buffers.
void fuzzBatch(const Program& program, const Stripe& stripe, uint32_t seed,
               const RunOptions& options, ThreadPool& pool) {
  static const Guarded descriptor(kMaxLength), content(kMaxLength), source(kMaxLength),
      target(kMaxLength);
  std::minstd_rand random(seed + 1);
  std::vector<double> numbers;
  const auto add = [&](std::initializer_list<size_t> values) {
    for (const size_t value : values) numbers.push_back(static_cast<double>(value));
  };
  const auto slip = [&]() -> size_t { return random() % 16 == 0 ? random() % 9 : 0; };
  const size_t blocks = program.blocks.size(), length = stripe.blockLength;
  const size_t stripes = random() % 3, slot = length + (random() % 4 == 0 ? 0 : 4 + random() % 70);
  const size_t held = random() % (blocks * length + 1), room = 68 + random() % 40;
  const size_t contentUse = random() % 3, slotsEnd = room + stripes * blocks * slot;
  add({0, 0, stripes, random(), length, slot, held, stripe.packetSize, 1});
  add({contentUse, slip(), random() % 2, room + slip(), 1, 1, 2, 3, 4});
  add({random() % 3, room - slip(), random(), slotsEnd + slip()});
  for (size_t block = 0; block < blocks; block++) {
    const bool isWritten = program.blocks[block] == BlockUse::kWritten;
    const bool isData = random() % 2 == 0 && !(isWritten && contentUse == 1);
    const bool isRead = random() % 4 != 0 && !isWritten && !(isData && contentUse == 1);
    add({isData ? block + 1 : 0, isRead, room + block * slot + slip()});
  }
  numbers.resize(numbers.size() + stripes * (blocks + 1) + 1);
  const auto spanOf = [](const Guarded& memory, size_t wanted) {
    const size_t size = std::min(wanted, kMaxLength);
    return Span{memory.at(Edge::kEnd, size), size};
  };
  const Span buffers[] = {spanOf(descriptor, 68), spanOf(content, stripes * held),
                          spanOf(source, slotsEnd + 2 * room),
                          spanOf(target, contentUse == 2 ? 0 : slotsEnd + 2 * room)};
  ShardBatch(program, numbers.data(), numbers.size(), buffers, 4).run(options, pool);
  tally.batches += stripes > 0;
}

void fuzz(Input input) {
  static ThreadPool pool;
  static std::deque<Guarded> memory;
  while (memory.size() < kMaxBlocks) memory.emplace_back(kMaxLength);

  const KernelChoice kernels{kernelFrom(input), kernelFrom(input), kernelFrom(input),
                             usableChecksums().back()};
  const uint32_t flags = input.byte();
  const size_t length = input.bytes(flags & 1 ? 2 : 1), packetSize = input.word();
  const size_t shortBlock = input.byte(), shortfall = std::min<size_t>(input.byte(), length);
  const uint32_t moduli[] = {kRaid6Modulus, kSylvesterModulus, 0x1100B};
  Words words{flags >> 6 < 3 ? moduli[flags >> 6] : input.word()};
  while (!input.empty()) words.push_back(input.word());
  words.shrink_to_fit();  // So that ASan sees a read past the last.

  const Program program = compile(words.data(), words.size(), kernels);
  std::vector<Span> blocks(program.blocks.size(), Span{nullptr, 0});
  const size_t present = std::min(blocks.size(), kMaxBlocks);
  for (size_t block = 0; block < present; block++) {
    const size_t size = block == shortBlock ? length - shortfall : length;
    blocks[block] = {memory[block].at(flags & 2 ? Edge::kStart : Edge::kEnd, size), size};
    std::memset(blocks[block].data, static_cast<int>(0xA0 + block), size);
  }
  const Stripe stripe{blocks.data(), length, packetSize};
  checkBounds(program, stripe);
  checkOverlap(program, stripe);
  const OutputSet streamed = flags & 4 ? kAllOutputs : 0xAA;
  const RunOptions options{(flags & 32) != 0, streamed, flags >> 3 & 3};
  execute(program, stripe, options, pool);

  for (size_t block = 0; block < present; block++) {
    const Span span = blocks[block];
    if (program.blocks[block] == BlockUse::kWritten || span.length == 0) continue;
    check(
        span.data[0] == 0xA0 + block && std::memcmp(span.data, span.data + 1, span.length - 1) == 0,
        "a block that is not an output stays as it was");
  }
  for (const Step& step : program.steps) tally.steps[static_cast<size_t>(step.kind)] += length > 0;
  if (blocks.size() <= kMaxBlocks)
    fuzzBatch(program, stripe, flags << 16 | static_cast<uint32_t>(shortBlock << 8 | shortfall),
              options, pool);
}

}  // namespace
}  // namespace shardwright::test

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size) {
  shardwright::test::tally.inputs++;
  try {
    shardwright::test::fuzz({bytes, size});
  } catch (const shardwright::Refusal&) {
  }
  return 0;
}
