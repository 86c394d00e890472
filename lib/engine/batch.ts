// A batch is a program run over stripes of one shape, between content and shards. Each block is read
// or produced, and then copied and summed while it is in cache. docs/shard-format.md defines the
// slots and the descriptors that an engine checks and writes on the way.

export const CHECKSUM_BYTES = 4;

/** A set's id, as four little-endian words. */
export type SetId = readonly number[];

/** All stripes of a set have its full shape, but for a shorter last one. */
export interface StripeShape {
  readonly blockSize: number;
  /** A block with its padding and checksum. If this is `blockSize`, the blocks are bare. */
  readonly slotBytes: number;
  readonly contentBytes: number;
}

/** The bytes of a slot before its checksum. */
export function extentOf({ blockSize, slotBytes }: StripeShape): number {
  return Math.max(blockSize, slotBytes - CHECKSUM_BYTES);
}

/** What an engine needs to know of a set's layout. */
export interface Framing {
  readonly code: { readonly disks: number; readonly packetSize?: number };
  /** For each block, its place among the data blocks; -1 for parity. */
  readonly dataRanks: readonly number[];
  /** A header without padding. The engine fills in the id, the disk and the checksum. */
  readonly descriptor: Uint8Array;
  /** The room that the header takes, and each trailer. */
  readonly descriptorBytes: number;
  readonly trailerCopies: number;
  trailerOffset(length: number, copy: number): number;
}

/** It has holes for the buffers that there are not. */
export type Buffers = readonly (Uint8Array | undefined)[];

/**
 * `new` targets are out of every caller's reach until the job is over. `cached` ones are a
 * caller's, and `distant` ones are also too large for the cache to hold until they are used.
 */
export type TargetKind = 'new' | 'cached' | 'distant';

/** Where a batch's results go: content or shards, each buffer with memory of its own. */
export interface Targets {
  readonly kind: TargetKind;
  /** Where the batch starts in each of the buffers. */
  readonly offset: number;
  readonly content?: Uint8Array;
  /** By disk. A block that is neither read nor produced gets zeros, and a checksum that fails. */
  readonly shards?: Buffers;
}

/** Where a batch's blocks come from: content, or the slots of shards. */
export interface Sources {
  readonly content?: Uint8Array;
  /** Where the batch starts in the content. */
  readonly offset: number;
  readonly shards: Buffers;
  /** For each block, which of `shards` has its slots, or -1. Those are checked. */
  readonly shardOf: readonly number[];
  /** For each block, where its slot of the first stripe starts. */
  readonly offsetOf: readonly number[];
}

export interface BatchJob {
  readonly framing: Framing;
  readonly id: SetId;
  readonly shape: StripeShape;
  /** The number of the first stripe in its set. */
  readonly first: number;
  readonly stripes: number;
  readonly sources: Sources;
  readonly targets: Targets | undefined;
  /** The CRC-64 of the content before the batch; undefined if it is not being taken. */
  readonly contentSum: bigint | undefined;
  /**
   * The content's length, if the batch is its last and the buffers are whole shards, by disk. The
   * targets then get their descriptors, and those of the sources are compared with the same.
   */
  readonly closesAt: number | undefined;
}

export interface BatchResult {
  readonly contentSum: bigint;
  /** Undefined where all is well. */
  readonly faults: BatchFaults | undefined;
}

export interface BatchFaults {
  /** For each slot that fails its checksum, the stored one plus the right one. */
  readonly syndromes: Map<number, number>;
  /** The stripes in which a compare step found a difference, counted from the first. */
  readonly inconsistent: number[];
  descriptorsDiffer: boolean;
}

export function noFaults(): BatchFaults {
  return { syndromes: new Map(), inconsistent: [], descriptorsDiffer: false };
}

/** Past this, a target would have left the shared cache before its last byte was written. */
const CACHED_TARGET_BYTES = 2 ** 24;

/** For memory that a caller gave, of this size in all. */
export function kindOfGiven(bytes: number): TargetKind {
  return bytes > CACHED_TARGET_BYTES ? 'distant' : 'cached';
}
