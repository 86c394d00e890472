import { describe, expect, test } from 'vitest';
import { createCodec, type FlexiblePmdsSpec, type Tier } from '../../lib';
import { referenceFor } from '../reference';
import {
  blocksOfDisks,
  blocksOfRow,
  choose,
  pmdsPatterns,
  upTo,
  without,
} from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal } from '../support/refusals';
import { flexible } from '../support/specs';
import { expectBlocks, expectRebuilds, keepingOnly, referenceStripe } from '../support/stripes';

const TABLE_I = [
  [4, 3],
  [3, 4],
];
const LARGE = [
  [10, 8],
  [8, 10],
];

function tierBlocks(spec: FlexiblePmdsSpec, tier: Tier, disks: number[]): number[] {
  return blocksOfDisks({ rows: tier.rows, disks: spec.disks }, disks);
}

/** The first rows of any disks of a tier, less any s blocks. */
function minimalReadSets(spec: FlexiblePmdsSpec): number[][] {
  return spec.tiers.flatMap((tier) =>
    choose(upTo(spec.disks), tier.disks).flatMap((disks) => {
      const blocks = tierBlocks(spec, tier, disks);
      return choose(blocks, spec.paritySectors).map((lost) => without(blocks, lost));
    }),
  );
}

function expectDecodes(spec: FlexiblePmdsSpec, stripe: Uint8Array[], readSets: number[][]): void {
  const codec = createCodec(spec);
  for (const reads of readSets) {
    const blocks = keepingOnly(stripe, reads);
    codec.reconstruct(blocks, { wanted: codec.dataBlocks });
    expectBlocks(blocks, keepingOnly(stripe, [...reads, ...codec.dataBlocks]), `reading ${reads}`);
  }
}

describe.each(['linearized', 'gabidulin'] as const)('%s', (construction) => {
  const spec = flexible(5, 2, TABLE_I, construction, 2);
  const codec = createCodec(spec);

  // Gabidulin's larger field makes each plan ten times dearer.
  const step = construction === 'gabidulin' ? 7 : 1;

  test(`Table I's 990 minimal read sets decode, taken in steps of ${step}`, () => {
    const readSets = minimalReadSets(spec);
    expect([readSets.length, codec.dataBlocks.length]).toEqual([990, 10]);
    expectDecodes(
      spec,
      referenceStripe(spec, 1),
      readSets.filter((_, at) => at % step === 0),
    );
  });

  test('every minimal read set of three tiers decodes', () => {
    const three = flexible(
      4,
      1,
      [
        [4, 1],
        [2, 2],
        [1, 4],
      ],
      construction,
    );
    expectDecodes(three, referenceStripe(three, 1), minimalReadSets(three));
  });

  test('every minimal read set of two small tiers decodes', () => {
    const two = flexible(
      4,
      2,
      [
        [3, 2],
        [2, 3],
      ],
      construction,
    );
    expectDecodes(two, referenceStripe(two, 1), minimalReadSets(two));
  });

  test('one tier is a PMDS code, also for s = 3', () => {
    const one = flexible(4, 3, [[3, 2]], construction);
    const [pmds, stripe] = [createCodec(one), referenceStripe(one, 1)];
    for (const lost of pmdsPatterns(pmds, 1, 3)) expectRebuilds(pmds, stripe, lost);
  });

  test('canRecover agrees with the rank check past the promise', () => {
    const reference = referenceFor(spec);
    const random = new Random(7);
    const patterns = upTo(20).map((run) => random.sample(reference.blocks, 9 + (run % 2)));
    const expected = patterns.map((lost) => reference.determines(lost));
    expect(new Set(expected).size).toBe(2);
    expect(patterns.map((lost) => codec.canRecover(lost))).toEqual(expected);
  });

  test('plan reads the tier with the fewest rows that the surviving disks allow', () => {
    const rowsRead = (dead: number[], sectors: number[] = []): number => {
      const { reads } = codec.plan([...blocksOfDisks(codec, dead), ...sectors], codec.dataBlocks);
      return 1 + Math.floor(Math.max(...reads) / 5);
    };
    expect(rowsRead([])).toBe(3);
    for (const dead of choose(upTo(5), 1)) expect(rowsRead(dead), `${dead}`).toBe(3);
    for (const dead of choose(upTo(5), 2)) expect(rowsRead(dead), `${dead}`).toBe(4);
    expect(rowsRead([0], [1, 7])).toBe(3);
    expect(rowsRead([0], [1, 7, 13])).toBe(4);
  });

  test('a single block is read from its own row', () => {
    for (const block of upTo(20)) {
      const row = blocksOfRow(codec, Math.floor(block / 5));
      expect(without(codec.plan([block]).reads, row), `block ${block}`).toEqual([]);
    }
  });
});

test('sampled read sets of tiers (10, 8) and (8, 10) on 12 disks decode', () => {
  const spec = flexible(12, 2, LARGE);
  const codec = createCodec(spec);
  const random = new Random(8);
  const bytes = random.bytes(78 * codec.blockMultiple);
  const stripe = codec.split(bytes);
  for (const tier of [...spec.tiers, ...spec.tiers]) {
    const reads = random.sample(tierBlocks(spec, tier, random.sample(upTo(12), tier.disks)), 78);
    expectBlocks(
      [codec.join(keepingOnly(stripe, reads), bytes.length)],
      [bytes],
      `reading ${reads}`,
    );
  }
});

test.each([
  [flexible(12, 2, LARGE, 'gabidulin'), /the limit is \d+.*linearized/],
  [
    flexible(255, 2, [
      [250, 200],
      [200, 250],
    ]),
    /the limit is \d+/,
  ],
  [
    flexible(5, 2, [
      [3, 4],
      [4, 3],
    ]),
    'tiers[1].disks must be less',
  ],
  [
    flexible(5, 2, [
      [4, 3],
      [3, 5],
    ]),
    'tiers[1] must have disks * rows = 12',
  ],
  [flexible(5, 2, [[6, 2]]), 'tiers[0].disks must'],
  [flexible(5, 2, [[2, 256]]), 'tiers[0].rows must'],
  [flexible(5, 2, []), 'tiers must'],
  [flexible(5, 12, TABLE_I), 'paritySectors must'],
  [flexible(4, 0, [[4, 3]]), 'no parity'],
  [flexible(5, 2, TABLE_I, 'linear' as never), 'construction must'],
])('refuses %j', (spec, message) => {
  expectRefusal(() => createCodec(spec), 'ERR_INVALID_SPEC', message);
});
