// The three ways to say which chunks are erased, and the original's errors for them.
import { range } from '../../algebra/integers';

/** The most chunks that a mask can describe. */
export const MAX_WASM_MASK_BITS = 32;
/** A mask with every bit set. */
export const FULL_WASM_MASK = 4_294_967_295;

/** Bit i is set if chunk i is erased. */
export type ErasurePatternMask = { erasedChunksMask: number };
/** The chunks that are erased. */
export type ErasurePatternErasedIndexes = { erasedChunkIndexes: readonly number[] };
/** The chunks that are not erased. Their order here means nothing. */
export type ErasurePatternAvailableIndexes = { availableChunkIndexes: readonly number[] };
/** Which chunks are erased, in any one of three forms. */
export type DecoderReconfigureOptions =
  ErasurePatternMask | ErasurePatternErasedIndexes | ErasurePatternAvailableIndexes;

/** An index in an erasure pattern is of no chunk. */
export class InvalidChunkIndexError extends Error {
  constructor(
    readonly index: number,
    reason: string,
  ) {
    super(`Invalid chunk index ${index}: ${reason}`);
    this.name = 'InvalidChunkIndexError';
  }
}

/** An erasure pattern names a chunk twice. */
export class DuplicateChunkIndexError extends Error {
  constructor(readonly index: number) {
    super(`Duplicate chunk index ${index}`);
    this.name = 'DuplicateChunkIndexError';
  }
}

function faultOf(index: number, totalChunks: number): string | undefined {
  if (!Number.isInteger(index) || index < 0) return 'not a valid non-negative integer';
  if (index >= totalChunks) return `exceeds total chunks (${totalChunks})`;
  return index < MAX_WASM_MASK_BITS ? undefined : `exceeds mask width (${MAX_WASM_MASK_BITS} bits)`;
}

function checked(indexes: readonly number[], totalChunks: number): number[] {
  const seen: number[] = [];
  for (const index of indexes) {
    const fault = faultOf(index, totalChunks);
    if (fault) throw new InvalidChunkIndexError(index, fault);
    if (seen.includes(index)) throw new DuplicateChunkIndexError(index);
    seen.push(index);
  }
  return seen;
}

const maskOf = (indexes: readonly number[]): number =>
  indexes.reduce((mask, index) => mask | (1 << index), 0) >>> 0;

/** The mask of any form of erasure pattern. A mask comes first, and then the erased chunks. */
export function convertToErasedMask(
  options: DecoderReconfigureOptions,
  totalChunks: number,
): number {
  if ('erasedChunksMask' in options) return options.erasedChunksMask >>> 0;
  if ('erasedChunkIndexes' in options)
    return maskOf(checked(options.erasedChunkIndexes, totalChunks));
  if (!options.availableChunkIndexes)
    throw new TypeError('give erasedChunksMask, erasedChunkIndexes or availableChunkIndexes');
  const available = checked(options.availableChunkIndexes, totalChunks);
  return maskOf(range(0, totalChunks).filter((index) => !available.includes(index)));
}
