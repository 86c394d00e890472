// Stripes that the reference has encoded, and ways to damage and compare them.
import { expect } from 'vitest';
import type { Codec, SparseBlocks, Spec } from '../../lib';
import { referenceFor } from '../reference';
import { Random } from './random';

export type Stripe = readonly Uint8Array[];

/** Outputs start as this, so that one which is skipped, or added to, shows. */
export const JUNK = 0xa5;

/** Random data with the reference's parity, in the shortest blocks of at least `size` bytes. */
export function referenceStripe(spec: Spec, size: number, seed = 1): Uint8Array[] {
  const code = referenceFor(spec);
  const length = Math.ceil(size / code.blockMultiple) * code.blockMultiple;
  const random = new Random(seed);
  return code.encode(code.dataBlocks.map(() => random.bytes(length)));
}

/**
 * For sizes that the reference is too slow for: stripes laid end to end are a stripe. The period
 * is an odd number of groups, so that work done at the wrong offset still shows.
 */
export function longStripe(spec: Spec, size: number): Uint8Array[] {
  const { blockMultiple } = referenceFor(spec);
  const period = referenceStripe(spec, (Math.ceil(1000 / blockMultiple) | 3) * blockMultiple);
  const length = Math.ceil(size / blockMultiple) * blockMultiple;
  return period.map((block) => new Uint8Array(Buffer.alloc(length, block).buffer, 0, length));
}

export function copyOf(stripe: Stripe): Uint8Array[] {
  return stripe.map((block) => new Uint8Array(block));
}

/** Copies a stripe into other memory, and fills some blocks there with junk. */
export function loadInto(blocks: Uint8Array[], stripe: Stripe, junk: readonly number[] = []) {
  for (const [index, block] of stripe.entries()) blocks[index].set(block);
  for (const index of junk) blocks[index].fill(JUNK);
  return blocks;
}

export function withJunk(stripe: Stripe, junk: readonly number[]): Uint8Array[] {
  return stripe.map((block, index) =>
    junk.includes(index) ? new Uint8Array(block.length).fill(JUNK) : new Uint8Array(block),
  );
}

export function withNulls(stripe: Stripe, lost: readonly number[]): SparseBlocks {
  return stripe.map((block, index) => (lost.includes(index) ? null : new Uint8Array(block)));
}

export function keepingOnly(stripe: Stripe, kept: readonly number[]): SparseBlocks {
  return stripe.map((block, index) => (kept.includes(index) ? new Uint8Array(block) : null));
}

/** Names the blocks that differ. `toEqual` would take seconds over their bytes. */
export function expectBlocks(actual: SparseBlocks, expected: Readonly<SparseBlocks>, when = '') {
  if (actual.length !== expected.length) expect(actual, when).toHaveLength(expected.length);
  const wrong = [...expected.keys()].filter((index) => {
    const [a, b] = [actual[index], expected[index]];
    return a && b ? Buffer.compare(a, b) !== 0 : Boolean(a) !== Boolean(b);
  });
  if (wrong.length > 0) expect.fail(`blocks ${wrong} are wrong ${when}`);
}

export function expectEncodes(codec: Codec, stripe: Stripe, on = codec.engine as string): void {
  const blocks = withJunk(stripe, codec.parityBlocks);
  codec.encode(blocks);
  expectBlocks(blocks, stripe, `after encoding on ${on}`);
}

export function expectRebuilds(
  codec: Codec,
  stripe: Stripe,
  lost: number[],
  on = codec.engine as string,
) {
  const blocks = withJunk(stripe, lost);
  codec.reconstruct(blocks, { lost });
  expectBlocks(blocks, stripe, `after losing ${lost} on ${on}`);
}
