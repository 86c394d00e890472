import { expect } from 'vitest';
import { createCodec, type ErrorCode, ShardwrightError, type Spec } from '../../lib';
import { xorshift32 } from '../../lib/algebra/integers';

/** Table I of Li, Lu, Wang and Jafarkhani. */
export const TABLE_ONE = {
  code: 'flexible-pmds',
  disks: 5,
  paritySectors: 2,
  tiers: [
    { disks: 4, rows: 3 },
    { disks: 3, rows: 4 },
  ],
} as const;

/** Example 2.1 of Blaum and Plank. */
export const SD_EXAMPLE = {
  code: 'sd',
  disks: 5,
  rows: 3,
  parityDisks: 1,
  paritySectors: 2,
  ring: 'gf16',
} as const;

export function expectRefusal(call: () => unknown, code: ErrorCode, message: RegExp): void {
  expect(call).toThrow(ShardwrightError);
  expect(call).toThrow(expect.objectContaining({ code, message: expect.stringMatching(message) }));
}

/** Encodes seeded bytes, expects every loss to be rebuilt exactly, and returns how many there were. */
export function expectRoundTrips(spec: Spec, losses: Iterable<readonly number[]>): number {
  const codec = createCodec(spec);
  const length = 16 * codec.blockMultiple * codec.dataBlocks.length;
  const stripe = codec.split(Uint8Array.from({ length }, xorshift32(7)));
  let count = 0;
  for (const lost of losses) {
    const blocks = stripe.map((block, index) => (lost.includes(index) ? null : block));
    codec.reconstruct(blocks);
    const wrong = lost.filter((at) => Buffer.compare(blocks[at] as Uint8Array, stripe[at]) !== 0);
    expect(wrong, `after losing ${lost}`).toEqual([]);
    count++;
  }
  return count;
}
