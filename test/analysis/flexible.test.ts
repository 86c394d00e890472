import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { combinations, range } from '../../lib/algebra/integers';
import { successAndLatency } from '../../lib/analysis';
import { expectRefusal, expectRoundTrips, TABLE_ONE } from './helpers';

describe('Table I', () => {
  test('all 990 minimal read sets decode', () => {
    const readSets = TABLE_ONE.tiers.flatMap((tier) =>
      [...combinations(range(0, 5), tier.disks)].flatMap((up) => {
        const blocks = range(0, 5 * tier.rows).filter((block) => up.includes(block % 5));
        return [...combinations(blocks, 10)];
      }),
    );
    const losses = readSets.map((read) => range(0, 20).filter((block) => !read.includes(block)));
    expect(expectRoundTrips({ ...TABLE_ONE, packetSize: 1 }, losses)).toBe(990);
  });

  test.each(['linearized', 'gabidulin'] as const)('its two losses, %s', (construction) => {
    const spec = { ...TABLE_ONE, construction, packetSize: 1 };
    const stars = [3, 4, 9, 12, 14, 19];
    const both = [...stars, 1, 6, 11, 16];
    expectRoundTrips(spec, [stars, both]);

    const codec = createCodec(spec);
    expect(codec.plan(stars, codec.dataBlocks).reads).toEqual([0, 1, 2, 5, 6, 7, 8, 10, 11, 13]);
    expect(codec.plan(both, codec.dataBlocks).reads).toEqual([0, 2, 5, 7, 8, 10, 13, 15, 17, 18]);
  });
});

describe('successAndLatency', () => {
  const fixed = (tier: number): Spec => ({ ...TABLE_ONE, tiers: [TABLE_ONE.tiers[tier]] });

  test.each<[string, Spec, number, number, number]>([
    ['fixed (4, 3)', fixed(0), 0.91854, 2.75562, 3],
    ['fixed (3, 4)', fixed(1), 0.99144, 3.96576, 4],
    ['flexible', TABLE_ONE, 0.99144, 3.04722, 3.07353],
  ])('reproduces Table II: %s', (_, spec, success, mean, meanOnSuccess) => {
    expect(successAndLatency(spec, 0.1)).toEqual({
      successChance: expect.closeTo(success, 5),
      meanLatency: expect.closeTo(mean, 5),
      meanLatencyOnSuccess: expect.closeTo(meanOnSuccess, 5),
    });
  });

  test('takes any other code as one tier', () => {
    const pmds = { code: 'pmds', disks: 5, rows: 4, parityDisks: 2, paritySectors: 2 } as const;
    expect(successAndLatency(pmds, 0.1)).toEqual(successAndLatency(fixed(1), 0.1));
    const wide = successAndLatency({ code: 'raid5', data: 1999 }, 0.001);
    expect(wide.successChance).toBeCloseTo(0.999 ** 2000 + 2 * 0.999 ** 1999, 10);
  });

  test('handles certainty', () => {
    expect(Object.values(successAndLatency(TABLE_ONE, 0))).toEqual([1, 3, 3]);
    expect(Object.values(successAndLatency(TABLE_ONE, 1))).toEqual([0, 0, null]);
  });

  test.each([-0.1, 1.1, Number.NaN, '0.1', undefined])('refuses the chance %s', (chance) => {
    const call = (): unknown => successAndLatency(TABLE_ONE, chance as number);
    expectRefusal(call, 'ERR_INVALID_ARGUMENT', /^diskFailureChance must/);
  });
});

test('success is not modelled for a matrix that may not be MDS', () => {
  const matrix = [
    [1, 1, 1, 1],
    [1, 1, 1, 1],
  ];
  expect(() =>
    successAndLatency({ code: 'reed-solomon', data: 4, parity: 2, matrix }, 0.1),
  ).toThrow('proven tolerance');
});
