import { describe, expect, test } from 'vitest';
import { type ClaySpec, createCodec } from '../../lib';
import { checkProperty } from '../../lib/analysis';
import { shardBytes } from '../../lib/shards';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { blocksOfDisks, choose, sorted, upTo, without } from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal, thrownBy } from '../support/refusals';
import { label, titled } from '../support/specs';
import { expectBlocks, expectRebuilds, referenceStripe, withNulls } from '../support/stripes';
import { readSpecVectors, sha256, vectorInput } from '../support/vectors';

const CASES = readSpecVectors('clay');
const clay = (data: number, parity: number, more = {}): ClaySpec => ({
  code: 'clay',
  data,
  parity,
  ...more,
});
/** With and without nodes of zeros, and disks that a repair leaves out. */
const SMALL = [
  clay(1, 2),
  clay(2, 2),
  clay(3, 2),
  clay(4, 3),
  clay(3, 3, { helpers: 4, matrix: 'cauchy' }),
];

/** Block (z, disk) is the z-th piece of the peer's chunk. */
function dataOf(rows: number, data: number, size: number): Uint8Array[] {
  const chunks = upTo(data).map((disk) => vectorInput(disk, size));
  const piece = size / rows;
  return upTo(rows).flatMap((z) =>
    chunks.map((chunk) => chunk.subarray(z * piece, (z + 1) * piece)),
  );
}

function parityHash(
  stripe: Uint8Array[],
  rows: number,
  { data, parity }: { data: number; parity: number },
) {
  const disks = data + parity;
  return sha256(
    Buffer.concat(
      upTo(parity).flatMap((at) => upTo(rows).map((z) => stripe[z * disks + data + at])),
    ),
  );
}

test('the reference reproduces Ceph', () => {
  for (const { spec, size, parity_sha256 } of CASES.filter((entry) => entry.size < 1000)) {
    const reference = referenceFor(spec);
    const stripe = reference.encode(dataOf(reference.rows, spec.data, size));
    expect(parityHash(stripe, reference.rows, spec), label(spec)).toBe(parity_sha256);
  }
});

describe.each(ENGINES)('%s', (engine) => {
  test.each(CASES.map((entry) => [label(entry.spec), entry] as const))(
    "writes the peer's parity, and rebuilds from it: %s",
    (_, { spec, size, parity_sha256 }) => {
      const codec = createCodec(spec, { engine });
      const stripe = codec.split(Buffer.concat(dataOf(codec.rows, spec.data, size)));
      expect(parityHash(stripe, codec.rows, spec)).toBe(parity_sha256);
      const random = new Random(size);
      for (const count of [1, 2, spec.parity])
        expectRebuilds(
          codec,
          stripe,
          blocksOfDisks(codec, random.sample(upTo(codec.disks), count)),
        );
    },
  );
});

test.each(titled(SMALL))(
  '%s survives any m disks, by its algorithm and by its equations',
  (_, spec) => {
    const [codec, stripe] = [createCodec(spec), referenceStripe(spec, 3)];
    for (const dead of choose(upTo(codec.disks), spec.parity))
      expectRebuilds(codec, stripe, blocksOfDisks(codec, dead));
    expect(checkProperty(spec, 'sd').holds).toBe(true);
  },
);

test.each(titled(SMALL))('%s decides scattered losses by rank, block by block', (_, spec) => {
  const [codec, reference, stripe] = [
    createCodec(spec),
    referenceFor(spec),
    referenceStripe(spec, 3),
  ];
  const random = new Random(3);
  const verdicts = new Set<boolean>();
  for (let trial = 0; trial < 150; trial++) {
    const dead = blocksOfDisks(codec, random.sample(upTo(codec.disks), random.below(spec.parity)));
    const room = codec.parityBlocks.length - dead.length;
    const lost = sorted([
      ...dead,
      ...random.sample(without(reference.blocks, dead), 1 + random.below(room + 2)),
    ]);
    const recoverable = codec.recoverable(lost);
    const rest = without(lost, recoverable);
    expect(reference.determines(lost, recoverable), `losing ${lost}`).toBe(true);
    for (const block of random.sample(rest, Math.min(2, rest.length))) {
      expect(reference.determines(lost, [block]), `${block} of ${lost}`).toBe(false);
      expectRefusal(() => codec.plan(lost, [block]), 'ERR_UNRECOVERABLE');
    }
    expect(codec.canRecover(lost)).toBe(rest.length === 0);
    verdicts.add(rest.length === 0);
    const blocks = withNulls(stripe, lost);
    codec.reconstruct(blocks, { wanted: recoverable });
    expectBlocks(blocks, withNulls(stripe, rest), `after losing ${lost}`);
  }
  expect(verdicts.size).toBe(2);
});

test.each<[ClaySpec, number]>([
  [clay(10, 4), 3.25],
  [clay(8, 4), 2.75],
  [clay(10, 4, { helpers: 11 }), 5.5],
  [clay(5, 3), 7 / 3],
])('%j repairs any disk from %d shards of blocks, and from those alone', (spec, shards) => {
  const codec = createCodec(spec);
  const stripe = codec.split(new Random(4).bytes(2 * codec.dataBlocks.length));
  for (const disk of upTo(codec.disks)) {
    const lost = blocksOfDisks(codec, [disk]);
    const reads = new Set(codec.plan(lost).reads);
    expect(reads.size / codec.rows).toBeCloseTo(shards, 9);
    const blocks = stripe.map((block, index) => (reads.has(index) ? block : null));
    codec.reconstruct(blocks, { wanted: lost });
    expectBlocks(
      lost.map((block) => blocks[block]),
      lost.map((block) => stripe[block]),
    );
  }
});

test('a repair with helpers to spare stays cheap beside another loss, and any other reads k disks', () => {
  const codec = createCodec(clay(10, 4, { helpers: 11 }));
  const [first, both] = [blocksOfDisks(codec, [0]), blocksOfDisks(codec, [0, 5])];
  expect(codec.plan(both, first).reads).toHaveLength(5.5 * codec.rows);
  expect(codec.plan(both).reads).toHaveLength(10 * codec.rows);
});

test.each([
  [20, 4],
  [30, 2],
  [100, 100],
])('%i+%i has too many rows, and the shape that it names fits', (data, parity) => {
  const error = String(thrownBy(() => createCodec(clay(data, parity))));
  const [, k, m, helpers] = /rows.*; (\d+)\+(\d+) with (\d+) helpers fits/.exec(error) ?? [];
  const spec = clay(Number(k), Number(m), { helpers: Number(helpers) });
  // That refuses a stripe past the limit of memory.
  expect(shardBytes(1, { spec })).toBeGreaterThan(0);
});

test.each([
  [clay(20, 4), /4\^6 rows.*16\+4 with 19 helpers fits/],
  [clay(4, 1), /parity/],
  [clay(4, 2, { helpers: 4 }), /helpers.*5/],
  [
    clay(4, 2, {
      coupling: [
        [1, 2],
        [2, 4],
      ],
    }),
    /invertible/,
  ],
  [
    clay(4, 2, {
      coupling: [
        [1, 0],
        [2, 4],
      ],
    }),
    /no zero/,
  ],
  [clay(10, 6, { helpers: 13, matrix: 'isal-rs' }), /MDS at 10\+6/],
])('%j is refused', (spec, message) => {
  expectRefusal(() => createCodec(spec), 'ERR_INVALID_SPEC', message);
});
