// Consecutive stripes of one shape, which are coded together, and where their blocks lie in the
// content and in the shards.
//
// A slot is a block with its padding and checksum. Slots are numbered through the batch in the
// order of the blocks, so slot % disks is its shard, and slot / disks its row in that shard.
import { range } from '../../algebra/integers';
import { CHECKSUM_BYTES, type StripeShape } from '../../engine/batch';
import { readUint32 } from '../../support/bytes';
import type { ShardSet } from './shard-set';

/** The bytes of slots in a batch. */
export const BATCH_BYTES = {
  /** Little, as a server has many streams going at once. */
  stream: 2 ** 19,
  /** Enough to repay a request for each shard. */
  fetched: 2 ** 22,
  /** Each batch takes several trips to other threads, and few files are open at once. */
  file: 2 ** 23,
  /** It takes no working memory, but a damaged batch is done twice. */
  memory: 2 ** 23,
} as const;

const MAX_BATCH_BLOCKS = 2048;

/** How many stripes to take at a time. */
export function batchCapacity(set: ShardSet, bytes: number): number {
  const fitting = Math.min(bytes / set.full.slotBytes, MAX_BATCH_BLOCKS) / set.blockCount;
  return Math.max(1, Math.floor(fitting));
}

export class Batch {
  constructor(
    readonly set: ShardSet,
    /** The number of the first stripe in the set. Methods count stripes from it. */
    readonly first: number,
    readonly count: number,
    readonly shape: StripeShape = set.full,
  ) {}

  /** Up to `most` stripes of one shape from `first` on, in content of this length. */
  static within(set: ShardSet, first: number, most: number, length: number): Batch {
    const fullLeft = set.fullStripes(length) - first;
    if (fullLeft > 0) return new Batch(set, first, Math.min(most, fullLeft));
    return new Batch(set, first, 1, set.shortShape(length));
  }

  /** The stripe after its last. */
  get end(): number {
    return this.first + this.count;
  }

  get contentStart(): number {
    return this.first * this.set.full.contentBytes;
  }

  get contentBytes(): number {
    return this.count * this.shape.contentBytes;
  }

  get shardStart(): number {
    return this.set.stripeOffset(this.first);
  }

  /** How many slots it has in each shard. */
  get rows(): number {
    return this.count * this.set.code.rows;
  }

  get shardBytes(): number {
    return this.rows * this.shape.slotBytes;
  }

  get slotCount(): number {
    return this.count * this.set.blockCount;
  }

  slot(stripe: number, block: number): number {
    return stripe * this.set.blockCount + block;
  }

  /** One disk's slots, in the order of its shard. */
  slotsOf(disk: number): number[] {
    return range(0, this.rows).map((row) => row * this.set.code.disks + disk);
  }

  /** How far a slot is past `shardStart`. */
  distanceOf(slot: number): number {
    return Math.floor(slot / this.set.code.disks) * this.shape.slotBytes;
  }

  /** Where a slot starts in its shard. */
  offsetOf(slot: number): number {
    return this.shardStart + this.distanceOf(slot);
  }

  /** How much content a block holds: none for parity, or past the end of a short stripe. */
  contentIn(block: number): number {
    const rank = this.set.dataRanks[block];
    if (rank < 0) return 0;
    const { blockSize, contentBytes } = this.shape;
    return Math.max(0, Math.min(blockSize, contentBytes - rank * blockSize));
  }

  /** How far a data block's content is past `contentStart`. */
  contentDistanceOf(stripe: number, block: number): number {
    return stripe * this.shape.contentBytes + this.set.dataRanks[block] * this.shape.blockSize;
  }

  /** The checksum stored in the slot that starts at `offset`. */
  storedChecksum(bytes: Uint8Array, offset: number): number {
    return readUint32(bytes, offset + this.shape.slotBytes - CHECKSUM_BYTES);
  }
}
