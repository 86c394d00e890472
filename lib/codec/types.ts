// The public types of the codec.

import type { Spec } from '../codes/spec';
import type { Bytes, ReadableBytes, ViewOf } from '../support/byte-types';

/** A stripe's blocks, in block order. `null` is a block that is lost or was not fetched. */
export type SparseBlocks = (Uint8Array | null | undefined)[];

/** Block indices, as an array or any other iterable. */
export type BlockIndices = Iterable<number>;

/** What `reconstruct` rebuilds. */
export interface ReconstructOptions {
  /** Blocks that are present but not to be trusted. They are overwritten in place. */
  readonly lost?: BlockIndices;
  /** Only these are rebuilt, and only what `plan` reads for them need be present. */
  readonly wanted?: BlockIndices;
}

/** Options of `correct`. */
export interface CorrectOptions {
  /** Blocks that are present but known to be wrong. They are overwritten in place. */
  readonly lost?: BlockIndices;
}

/** Options of `split`. */
export interface SplitOptions<Into extends Uint8Array = Uint8Array> {
  /**
   * A buffer for each block, to write to in place of new ones. Each needs the content's length over
   * the number of data blocks, rounded up to `blockMultiple`. The result is views of them.
   */
  readonly into?: readonly Into[];
}

/** Options of `join`. */
export interface JoinOptions<Into extends Uint8Array = Uint8Array> {
  /** A buffer of at least `length` bytes to write to. The result is a view of it. */
  readonly into?: Into;
}

/** Accepted by every asynchronous call. */
export interface AbortOptions {
  /** Rejects the call with the signal's reason, once nothing is being touched any more. */
  readonly signal?: AbortSignal;
}

/** What a rebuild takes. */
export interface Plan {
  /** The blocks to fetch, ascending. Wanted blocks that are not lost are among them. */
  readonly reads: number[];
  /** The blocks that are produced, ascending. */
  readonly writes: number[];
  /** XORs of one packet into another, for each group of packets. Meant for the XOR codes. */
  readonly xors: number;
}

/** What a progressive encoder or rebuilder has added up so far. It survives `structuredClone`. */
export interface PartialSums<Block extends Uint8Array = Bytes> {
  /** The blocks that are in the sums, ascending. */
  readonly added: number[];
  /** A copy of the sums, one for each block of the result. Each has an ArrayBuffer of its own. */
  readonly blocks: Block[];
  /** Says what they are sums for. Pass it on unchanged. */
  readonly job: string;
}

/** Parity that is built up from one data block at a time. */
export interface ProgressiveEncoder {
  /** The data blocks that have not been added yet, ascending. */
  readonly missing: number[];
  /**
   * Adds a data block into the parity. The block is not kept, and may be reused at once.
   * @throws `ERR_INVALID_BLOCKS` for a wrong length, a parity index, or a block added before.
   */
  add(index: number, block: Uint8Array): void;
  /** The sums so far, for another's `merge`. This one can go on. */
  partial(): PartialSums;
  /**
   * Adds what another has added up. The sums are trusted, and are not kept.
   * @throws `ERR_INVALID_BLOCKS` if they are of another code, loss or block size, or both have a block.
   */
  merge(partial: PartialSums<Uint8Array>): void;
  /**
   * Returns the parity blocks, in the order of `parityBlocks`.
   * @throws `ERR_INVALID_BLOCKS` while a data block is missing.
   */
  finish(): Bytes[];
}

/** Lost blocks that are built up from one surviving block at a time. */
export interface ProgressiveRebuilder {
  /** The blocks to add, ascending. */
  readonly reads: number[];
  /** The blocks that it makes, ascending: the lost ones that are wanted. */
  readonly writes: number[];
  /** Those of `reads` that have not been added yet. */
  readonly missing: number[];
  /**
   * Adds a block into the result. The block is trusted, is not kept, and may be reused at once.
   * @throws `ERR_INVALID_BLOCKS` for a wrong length, or a block that is not among the `missing`.
   */
  add(index: number, block: Uint8Array): void;
  /** The sums so far, for another's `merge`. This one can go on. */
  partial(): PartialSums;
  /**
   * Adds what another has added up. The sums are trusted, and are not kept.
   * @throws `ERR_INVALID_BLOCKS` if they are of another code, loss or block size, or both have a block.
   */
  merge(partial: PartialSums<Uint8Array>): void;
  /**
   * Returns the rebuilt blocks, in the order of `writes`.
   * @throws `ERR_INVALID_BLOCKS` while a block is missing.
   */
  finish(): Bytes[];
}

/**
 * One code on one engine. A stripe is a grid of `rows` by `disks` equally long blocks, and block
 * `row * disks + disk` is at that index of the arrays below.
 *
 * Every method throws `ERR_INVALID_BLOCKS` for blocks of the wrong type, number or length, or for
 * an output that overlaps another block. A refused call has written nothing.
 */
export interface Codec {
  /** The spec with every default filled in. It is frozen, and survives JSON. */
  readonly spec: Spec;
  /** The rows of a stripe; 1 for most codes. */
  readonly rows: number;
  /** The columns of a stripe. */
  readonly disks: number;
  /** The blocks that hold data, ascending. */
  readonly dataBlocks: readonly number[];
  /** The blocks that hold parity, ascending. */
  readonly parityBlocks: readonly number[];
  /** A block's length must be a multiple of this. Any address is fine. */
  readonly blockMultiple: number;
  /** What really runs. */
  readonly engine: 'native' | 'fallback';
  /** What encoding really runs on, as in `'avx512gfni'`, `'neon'`, `'wasm128'` or `'js'`. */
  readonly instructionSet: string;

  /** A zeroed stripe, laid out for speed. Its blocks usually share one ArrayBuffer. */
  allocate(blockSize: number): Bytes[];

  /** Overwrites the parity blocks with the parity of the data blocks. */
  encode(blocks: Readonly<SparseBlocks>): void;

  /**
   * Rebuilds lost blocks: `null` entries get new buffers, and those in `lost` are overwritten.
   * The other blocks are trusted, so damage in them must be caught by checksums or `verify`.
   * @throws `ERR_UNRECOVERABLE` if they do not determine every wanted block.
   */
  reconstruct(blocks: SparseBlocks, options?: ReconstructOptions): void;

  /** Whether all of the code's equations hold. Writes nothing. */
  verify(blocks: Readonly<SparseBlocks>): boolean;

  /**
   * The one block that is silently corrupt, or `null` if the stripe is consistent. Writes nothing.
   * @throws `ERR_CORRUPT` if no single block explains the damage, or if more than one could.
   */
  locate(blocks: Readonly<SparseBlocks>): number | null;

  /**
   * Finds the blocks that are silently corrupt, mends them in place, and rebuilds the lost ones as
   * `reconstruct` does. Returns the corrupt ones, ascending.
   * @throws `ERR_UNRECOVERABLE`, having written nothing, if it cannot tell which they are.
   */
  correct(blocks: SparseBlocks, options?: CorrectOptions): number[];

  /**
   * Copies `next` over data block `index`, and patches the parity blocks that depend on it.
   * Every other block may be `null`.
   */
  update(blocks: Readonly<SparseBlocks>, index: number, next: Uint8Array): void;

  /** Starts on the parity of a stripe whose data blocks will come one at a time, in any order. */
  progressive(blockSize: number): ProgressiveEncoder;

  /**
   * Starts on a rebuild whose inputs will come one at a time, in any order. `wanted` limits the work.
   * @throws `ERR_UNRECOVERABLE` if the other blocks do not determine the wanted ones.
   */
  progressiveRebuild(
    blockSize: number,
    lost: BlockIndices,
    wanted?: BlockIndices,
  ): ProgressiveRebuilder;

  /** Whether these blocks can be rebuilt. It is decided by rank, not by what the code promises. */
  canRecover(lost: BlockIndices): boolean;

  /** Those of these blocks that can be rebuilt even if the others cannot, ascending. */
  recoverable(lost: BlockIndices): number[];

  /**
   * What it takes to have the `wanted` blocks, which by default are all the lost ones.
   * @throws `ERR_UNRECOVERABLE` if they cannot be had.
   */
  plan(lost: BlockIndices, wanted?: BlockIndices): Plan;

  /** Copies bytes into the data blocks of a new stripe, in order and padded with zeros, and encodes it. */
  split<Into extends Uint8Array = Bytes>(
    bytes: ReadableBytes,
    options?: SplitOptions<Into>,
  ): ViewOf<Into>[];

  /**
   * The first `length` bytes of the data blocks, in a new array. Rebuilds those that are `null`
   * without changing `blocks`.
   * @throws `ERR_UNRECOVERABLE` if too many are.
   */
  join<Into extends Uint8Array = Bytes>(
    blocks: Readonly<SparseBlocks>,
    length: number,
    options?: JoinOptions<Into>,
  ): ViewOf<Into>;

  /** `encode`, off the main thread. Leave the blocks alone until it settles. */
  encodeAsync(blocks: Readonly<SparseBlocks>, options?: AbortOptions): Promise<void>;

  /** `reconstruct`, off the main thread. `null` entries are filled in when it succeeds. */
  reconstructAsync(
    blocks: SparseBlocks,
    options?: ReconstructOptions & AbortOptions,
  ): Promise<void>;

  /** `verify`, off the main thread. */
  verifyAsync(blocks: Readonly<SparseBlocks>, options?: AbortOptions): Promise<boolean>;
}
