import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { choose, upTo, without } from '../support/patterns';
import { expectRefusal } from '../support/refusals';
import { expectBlocks, expectRebuilds, referenceStripe, withJunk } from '../support/stripes';

describe.each([
  { data: 22, parity: 4, lost: [0, 10, 21, 24] },
  { data: 6, parity: 5, lost: [0, 3, 5, 8, 9] },
  { data: 5, parity: 6, lost: [0, 3, 4, 6, 8, 9] },
  { data: 4, parity: 22, lost: without(upTo(26), [2, 4, 14, 25]) },
])('isal-rs is first not MDS at $data+$parity', ({ data, parity, lost }) => {
  const spec: Spec = { code: 'reed-solomon', data, parity, matrix: 'isal-rs' };

  test('the shape is refused, and one data block fewer is not', () => {
    expectRefusal(() => createCodec(spec), 'ERR_INVALID_SPEC', /not MDS.*allowNonMds/);
    expect(createCodec({ ...spec, data: data - 1 }).disks).toBe(data - 1 + parity);
  });

  test.each(ENGINES)('with allowNonMds, the singular pattern is refused on %s', (engine) => {
    const codec = createCodec({ ...spec, allowNonMds: true }, { engine });
    const stripe = referenceStripe(spec, 20);
    const blocks = withJunk(stripe, lost);
    expect([referenceFor(spec).determines(lost), codec.canRecover(lost)]).toEqual([false, false]);
    expectRefusal(() => codec.reconstruct(blocks, { lost }), 'ERR_UNRECOVERABLE');
    expectBlocks(blocks, withJunk(stripe, lost));
  });

  test.each(ENGINES)(
    'one more survivor is found, though the first are dependent, on %s',
    (engine) => {
      const wider: Spec = { ...spec, parity: parity + 1, allowNonMds: true };
      expectRebuilds(createCodec(wider, { engine }), referenceStripe(wider, 20), lost);
    },
  );
});

test.each(['backblaze', 'cauchy', 'jerasure', 'zfec', 'snapraid'] as const)(
  '%s is MDS at 6+5, where isal-rs is not',
  (matrix) => {
    const codec = createCodec({ code: 'reed-solomon', data: 6, parity: 5, matrix });
    expect(choose(upTo(11), 5).filter((lost) => !codec.canRecover(lost))).toEqual([]);
  },
);

test('a rebuild reads no more blocks than there are data blocks', () => {
  const codec = createCodec({ code: 'reed-solomon', data: 10, parity: 4 });
  for (const lost of [[0], [12], [3, 10], [1, 2, 13], [0, 1, 2, 3]]) {
    expect(codec.plan(lost).reads, `losing ${lost}`).toHaveLength(10);
  }
});
