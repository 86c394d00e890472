// Consecutive stripes of one shape, in memory that is reused.
//
// Each block position has a lane, in which its blocks from successive stripes lie end to end. A
// run of stripes is then just one stripe of longer blocks, and is coded in a single call. Padding
// and checksums lie apart, and vectored reads and writes interleave the two.
import { range } from '../algebra/integers';
import { advanceSums, crc32c } from '../engine/checksums';
import { privateBytes, strideFor } from '../engine/memory';
import { CHECKSUM_BYTES, type ShardSet, type StripeShape } from './shard-set';

/** Enough to make each trip to another thread worthwhile, and little enough to stay in cache. */
const BATCH_BYTES = 2 ** 22;
/** Content this long repays the memory for batches twice the size, which need half the trips. */
const LONG_CONTENT_BYTES = 2 ** 28;
const MAX_BATCH_BLOCKS = 2048;

/** How many stripes to take at a time, of content whose length may be known. */
export function batchCapacity(set: ShardSet, length = Number.POSITIVE_INFINITY): number {
  const isLong = Number.isFinite(length) && length >= LONG_CONTENT_BYTES;
  const bytes = isLong ? 2 * BATCH_BYTES : BATCH_BYTES;
  const fitting = Math.min(bytes / set.full.slotBytes, MAX_BATCH_BLOCKS) / set.blockCount;
  return Math.max(1, Math.min(Math.floor(fitting), set.stripeCount(length)));
}

export class Batch {
  /** The number of the first stripe in the set. Methods count stripes from it. */
  first = 0;
  count = 0;
  shape: StripeShape;
  /** For each slot, whether its block is known to be right. */
  readonly good: Uint8Array;
  readonly #memory: Buffer;
  readonly #laneStride: number;
  readonly #tailsStart: number;
  /** For each slot, the CRC-32C of its block and padding, still to be bound to a place. */
  readonly #sums: Uint32Array;
  readonly #place = Buffer.alloc(32);

  constructor(
    readonly set: ShardSet,
    readonly capacity: number,
  ) {
    const { blockCount, full, sectorSize } = set;
    this.shape = full;
    this.#laneStride = strideFor(capacity * full.blockSize);
    this.#tailsStart = blockCount * this.#laneStride;
    const tails = Math.max(
      capacity * (full.slotBytes - full.blockSize),
      sectorSize + CHECKSUM_BYTES,
    );
    const memory = privateBytes(this.#tailsStart + blockCount * tails);
    this.#memory = Buffer.from(memory.buffer, memory.byteOffset, memory.length);
    this.good = new Uint8Array(capacity * blockCount);
    this.#sums = new Uint32Array(capacity * blockCount);
    this.#place.set(set.id);
  }

  reset(first: number, count: number, shape = this.set.full): this {
    this.first = first;
    this.count = count;
    this.shape = shape;
    this.good.fill(0);
    return this;
  }

  /** As many stripes from `first` up to `end` as fit and have one shape, in content of this length. */
  resetWithin(first: number, end: number, length: number): this {
    const fullLeft = Math.min(end, this.set.fullStripes(length)) - first;
    if (fullLeft > 0) return this.reset(first, Math.min(this.capacity, fullLeft));
    return this.reset(first, 1, this.set.shortShape(length));
  }

  get contentStart(): number {
    return this.first * this.set.full.contentBytes;
  }

  get contentBytes(): number {
    return this.count * this.shape.contentBytes;
  }

  slot(stripe: number, block: number): number {
    return stripe * this.set.blockCount + block;
  }

  allSlots(): number[] {
    return range(0, this.count * this.set.blockCount);
  }

  /** One disk's slots, in the order of its shard. */
  slotsOf(disk: number): number[] {
    const { rows, disks } = this.set.code;
    return range(0, this.count * rows).map((row) => row * disks + disk);
  }

  /** Where a slot starts in its shard. */
  offsetOf(slot: number): number {
    const row = Math.floor(slot / this.set.code.disks);
    return this.set.stripeOffset(this.first) + row * this.shape.slotBytes;
  }

  lostIn(stripe: number): number[] {
    return range(0, this.set.blockCount).filter((block) => !this.good[this.slot(stripe, block)]);
  }

  /** Stripes `from` up to `to`, as the blocks of one. */
  blocks(from: number, to: number): Uint8Array[] {
    const length = (to - from) * this.shape.blockSize;
    return range(0, this.set.blockCount).map((block) =>
      this.#view(this.#blockStart(this.slot(from, block)), length),
    );
  }

  /** The slots as they are stored: each one's block, then its padding and checksum. */
  stored(slots: readonly number[]): Uint8Array[] {
    const { blockSize, slotBytes } = this.shape;
    const views: Uint8Array[] = [];
    for (const slot of slots) {
      views.push(
        this.#view(this.#blockStart(slot), blockSize),
        this.#view(this.#tailStart(slot), slotBytes - blockSize),
      );
    }
    return views;
  }

  /** The content in order, a piece for each data block that holds some. */
  content(): { readonly slot: number; readonly bytes: Uint8Array }[] {
    const { blockSize, contentBytes } = this.shape;
    const filled = this.set.dataBlocks.slice(0, Math.ceil(contentBytes / blockSize));
    return range(0, this.count).flatMap((stripe) =>
      filled.map((block, at) => {
        const slot = this.slot(stripe, block);
        return {
          slot,
          bytes: this.#view(
            this.#blockStart(slot),
            Math.min(blockSize, contentBytes - at * blockSize),
          ),
        };
      }),
    );
  }

  /** Continues a CRC-64, low half first, over the content. */
  digestContent(sum: Uint32Array): Promise<void> {
    const ranges = this.content().flatMap(({ slot, bytes }) => [
      this.#blockStart(slot),
      bytes.length,
      0,
    ]);
    return advanceSums(64, this.#memory, ranges, sum);
  }

  /** Prepares {@link holds} for these slots. */
  digest(slots: readonly number[]): Promise<void> {
    const { blockSize, slotBytes } = this.shape;
    const padding = slotBytes - blockSize - CHECKSUM_BYTES;
    const ranges: number[] = [];
    for (const slot of slots) {
      this.#sums[slot] = 0;
      ranges.push(this.#blockStart(slot), blockSize, slot, this.#tailStart(slot), padding, slot);
    }
    return advanceSums(32, this.#memory, ranges, this.#sums);
  }

  /** Whether the bytes in a slot carry the checksum of a slot: by default, their own. */
  holds(slot: number, claimed = slot): boolean {
    return this.#memory.readUInt32LE(this.#checksumStart(slot)) === this.#checksum(slot, claimed);
  }

  /** Writes the padding and checksums of these slots. */
  async seal(slots: readonly number[]): Promise<void> {
    for (const slot of slots)
      this.#memory.fill(0, this.#tailStart(slot), this.#checksumStart(slot));
    await this.digest(slots);
    for (const slot of slots)
      this.#memory.writeUInt32LE(this.#checksum(slot, slot), this.#checksumStart(slot));
  }

  #checksum(slot: number, claimed: number): number {
    const stripe = this.first + Math.floor(claimed / this.set.blockCount);
    this.#place.writeUInt32LE(stripe % 2 ** 32, 16);
    this.#place.writeUInt32LE(Math.floor(stripe / 2 ** 32), 20);
    this.#place.writeUInt32LE(claimed % this.set.blockCount, 24);
    // So that a padded last stripe can never pass for a full one.
    this.#place.writeUInt32LE(this.shape.contentBytes, 28);
    return crc32c(this.#place, this.#sums[slot]);
  }

  #blockStart(slot: number): number {
    const { blockCount } = this.set;
    return (
      (slot % blockCount) * this.#laneStride + Math.floor(slot / blockCount) * this.shape.blockSize
    );
  }

  #tailStart(slot: number): number {
    return this.#tailsStart + slot * (this.shape.slotBytes - this.shape.blockSize);
  }

  #checksumStart(slot: number): number {
    return this.#tailStart(slot + 1) - CHECKSUM_BYTES;
  }

  #view(start: number, length: number): Uint8Array {
    return new Uint8Array(this.#memory.buffer, this.#memory.byteOffset + start, length);
  }
}

export function toChecksum(sum: Uint32Array): bigint {
  return (BigInt(sum[1]) << 32n) | BigInt(sum[0]);
}
