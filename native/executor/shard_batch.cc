#include "shard_batch.h"

#include <algorithm>
#include <cstring>

namespace shardwright {
namespace {

// Among the numbers.
constexpr size_t kContentSumAt = 0, kFaultsAt = 1, kHeaderAt = 2, kBlocksAt = 22;
constexpr size_t kNumbersPerBlock = 3;
// Among the buffers.
constexpr size_t kDescriptor = 0, kContent = 1, kFirstSource = 2;
enum ContentUse : size_t { kNoContent, kContentGiven, kContentWanted };

// docs/shard-format.md defines these.
constexpr size_t kChecksumBytes = 4, kFixedBytes = 64;
constexpr size_t kIdAt = 16, kDiskAt = 32, kCopyAt = 44, kLengthAt = 48, kChecksumAt = 56;

constexpr double kLargest = sizeof(size_t) >= 8 ? 0x1p53 : 0x1p32 - 1;

size_t sizeFrom(double number) {
  if (!(number >= 0 && number <= kLargest)) refuse("expected a size");
  return sizeof(size_t) >= 8 ? static_cast<size_t>(static_cast<int64_t>(number))
                             : static_cast<size_t>(number);
}

// Every supported CPU is little-endian, as the format is.
template <class Word>
void put(uint8_t* at, Word word) {
  std::memcpy(at, &word, sizeof word);
}

uint32_t wordAt(const uint8_t* at) {
  uint32_t word;
  std::memcpy(&word, at, sizeof word);
  return word;
}

// The start of `count` runs of `length` bytes, one every `stride` from `offset` on.
uint8_t* runsWithin(Span buffer, size_t offset, size_t count, size_t stride, size_t length) {
  if (offset > buffer.length || length > buffer.length - offset ||
      (count > 1 && stride > (buffer.length - offset - length) / (count - 1))) {
    refuse("a block is missing or too short");
  }
  return buffer.data + offset;
}

}  // namespace

ShardBatch::Header ShardBatch::readHeader(const double* numbers, size_t numberCount) {
  if (numberCount < kBlocksAt) refuse("the batch is cut short");
  size_t sizes[kBlocksAt - kHeaderAt];
  static_assert(sizeof sizes == sizeof(Header));
  std::transform(numbers + kHeaderAt, numbers + kBlocksAt, sizes, sizeFrom);
  Header header;
  std::memcpy(&header, sizes, sizeof header);
  return header;
}

ShardBatch::ShardBatch(const Program& program, double* numbers, size_t numberCount,
                       const Span* buffers, size_t bufferCount)
    : program_(program),
      numbers_(numbers),
      header_(readHeader(numbers, numberCount)),
      blocks_(program.blocks.size()),
      bufferCount_(bufferCount),
      buffers_(bufferCount),
      routes_(blocks_),
      seals_(blocks_) {
  const Header& header = header_;
  const size_t findingsAt = kBlocksAt + kNumbersPerBlock * blocks_;
  if (numberCount <= findingsAt ||
      header.stripes > (numberCount - findingsAt - 1) / (blocks_ + 1)) {
    refuse("there is no room for the findings");
  }
  if (bufferCount < kFirstSource || header.sourceCount > bufferCount - kFirstSource) {
    refuse("a buffer is missing");
  }
  if (header.disks == 0 || blocks_ % header.disks != 0) refuse("the disks do not fit the program");
  std::copy_n(buffers, bufferCount, buffers_.data());

  if (header.stripes > 0) {
    if (header.blockLength == 0) refuse("a block is empty");
    const bool isBare = header.slotLength == header.blockLength;
    if ((!isBare && header.slotLength < header.blockLength + kChecksumBytes) ||
        static_cast<double>(header.slotLength) * static_cast<double>(blocks_) > kLargest) {
      refuse("a slot does not fit its block");
    }
    extent_ = isBare ? header.blockLength : header.slotLength - kChecksumBytes;
    checkShape(program, header.blockLength, header.packetSize);
    slotStride_ = blocks_ / header.disks * header.slotLength;
    for (size_t block = 0; block < blocks_; block++) {
      readRoute(block, numbers + kBlocksAt + kNumbersPerBlock * block);
    }
  }
  if (header.copies > 0) checkDescriptorBounds();

  SmallBuffer<Extent, 64> extents(bufferCount);
  size_t present = 0;
  for (size_t at = kContent; at < bufferCount; at++) {
    const bool isWritten = at == kContent ? header.contentUse == kContentWanted
                                          : at >= kFirstSource + header.sourceCount;
    if (buffers[at].length > 0) extents.data()[present++] = {buffers[at], isWritten};
  }
  checkDisjoint(extents.data(), present);
}

void ShardBatch::readRoute(size_t block, const double* numbers) {
  const Header& header = header_;
  const size_t rank = sizeFrom(numbers[0]), source = sizeFrom(numbers[1]);
  const bool hasChecksum = extent_ < header.slotLength;
  const auto slotIn = [&](size_t buffer, size_t offset) -> Region {
    const Span shard = buffers_.data()[buffer];
    return {runsWithin(shard, offset, header.stripes, slotStride_, header.slotLength), slotStride_,
            extent_};
  };
  if (rank > blocks_ || source > header.sourceCount) refuse("a block is missing");
  const size_t start = rank == 0 ? header.held : (rank - 1) * header.blockLength;
  const size_t held = std::min(header.blockLength, header.held - std::min(header.held, start));

  Route& route = routes_.data()[block] = {{}, {}, header.sumsContent ? held : 0, false};
  Seal& seal = seals_.data()[block] = {nullptr, nullptr, false};
  if (source > 0) {
    route.source = slotIn(kFirstSource + source - 1, sizeFrom(numbers[2]));
    if (hasChecksum) seal.source = route.source.data + extent_;
  }
  // The usual code has one row, and a division would show in the time of a small batch.
  const size_t row = block < header.disks ? 0 : block / header.disks;
  const size_t shard = kFirstSource + header.sourceCount + block - row * header.disks;
  if (shard < bufferCount_ && buffers_.data()[shard].length > 0) {
    route.target = slotIn(shard, header.shardOffset + row * header.slotLength);
    if (hasChecksum) seal.target = route.target.data + extent_;
  }
  const bool isGiven = header.contentUse == kContentGiven && rank > 0;
  if (header.contentUse != kNoContent && held > 0) {
    Region& region = isGiven ? route.source : route.target;
    if (region.length > 0) refuse("a block is in two places");
    region = {runsWithin(buffers_.data()[kContent], header.contentOffset + start, header.stripes,
                         header.held, held),
              header.held, held};
  }

  const bool isWritten = program_.blocks[block] == BlockUse::kWritten;
  if (isWritten && route.source.length > 0) refuse("a block that the program writes has a source");
  route.isSummed = seal.source || seal.target;
  seal.isLost = !seal.source && !isGiven && !isWritten;
}

void ShardBatch::checkDescriptorBounds() {
  const Header& header = header_;
  const size_t size = buffers_.data()[kDescriptor].length;
  if (size < kFixedBytes + kChecksumBytes || size > header.room || header.room > INT32_MAX) {
    refuse("a descriptor does not fit its room");
  }
  for (size_t at = kFirstSource; at < bufferCount_; at++) {
    const Span shard = buffers_.data()[at];
    if (shard.length == 0) continue;
    runsWithin(shard, 0, 1, 0, header.room);
    runsWithin(shard, header.trailerOffset, header.copies, header.room, header.room);
  }
}

uint32_t ShardBatch::continueCrc32c(uint32_t sum, const uint8_t* bytes, size_t length) const {
  uint32_t state = ~sum;
  program_.checksums->transfer({bytes, nullptr, &state, nullptr, false}, length);
  return ~state;
}

void ShardBatch::run(const RunOptions& options, ThreadPool& pool) {
  const Header& header = header_;
  uint64_t contentSum;
  std::memcpy(&contentSum, numbers_ + kContentSumAt, sizeof contentSum);
  size_t faults = 0;
  if (header.stripes > 0) {
    SmallBuffer<uint32_t, 256> sums(header.stripes * (blocks_ + 1));
    const size_t padding = extent_ - header.blockLength;
    const Batch batch{header.stripes, header.blockLength, header.packetSize,
                      padding,        routes_.data(),     sums.data()};
    contentSum = execute(program_, batch, contentSum, options, pool);
    faults = settleSlots(sums.data());
  }
  const bool differ = header.copies > 0 && !settleDescriptors(contentSum);
  numbers_[kBlocksAt + kNumbersPerBlock * blocks_ + header.stripes * (blocks_ + 1)] = differ;
  numbers_[kFaultsAt] = static_cast<double>(faults + differ);
  std::memcpy(numbers_ + kContentSumAt, &contentSum, sizeof contentSum);
}

// Checks the slots that were read, and completes those that were written. Returns the faults.
size_t ShardBatch::settleSlots(const uint32_t* sums) {
  const Header& header = header_;
  double* findings = numbers_ + kBlocksAt + kNumbersPerBlock * blocks_;
  const auto pair = [](uint64_t low, uint64_t high) { return (low & UINT32_MAX) | high << 32; };
  uint64_t place[4] = {pair(header.id[0], header.id[1]), pair(header.id[2], header.id[3])};
  size_t faults = 0;
  for (size_t stripe = 0; stripe < header.stripes; stripe++) {
    place[2] = header.first + stripe;
    for (size_t block = 0; block < blocks_; block++, sums++, findings++) {
      const Seal& seal = seals_.data()[block];
      *findings = 0;
      if (!seal.source && !seal.target) continue;
      place[3] = pair(block, header.held);
      const uint32_t found =
          continueCrc32c(*sums, reinterpret_cast<const uint8_t*>(place), sizeof place);
      // The zeros that stand for a lost block must never pass for it.
      uint32_t stored = seal.isLost ? found == 0 : found;
      if (seal.source) {
        stored = wordAt(seal.source + stripe * slotStride_);
        *findings = stored ^ found;
        faults += stored != found;
      }
      if (seal.target) put(seal.target + stripe * slotStride_, stored);
    }
    faults += *sums;
    *findings++ = *sums++;
  }
  return faults;
}

// Writes the shards' descriptors, and returns whether the sources have the same.
bool ShardBatch::settleDescriptors(uint64_t contentSum) {
  const Header& header = header_;
  const Span model = buffers_.data()[kDescriptor];
  const size_t checked = model.length - kChecksumBytes;
  SmallBuffer<uint8_t, 4096> storage(header.room);
  uint8_t* const descriptor = storage.data();
  std::memcpy(descriptor, model.data, model.length);
  std::memset(descriptor + model.length, 0, header.room - model.length);
  for (size_t word = 0; word < 4; word++) {
    put(descriptor + kIdAt + 4 * word, static_cast<uint32_t>(header.id[word]));
  }
  const auto checksumFor = [&](size_t disk) {
    put(descriptor + kDiskAt, static_cast<uint32_t>(disk));
    return continueCrc32c(0, descriptor, checked);
  };

  // A CRC is linear, so each bit of the disk's number adds a term that depends on nothing else.
  uint32_t checksum = checksumFor(0);
  SmallBuffer<uint32_t, 256> termStorage(header.disks);
  uint32_t* const terms = termStorage.data();
  terms[0] = 0;
  for (size_t disk = 1; disk < header.disks; disk++) {
    const size_t rest = disk & (disk - 1);
    terms[disk] = rest == 0 ? checksumFor(disk) ^ checksum : terms[rest] ^ terms[disk - rest];
  }

  const Span* const sources = buffers_.data() + kFirstSource;
  const Span* const shards = sources + header.sourceCount;
  const size_t shardCount = bufferCount_ - kFirstSource - header.sourceCount;
  bool areEqual = true;
  for (size_t copy = 0; copy <= header.copies; copy++) {
    const size_t offset = copy == 0 ? 0 : header.trailerOffset + (copy - 1) * header.room;
    if (copy > 0) {
      put(descriptor + kCopyAt, static_cast<uint32_t>(copy));
      put(descriptor + kLengthAt, uint64_t{header.length});
      put(descriptor + kChecksumAt, contentSum);
      checksum = checksumFor(0);
    }
    for (size_t disk = 0; disk < header.disks; disk++) {
      const auto number = static_cast<uint32_t>(disk);
      if (disk < header.sourceCount && sources[disk].length > 0) {
        const uint8_t* const found = sources[disk].data + offset;
        const auto isSame = [&](size_t from, size_t to) {
          return from == to || std::memcmp(found + from, descriptor + from, to - from) == 0;
        };
        areEqual &= isSame(0, kDiskAt) && wordAt(found + kDiskAt) == number &&
                    isSame(kDiskAt + sizeof number, checked) &&
                    wordAt(found + checked) == (checksum ^ terms[disk]) &&
                    isSame(model.length, header.room);
      }
      if (disk < shardCount && shards[disk].length > 0) {
        uint8_t* const written = shards[disk].data + offset;
        std::memcpy(written, descriptor, header.room);
        put(written + kDiskAt, number);
        put(written + checked, checksum ^ terms[disk]);
      }
    }
  }
  return areEqual;
}

}  // namespace shardwright
