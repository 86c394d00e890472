// Every pattern of losses: the rank check says what can be rebuilt, and the reference says to what.
import { expect, test } from 'vitest';
import { createCodec } from '../../lib';
import { referenceFor } from '../reference';
import { onEveryKernel } from '../support/engines';
import { subsets } from '../support/patterns';
import { expectRefusal } from '../support/refusals';
import { SMALL_CODES, titled } from '../support/specs';
import {
  expectBlocks,
  expectEncodes,
  expectRebuilds,
  referenceStripe,
  withJunk,
} from '../support/stripes';

/** Four of the widest vectors, one more, and a tail. */
const SIZE = 4 * 64 + 64 + 11;

test.each(titled(SMALL_CODES))(
  'every kernel and the fallback match the reference: %s',
  (_, spec) => {
    const reference = referenceFor(spec);
    const stripe = referenceStripe(spec, SIZE);
    const solvable = subsets(reference.blocks, reference.parityBlocks.length).filter((lost) =>
      reference.determines(lost),
    );
    expect(solvable).toContainEqual(reference.parityBlocks);
    onEveryKernel(spec, (codec, on) => {
      expectEncodes(codec, stripe, on);
      expect(codec.verify(stripe), on).toBe(true);
      for (const lost of solvable) expectRebuilds(codec, stripe, lost, on);
    });
  },
);

test.each(titled(SMALL_CODES))('every other pattern is refused: %s', (_, spec) => {
  const reference = referenceFor(spec);
  const stripe = referenceStripe(spec, 1);
  const codec = createCodec(spec);
  for (const lost of subsets(reference.blocks, reference.parityBlocks.length + 1)) {
    const isSolvable = reference.determines(lost);
    expect(codec.canRecover(lost), `losing ${lost}`).toBe(isSolvable);
    if (isSolvable) continue;
    const blocks = withJunk(stripe, lost);
    expectRefusal(() => codec.reconstruct(blocks, { lost }), 'ERR_UNRECOVERABLE');
    expectBlocks(blocks, withJunk(stripe, lost), `after refusing ${lost}`);
  }
});
