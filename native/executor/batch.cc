#include "batch.h"

#include <algorithm>
#include <memory>

#include "pass.h"
#include "thread_pool.h"

namespace shardwright {
namespace {

// A piece of every block should fit in the second-level cache together. Each piece costs its
// checksums a few hundred cycles, and memory delivers long ones faster.
constexpr size_t kPiecesBudget = 448 * 1024;
constexpr size_t kMinPiece = 8 * 1024, kMaxPiece = 64 * 1024;

constexpr uint8_t kZeros[4096] = {};

// Blocks are only cut at multiples of this.
size_t groupOf(const Program& program, const Batch& batch) {
  return program.packets == 1 ? kMinPiece / 2 : program.packets * batch.packetSize;
}

// One thread's pass over the same range of bytes in every block of a batch. Its sums are those of a
// batch that is zero elsewhere, so the sums of all threads add up to the whole.
class BatchPass {
 public:
  BatchPass(const Program& program, const Batch& batch, bool streams, size_t begin, size_t end)
      : program_(program),
        batch_(batch),
        streams_(streams),
        begin_(begin),
        end_(end),
        piece_(pieceLength()),
        count_(program.blocks.size()),
        stateStorage_(count_),
        operandStorage_(count_),
        states_(stateStorage_.data()),
        operands_(operandStorage_.data()),
        stripe_{operands_, piece_, batch.packetSize},
        pass_(program, stripe_, {}),
        pastBlock_(*program.checksums),
        pastContent_(*program.checksums),
        pastPart_(*program.checksums) {
    // An odd number of lines apart, the pieces spread over all of the cache's sets.
    const size_t stride = ((piece_ + kLineBytes - 1) / kLineBytes | 1) * kLineBytes;
    size_t staged = 0;
    for (size_t block = 0; block < count_; block++) staged += isEverStaged(block);
    staging_.reset(new uint8_t[staged * stride + kLineBytes]);
    uint8_t* next = staging_.get() + bytesToNextLine(staging_.get());
    for (size_t block = 0; block < count_; block++) {
      states_[block].staging = next;
      if (isEverStaged(block)) next += stride;
    }
  }

  // `content` is the raw register before the batch. Returns it as it is after.
  uint64_t run(uint64_t content, uint32_t* sums) {
    const size_t extent = batch_.blockLength + batch_.padding;
    const size_t summedEnd = end_ == batch_.blockLength ? extent : end_;
    for (size_t stripe = 0; stripe < batch_.stripes; stripe++, sums += count_ + 1) {
      sums[count_] = !runStripe(stripe, summedEnd);
      for (size_t block = 0; block < count_; block++) {
        const Route& route = batch_.routes[block];
        const BlockState& state = states_[block];
        const uint32_t sum = pastBlock_.skipZeros(state.crc32c, extent - summedEnd);
        sums[block] = !route.isSummed ? 0 : begin_ == 0 ? ~sum : sum;
        const size_t length = route.contentLength;
        content = pastContent_.skipZeros(content, length) ^
                  pastPart_.skipZeros(state.crc64, length - std::min(length, end_));
      }
    }
    if (streams_) awaitStreamedStores();
    return content;
  }

 private:
  struct BlockState {
    uint32_t crc32c;
    uint64_t crc64;
    const uint8_t* source;
    uint8_t *target, *staging;
  };

  size_t pieceLength() const {
    const size_t group = groupOf(program_, batch_);
    const size_t fitting = kPiecesBudget / std::max<size_t>(program_.blocks.size(), 1);
    const size_t wanted = std::clamp(fitting, kMinPiece, kMaxPiece);
    return std::min(std::max(roundDown(wanted, group), group), end_ - begin_);
  }

  bool isWritten(size_t block) const { return program_.blocks[block] == BlockUse::kWritten; }

  // The program reads sources in place as far as they reach. It writes to staging memory, which is
  // aligned and in cache, and leaves the wait for the target's lines to the transfer.
  bool isEverStaged(size_t block) const {
    return program_.blocks[block] != BlockUse::kUnused && batch_.routes[block].source.length < end_;
  }

  bool runStripe(size_t stripe, size_t summedEnd) {
    for (size_t block = 0; block < count_; block++) {
      const Route& route = batch_.routes[block];
      BlockState& state = states_[block];
      state.source = route.source.data + stripe * route.source.stride;
      state.target = route.target.data + stripe * route.target.stride;
      state.crc32c = begin_ == 0 ? UINT32_MAX : 0;
      state.crc64 = 0;
    }
    bool equal = true;
    for (size_t at = begin_; at < end_; at += piece_) {
      const size_t end = std::min(at + piece_, end_);
      for (size_t block = 0; block < count_; block++) {
        if (!isWritten(block)) transferSource(block, at, end);
        if (program_.blocks[block] != BlockUse::kUnused) placeOperand(block, at, end);
      }
      equal &= pass_.run(0, (end - at) / program_.packets);
      for (size_t block = 0; block < count_; block++) {
        if (isWritten(block)) transfer(block, operands_[block].data, at, end);
      }
    }
    for (size_t block = 0; block < count_; block++) transferSource(block, end_, summedEnd);
    return equal;
  }

  void placeOperand(size_t block, size_t at, size_t end) {
    const BlockState& state = states_[block];
    const size_t reach = batch_.routes[block].source.length;
    uint8_t*& operand = operands_[block].data;
    if (reach >= end) {
      operand = const_cast<uint8_t*>(state.source) + at;
      return;
    }
    operand = state.staging;
    if (isWritten(block)) return;
    const size_t held = reach > at ? reach - at : 0;
    if (held > 0) std::memcpy(operand, state.source + at, held);
    std::memset(operand + held, 0, end - at - held);
  }

  // A source reads as zeros past its length.
  void transferSource(size_t block, size_t at, size_t end) {
    const Route& route = batch_.routes[block];
    if (!route.isSummed) end = std::min(end, std::max(route.target.length, route.contentLength));
    const size_t held = std::min(route.source.length, end);
    if (at < held) transfer(block, states_[block].source + at, at, held);
    for (at = std::max(at, held); at < end; at += sizeof kZeros) {
      transfer(block, kZeros, at, std::min(at + sizeof kZeros, end));
    }
  }

  // The target and the content may each end within the piece, which then takes several calls.
  void transfer(size_t block, const uint8_t* from, size_t at, size_t end) {
    const Route& route = batch_.routes[block];
    BlockState& state = states_[block];
    while (at < end) {
      const bool isContent = at < route.contentLength;
      const bool isCopied = at < route.target.length;
      const size_t cut = std::min(
          {end, isContent ? route.contentLength : end, isCopied ? route.target.length : end});
      if (isContent || isCopied || route.isSummed) {
        program_.checksums->transfer(
            {from, isCopied ? state.target + at : nullptr, route.isSummed ? &state.crc32c : nullptr,
             isContent ? &state.crc64 : nullptr, streams_},
            cut - at);
      }
      from += cut - at;
      at = cut;
    }
  }

  const Program& program_;
  const Batch& batch_;
  const bool streams_;
  const size_t begin_, end_, piece_, count_;
  SmallBuffer<BlockState, 32> stateStorage_;
  SmallBuffer<Span, 32> operandStorage_;
  BlockState* const states_;
  Span* const operands_;
  std::unique_ptr<uint8_t[]> staging_;
  const Stripe stripe_;
  Pass pass_;
  ZeroSkipper<uint32_t> pastBlock_;
  ZeroSkipper<uint64_t> pastContent_, pastPart_;
};

}  // namespace

uint64_t execute(const Program& program, const Batch& batch, uint64_t content,
                 const RunOptions& options, ThreadPool& pool) {
  const size_t length = batch.blockLength, group = groupOf(program, batch);
  const size_t sumCount = batch.stripes * (program.blocks.size() + 1);
  const size_t worthwhile = batch.stripes * program.blocks.size() * length / kMinBytesPerThread;
  const size_t parts = std::max<size_t>(1, std::min({options.threads, worthwhile, length / group}));
  const size_t share = roundDown(length / parts, group);

  uint32_t* const sums = batch.sums;
  std::vector<uint32_t> otherSums((parts - 1) * sumCount);
  std::vector<uint64_t> otherContent(parts - 1);
  const auto runPart = [&](size_t part) {
    const size_t end = part + 1 == parts ? length : (part + 1) * share;
    BatchPass pass(program, batch, options.streamed != 0, part * share, end);
    if (part == 0) {
      content = ~pass.run(~content, sums);
    } else {
      otherContent[part - 1] = pass.run(0, otherSums.data() + (part - 1) * sumCount);
    }
  };
  parts == 1 ? runPart(0) : pool.run(parts, runPart);

  const size_t stride = program.blocks.size() + 1;
  for (size_t at = 0; at < otherSums.size(); at++) {
    uint32_t& sum = sums[at % sumCount];
    sum = at % stride + 1 == stride ? sum | otherSums[at] : sum ^ otherSums[at];
  }
  for (const uint64_t part : otherContent) content ^= part;
  return content;
}

}  // namespace shardwright
