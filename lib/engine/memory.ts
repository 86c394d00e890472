// Where blocks live: allocating them, and what may be assumed of memory that callers bring.
import { roundUp } from '../algebra/integers';
import { messageOf, ShardwrightError } from '../errors';
import type { Bytes } from '../support/byte-types';
import { allocateUnzeroed } from '../support/host';
import type { Blocks } from './addon';
import { findAddon } from './loader';

export const LINE_BYTES = 64;
const MAX_ARENA_BYTES = 2 ** 31;
const HUGE_PAGE_BYTES = 2 ** 21;

/** Blocks at known places in one buffer, which crosses into native code as one argument. */
export interface Arena {
  readonly memory: Uint8Array;
  readonly stride: number;
  readonly length: number;
  readonly blocks: readonly Uint8Array[];
}

const arenaByFirstBlock = new WeakMap<object, Arena>();
const privateBuffers = new WeakSet<ArrayBufferLike>();

function cannotAllocate(length: number, cause: unknown): ShardwrightError {
  const message = `cannot allocate ${length} bytes: ${messageOf(cause)}`;
  return new ShardwrightError('ERR_UNSUPPORTED', message, { cause });
}

function zeroedBytes(length: number): Bytes {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    throw cannotAllocate(length, cause);
  }
}

/** An ArrayBuffer of its own, holding anything. Every byte must be written before a caller sees it. */
export function uninitialisedBytes(length: number): Uint8Array {
  try {
    const bytes = allocateUnzeroed(length);
    if (length > HUGE_PAGE_BYTES) findAddon()?.preferHugePages(bytes);
    return bytes;
  } catch (cause) {
    throw cannotAllocate(length, cause);
  }
}

function alignedBytes(length: number): Bytes {
  const padded = zeroedBytes(length + LINE_BYTES);
  const start = findAddon()?.bytesToAlignment(padded) ?? 0;
  return padded.subarray(start, start + length);
}

/**
 * Blocks a multiple of 4 KiB apart would all compete for the same sets of the first-level cache.
 * An odd number of cache lines between them spreads them over every set.
 */
export function strideFor(length: number): number {
  const stride = roundUp(length, LINE_BYTES);
  return length < 1024 ? stride : roundUp(stride, 4096) + 5 * LINE_BYTES;
}

/**
 * A loop that steps through equally spaced blocks misleads the CPU's stride prefetcher, so the gaps
 * between them vary. runStrided in native/node/addon.cc counts on the same ones.
 */
function gapAfter(block: number, stride: number): number {
  return stride < 4096 ? 0 : (block % 16) * LINE_BYTES;
}

/** Zeroed blocks that start on cache lines. */
export function allocateBlocks(count: number, length: number): Bytes[] {
  const stride = roundUp(length, LINE_BYTES);
  if (length === 0 || count === 0 || count * stride > MAX_ARENA_BYTES) {
    return Array.from({ length: count }, () => alignedBytes(length));
  }
  const starts = [0];
  for (let block = 1; block < count; block++) {
    starts.push(starts[block - 1] + stride + gapAfter(block - 1, stride));
  }
  const memory = alignedBytes(starts[count - 1] + stride);
  const blocks = starts.map((start) => memory.subarray(start, start + length));
  arenaByFirstBlock.set(blocks[0], { memory, stride, length, blocks: [...blocks] });
  return blocks;
}

/** The arena, if these are still exactly the blocks of one {@link allocateBlocks}. */
export function arenaOf(blocks: readonly unknown[]): Arena | undefined {
  const arena = arenaByFirstBlock.get(blocks[0] as object);
  if (arena?.blocks.length !== blocks.length || arena.memory.length === 0) return undefined;
  for (let index = 1; index < blocks.length; index++) {
    if (blocks[index] !== arena.blocks[index]) return undefined;
  }
  return arena;
}

/** Aligned memory that no caller will ever see, and so cannot take away. */
export function privateBytes(length: number): Uint8Array {
  const bytes = alignedBytes(length);
  privateBuffers.add(bytes.buffer);
  return bytes;
}

/** Whether another thread can work on these bytes in place, whatever their owner does meanwhile. */
export function isSafeToLend(bytes: Uint8Array, pinsMemory: boolean): boolean {
  const buffer = bytes.buffer as ArrayBufferLike & { resizable?: boolean };
  if (pinsMemory) return !buffer.resizable;
  return privateBuffers.has(buffer) || buffer[Symbol.toStringTag] === 'SharedArrayBuffer';
}

/**
 * Throws if a block is no longer `length` bytes long. It reads the bytes at the end, because Node
 * 20's optimised code can go on giving a detached view's old `length`.
 */
export function refuseTakenAway(blocks: Blocks, length: number): void {
  const index = blocks.findIndex(
    (block) => block && (block[length - 1] === undefined || block.byteLength !== length),
  );
  if (index < 0 || length === 0) return;
  throw new ShardwrightError(
    'ERR_INVALID_BLOCKS',
    `blocks[${index}] has lost its memory: it was transferred or resized, so no output can be trusted`,
  );
}

export function overlap(a: Uint8Array, b: Uint8Array): boolean {
  const distance = b.byteOffset - a.byteOffset;
  return distance < a.length && -distance < b.length && a.buffer === b.buffer;
}

/** Throws if a block in `writes` shares memory with any other block. */
export function refuseOverlap(blocks: Blocks, writes: readonly number[]): void {
  const written = new Set(writes);
  const byBuffer = new Map<ArrayBufferLike, { index: number; start: number; end: number }[]>();
  blocks.forEach((block, index) => {
    if (!block?.length) return;
    const extents = byBuffer.get(block.buffer) ?? [];
    extents.push({ index, start: block.byteOffset, end: block.byteOffset + block.length });
    byBuffer.set(block.buffer, extents);
  });

  // The blocks are equally long, so one that overlaps any other overlaps a neighbour.
  for (const extents of byBuffer.values()) {
    extents.sort((a, b) => a.start - b.start);
    for (let at = 1; at < extents.length; at++) {
      const pair = [extents[at - 1].index, extents[at].index];
      const output = pair.find((index) => written.has(index));
      if (output === undefined || extents[at].start >= extents[at - 1].end) continue;
      throw new ShardwrightError(
        'ERR_INVALID_BLOCKS',
        `blocks[${pair[0]}] and blocks[${pair[1]}] overlap in memory, and blocks[${output}] ` +
          'would be written; each output needs memory of its own',
      );
    }
  }
}
