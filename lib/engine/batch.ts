// A batch is a program run over several stripes, with a transfer step for each block: the block is
// read from its source or produced by the program, and then copied and summed while it is in cache.
import { ShardwrightError } from '../errors';
import { privateBytes } from './memory';

/** The same block of successive stripes: `length` bytes at `offset`, and again every `stride`. */
export interface Region {
  /** An index into the job's `sources` or `targets`. */
  readonly buffer: number;
  readonly offset: number;
  readonly stride: number;
  readonly length: number;
}

/**
 * What happens to one block and the padding after it. A source that is absent or short reads as
 * zeros, as does the padding of a block that the program writes. A short target takes what fits.
 */
export interface Route {
  /** A block that the program writes has none. */
  readonly source: Region | undefined;
  readonly target: Region | undefined;
  /** How many of its first bytes continue the content's CRC-64, in the order of the blocks. */
  readonly contentLength: number;
  /** Whether to take its CRC-32C, padding included. */
  readonly isSummed: boolean;
}

/**
 * `new` targets are out of every caller's reach until the job is over. `cached` ones are a
 * caller's, and `distant` ones are also too large for the cache to hold until they are used.
 */
export type TargetKind = 'new' | 'cached' | 'distant';

export interface BatchJob {
  readonly stripes: number;
  /** Not zero. */
  readonly blockLength: number;
  readonly packetSize: number;
  readonly padding: number;
  readonly sources: readonly Uint8Array[];
  /** Each has memory of its own. */
  readonly targets: readonly Uint8Array[];
  readonly targetKind: TargetKind;
  /** One for each of the program's blocks. */
  readonly routes: readonly Route[];
  /** The CRC-64 of the content before the batch. */
  readonly contentSum: bigint;
}

/** Past this, a target would have left the shared cache before its last byte was written. */
const CACHED_TARGET_BYTES = 2 ** 24;

/** For memory that a caller gave, of this size in all. */
export function kindOfGiven(bytes: number): TargetKind {
  return bytes > CACHED_TARGET_BYTES ? 'distant' : 'cached';
}

const SLAB_WORDS = 2 ** 13;
let slab: Uint32Array = new Uint32Array(0);
let slabUsed = 0;

/** A buffer for each job would cost more than a small job does, so they are cut from a slab. */
function newWords(count: number): Uint32Array {
  if (slabUsed + count > slab.length) {
    const bytes = privateBytes(4 * Math.max(count, SLAB_WORDS));
    slab = new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
    slabUsed = 0;
  }
  slabUsed += count;
  return slab.subarray(slabUsed - count, slabUsed);
}

/** What a batch found, in the words that native/executor/batch.h describes. */
export class BatchSums {
  readonly words: Uint32Array;
  readonly #blocks: number;

  constructor({ stripes, routes, contentSum }: BatchJob) {
    this.#blocks = routes.length;
    this.words = newWords(this.placeOf(stripes, 0));
    if (contentSum === 0n) return;
    this.words[0] = Number(contentSum & 0xffffffffn);
    this.words[1] = Number(contentSum >> 32n);
  }

  get contentSum(): bigint {
    return (BigInt(this.words[1]) << 32n) | BigInt(this.words[0]);
  }

  placeOf(stripe: number, block: number): number {
    return 2 + stripe * (this.#blocks + 1) + block;
  }

  blockSum(stripe: number, block: number): number {
    return this.words[this.placeOf(stripe, block)];
  }

  /** Whether every compare step found its cells equal. */
  isConsistent(stripe: number): boolean {
    return this.words[this.placeOf(stripe, this.#blocks)] === 0;
  }
}

export function endOf(region: Region, stripes: number): number {
  return region.offset + (stripes - 1) * region.stride + region.length;
}

/** Throws if a buffer no longer holds its regions. See `refuseTakenAway` for why it reads a byte. */
export function refuseLostBuffers({ routes, stripes, sources, targets }: BatchJob): void {
  const holds = (buffers: readonly Uint8Array[], region: Region | undefined): boolean =>
    !region?.length || buffers[region.buffer][endOf(region, stripes) - 1] !== undefined;
  if (routes.every(({ source, target }) => holds(sources, source) && holds(targets, target)))
    return;
  throw new ShardwrightError(
    'ERR_INVALID_ARGUMENT',
    'a buffer has lost its memory: it was transferred or resized, so no output can be trusted',
  );
}
