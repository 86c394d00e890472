// The transfer step: a copy and up to two CRCs in one loop. The CRCs set its pace, so the loads and
// stores of the copy come free.
#pragma once

#include "crc.h"

namespace shardwright {
namespace {

// Stands in for a CRC that is not wanted.
struct NoCrc {
  static uint32_t few(uint64_t, const uint8_t*, size_t) { return 0; }
  explicit NoCrc(uint64_t) {}
  template <size_t, class Vectors>
  void add(const uint8_t*, size_t, const Vectors&) {}
  template <size_t>
  void join() {}
  uint32_t finish(const uint8_t*, size_t) const { return 0; }
};

// Long runs are cheaper to join, and short ones leave less over. Interleaved streams read all over
// a run, so lines are asked for a whole run ahead.
constexpr size_t kLongRun = 4096, kShortRun = 512;

enum class Copy { kNone, kPlain, kStreamed };

// Takes as many runs as fit, and moves `from` and `to` past them.
template <class Isa, Copy C, size_t Bytes, class Narrow, class Wide>
SHARDWRIGHT_INLINE void takeRuns(const uint8_t*& from, uint8_t*& to, const uint8_t* end,
                                 Narrow& narrow, Wide& wide) {
  for (; static_cast<size_t>(end - from) >= Bytes; from += Bytes) {
    SHARDWRIGHT_ROLLED
    for (size_t at = 0; at < Bytes; at += kTurnBytes) {
      const uint8_t* const source = offset(from, at);
      Turn<Isa> turn;
      SHARDWRIGHT_UNROLL
      for (size_t byte = 0; byte < kTurnBytes; byte += Isa::kBytes) {
        if (byte % kLineBytes == 0) prefetch(source, byte + kLongRun);
        if (byte % kLineBytes == 0 && C == Copy::kPlain) prefetch(to, byte + kLongRun / 2);
        const auto value = turn[byte / Isa::kBytes] = Isa::load(source + byte);
        if constexpr (C == Copy::kPlain) Isa::store(to + byte, value);
        if constexpr (C == Copy::kStreamed) Isa::stream(to + byte, value);
      }
      narrow.template add<Bytes>(from, at, turn);
      wide.template add<Bytes>(from, at, turn);
      if constexpr (C != Copy::kNone) to += kTurnBytes;
    }
    narrow.template join<Bytes>();
    wide.template join<Bytes>();
  }
}

template <class Isa, Copy C, class Narrow, class Wide>
SHARDWRIGHT_NOINLINE void transferLoop(const TransferJob& job, size_t length) {
  const uint8_t *from = job.from, *const end = from + length;
  uint8_t* to = job.to;
  uint32_t narrowState = job.crc32c ? *job.crc32c : 0;
  uint64_t wideState = job.crc64 ? *job.crc64 : 0;

  // A streaming store takes a whole cache line, so the bytes before the first go apart.
  const size_t toLine =
      C == Copy::kStreamed ? (0 - reinterpret_cast<uintptr_t>(to)) % kLineBytes : 0;
  const size_t head = length < toLine + kShortRun ? length : toLine;
  if (head > 0) {
    narrowState = Narrow::few(narrowState, from, head);
    wideState = Wide::few(wideState, from, head);
    if constexpr (C != Copy::kNone) to = static_cast<uint8_t*>(std::memcpy(to, from, head)) + head;
    from += head;
  }
  if (from != end) {
    Narrow narrow(narrowState);
    Wide wide(wideState);
    takeRuns<Isa, C, kLongRun>(from, to, end, narrow, wide);
    takeRuns<Isa, C, kShortRun>(from, to, end, narrow, wide);
    const auto rest = static_cast<size_t>(end - from);
    narrowState = narrow.finish(from, rest);
    wideState = wide.finish(from, rest);
    if constexpr (C != Copy::kNone) std::memcpy(to, from, rest);
  }
  if (job.crc32c) *job.crc32c = narrowState;
  if (job.crc64) *job.crc64 = wideState;
}

template <class Isa, class Narrow, class Wide>
void transferWith(const TransferJob& job, size_t length) {
  !job.to       ? transferLoop<Isa, Copy::kNone, Narrow, Wide>(job, length)
  : job.streams ? transferLoop<Isa, Copy::kStreamed, Narrow, Wide>(job, length)
                : transferLoop<Isa, Copy::kPlain, Narrow, Wide>(job, length);
}

// `Narrow` takes the CRC-32C beside a CRC-64, and `Lone` by itself.
template <class Isa, class Narrow, class Lone>
void transfer(const TransferJob& job, size_t length) {
  using Wide = Folding<Isa, uint64_t, crc64ByMultiplying<Isa>>;
  if (job.crc32c) {
    job.crc64 ? transferWith<Isa, Narrow, Wide>(job, length)
              : transferWith<Isa, Lone, NoCrc>(job, length);
  } else {
    job.crc64 ? transferWith<Isa, NoCrc, Wide>(job, length)
              : transferWith<Isa, NoCrc, NoCrc>(job, length);
  }
}

template <class Isa, template <class> class Crc32c, template <class> class LoneCrc32c = Crc32c>
constexpr ChecksumKernel makeChecksums(const char* name, Features needs) {
  return {name, needs, Isa::kBytes, transfer<Isa, Crc32c<Isa>, LoneCrc32c<Isa>>, multiply64<Isa>};
}

}  // namespace
}  // namespace shardwright
