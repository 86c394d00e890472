import { expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { Programs } from '../../lib/codec/programs';
import { codeFor } from '../../lib/codes';
import { chooseEngine } from '../../lib/engine/choose';
import { expectBlocks, referenceStripe, withJunk } from '../support/stripes';

const SPEC: Spec = { code: 'reed-solomon', data: 6, parity: 3 };

/** For each of three rounds of two losses, whether the first loss got the plan of the round before. */
function reuses(spec: Spec): boolean[] {
  const programs = new Programs(codeFor(spec), chooseEngine());
  const plans = [0, 1, 2].map(() => {
    const first = programs.rebuilder([0, 1], [0, 1]);
    programs.rebuilder([2, 3], [2, 3]);
    return first;
  });
  return plans.map((plan, round) => plan === plans[round - 1]);
}

test('a plan that is quick to make is kept from its second use, and any other from its first', () => {
  expect(reuses(SPEC)).toEqual([false, false, true]);
  expect(reuses({ ...SPEC, matrix: 'zfec' })).toEqual([false, true, true]);
});

test('rebuilds in flight survive the release of their plans', async () => {
  const codec = createCodec(SPEC, { engine: 'native' });
  const stripe = referenceStripe(SPEC, 999);
  const losses = [0, 1, 2, 3, 4, 5].flatMap((first) => [6, 7, 8].map((second) => [first, second]));
  await Promise.all(
    losses.map(async (lost) => {
      const blocks = withJunk(stripe, lost);
      await codec.reconstructAsync(blocks, { lost });
      expectBlocks(blocks, stripe, `after losing ${lost}`);
    }),
  );
});

test('a refused loss leaves the plan before it usable', () => {
  const codec = createCodec(SPEC, { engine: 'native' });
  const stripe = referenceStripe(SPEC, 99);
  for (const _round of [0, 1]) {
    const blocks = withJunk(stripe, [0, 1]);
    codec.reconstruct(blocks, { lost: [0, 1] });
    expectBlocks(blocks, stripe);
    expect(() => codec.reconstruct(blocks, { lost: [0, 1, 2, 3] })).toThrow('cannot rebuild');
  }
});

test('a list of losses is refused at its first wrong item, however long it is', () => {
  let taken = 0;
  function* long() {
    while (taken < 1000) yield taken++;
  }
  expect(() => createCodec(SPEC).canRecover(long())).toThrow('lost[9]');
  expect(taken).toBe(10);
});
