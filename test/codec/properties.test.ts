// Shapes that nobody picked by hand.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { referenceFor } from '../reference';
import { EVERY_KERNEL } from '../support/engines';
import { Random, SEEDED } from '../support/random';
import { expectRefusal } from '../support/refusals';
import { customMatrix, flexible, sectorDisk } from '../support/specs';
import {
  expectBlocks,
  expectEncodes,
  expectRebuilds,
  referenceStripe,
  withNulls,
} from '../support/stripes';

const from = (min: number, max: number) => fc.integer({ min, max });
const oneOf = fc.constantFrom;

/** Rich in 0, 1 and powers of 2, which the planner has shortcuts for. */
const entry = fc.oneof(oneOf(0, 0, 1, 1, 2, 4, 8), from(0, 255));
const matrices = from(1, 7).chain((data) =>
  fc.array(fc.array(entry, { minLength: data, maxLength: data }), { minLength: 1, maxLength: 4 }),
);

const SPECS: Record<string, fc.Arbitrary<Spec>> = {
  'named matrices': fc.record({
    code: oneOf('reed-solomon'),
    data: from(1, 30),
    parity: from(1, 6),
    matrix: oneOf('backblaze', 'cauchy', 'isal-rs', 'jerasure', 'zfec', 'snapraid'),
    allowNonMds: oneOf(true),
  }),
  'custom matrices': matrices.map((rows) => customMatrix(...rows)),
  'RAID-6 and Z17': fc.record({ code: oneOf('raid6', 'cyclic'), data: from(1, 33) }),
  'array codes': fc.record({
    code: oneOf('rotary', 'evenodd', 'rdp'),
    data: from(1, 12),
    packetSize: from(1, 9),
  }),
  'SD and PMDS': fc
    .tuple(
      oneOf('sd', 'pmds'),
      from(3, 5),
      from(1, 3),
      from(1, 3),
      from(1, 2),
      oneOf('gf16', 'gf256', 'gf65536', 'm7', 'm17', 'm23'),
    )
    .filter(([code, n, rows, m, s, ring]) => {
      const order = { gf16: 15, gf256: 255, gf65536: 65535, m7: 7, m17: 17, m23: 23 }[ring];
      return rows * (n - m) > s && (s === 1 || rows * n * (code === 'sd' ? 1 : m + 1) <= order);
    })
    .map(([code, n, rows, m, s, ring]) => sectorDisk(code, [n, rows, m, s], ring, 1)),
  'flexible PMDS': fc
    .tuple(
      from(4, 5),
      from(0, 2),
      oneOf(
        [[3, 1]],
        [[2, 3]],
        [
          [3, 1],
          [1, 3],
        ],
        [
          [2, 2],
          [1, 4],
        ],
        [
          [3, 2],
          [2, 3],
        ],
      ),
      oneOf('linearized', 'gabidulin'),
    )
    .map(([disks, s, tiers, construction]) =>
      flexible(
        disks,
        s,
        tiers.map((t) => [...t]),
        construction,
      ),
    ),
};

test.each(Object.keys(SPECS))(
  '%s: encoding, updating and rebuilding match the reference',
  (family) => {
    const property = fc.property(
      SPECS[family],
      oneOf(...EVERY_KERNEL),
      from(1, 100),
      fc.nat(),
      (spec, options, size, seed) => {
        const reference = referenceFor(spec);
        const codec = createCodec(spec, options);
        const stripe = referenceStripe(spec, size, seed);
        const random = new Random(seed);
        expectEncodes(codec, stripe);

        for (const spare of [0, 0, 1, 2]) {
          const lost = random.sample(
            reference.blocks,
            Math.max(1, codec.parityBlocks.length - spare),
          );
          const isSolvable = reference.determines(lost);
          expect(codec.canRecover(lost), `losing ${lost}`).toBe(isSolvable);
          if (isSolvable) expectRebuilds(codec, stripe, lost);
          else expectRefusal(() => codec.reconstruct(withNulls(stripe, lost)), 'ERR_UNRECOVERABLE');
        }

        const [index] = random.sample(codec.dataBlocks, 1);
        const next = random.bytes(stripe[0].length);
        const expected = reference.encode(
          codec.dataBlocks.map((b) => (b === index ? next : stripe[b].slice())),
        );
        codec.update(stripe, index, next);
        expectBlocks(stripe, expected, `after updating ${index}`);

        const encoder = codec.progressive(next.length);
        for (const block of random.sample(codec.dataBlocks)) encoder.add(block, expected[block]);
        expectBlocks(
          encoder.finish(),
          codec.parityBlocks.map((block) => expected[block]),
        );
      },
    );
    fc.assert(property, { ...SEEDED, numRuns: 40 });
  },
);
