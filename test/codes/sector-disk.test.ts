import { describe, expect, test } from 'vitest';
import { createCodec, type RingName, type SectorDiskSpec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import {
  blocksOfDisks,
  blocksOfRow,
  choose,
  pmdsPatterns,
  randomPmdsPattern,
  randomSdPattern,
  sdPatterns,
  subsets,
  upTo,
  without,
} from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal, thrownBy } from '../support/refusals';
import { sectorDisk, titled } from '../support/specs';
import { expectBlocks, expectRebuilds, referenceStripe, withJunk } from '../support/stripes';

const SD_NOT_PMDS = sectorDisk('sd', [5, 3, 1, 2], 'gf16', 1);

test.each(
  titled([
    SD_NOT_PMDS,
    sectorDisk('sd', [5, 3, 2, 2], 'gf16', 1),
    sectorDisk('sd', [4, 4, 1, 2], 'm17'),
    sectorDisk('sd', [5, 3, 3, 2], 'm17'),
    sectorDisk('sd', [7, 2, 2, 1], 'm7', 1),
    sectorDisk('sd', [3, 3, 1, 2], 'm31', 1),
    sectorDisk('sd', [4, 3, 2, 2], 'gf65536'),
    { ...sectorDisk('sd', [4, 3, 1, 3]), coefficients: [1, 2, 5, 197] },
    sectorDisk('pmds', [4, 2, 1, 2], 'm17'),
    sectorDisk('pmds', [3, 3, 1, 2], 'm23', 1),
    sectorDisk('pmds', [5, 2, 2, 2]),
    sectorDisk('pmds', [4, 3, 2, 1], 'gf16', 1),
    sectorDisk('pmds', [5, 2, 3, 2], 'gf65536'),
  ]),
)('every promised pattern is rebuilt: %s', (_, spec) => {
  const patternsOf = spec.code === 'sd' ? sdPatterns : pmdsPatterns;
  const patterns = patternsOf(spec, spec.parityDisks, spec.paritySectors);
  const codec = createCodec(spec);
  const stripe = referenceStripe(spec, 8);
  expect(patterns).toContainEqual(codec.parityBlocks);
  for (const lost of patterns) expectRebuilds(codec, stripe, lost);
});

test.each(
  titled([
    sectorDisk('sd', [5, 51, 1, 2]),
    sectorDisk('sd', [15, 17, 3, 2]),
    sectorDisk('pmds', [5, 17, 2, 2]),
    sectorDisk('pmds', [6, 30, 1, 2], 'gf65536'),
  ]),
)('a sample of the promised patterns is rebuilt: %s', (_, spec) => {
  const draw = spec.code === 'sd' ? randomSdPattern : randomPmdsPattern;
  const random = new Random(6);
  const codec = createCodec(spec);
  const stripe = referenceStripe(spec, 8);
  for (let run = 0; run < 60; run++) {
    expectRebuilds(codec, stripe, draw(spec, spec.parityDisks, spec.paritySectors, random));
  }
});

test('the gf16 code of 3 rows by 5 disks is SD and not PMDS', () => {
  const rows = upTo(3).map((row) => blocksOfRow(SD_NOT_PMDS, row));
  const sd = sdPatterns(SD_NOT_PMDS, 1, 2);
  const pmds = [
    ...rows.flatMap((row) => choose(row, 3)),
    ...choose(upTo(3), 2).flatMap(([upper, lower]) =>
      choose(rows[upper], 2).flatMap((a) => choose(rows[lower], 2).map((b) => [...a, ...b])),
    ),
  ];
  const [codec, reference] = [createCodec(SD_NOT_PMDS), referenceFor(SD_NOT_PMDS)];
  const failing = (patterns: number[][]) => patterns.filter((lost) => !codec.canRecover(lost));
  expect([sd.length, failing(sd).length]).toEqual([330, 0]);
  expect([pmds.length, failing(pmds).length]).toEqual([330, 6]);
  expect(failing(pmds)).toEqual(pmds.filter((lost) => !reference.determines(lost)));
});

test.each(ENGINES)(
  'up to one loss past the promise gives exact bytes or a refusal, on %s',
  (engine) => {
    const spec = sectorDisk('sd', [4, 3, 1, 2], 'm17');
    const [codec, reference] = [createCodec(spec, { engine }), referenceFor(spec)];
    const stripe = referenceStripe(spec, 8);
    for (const lost of subsets(reference.blocks, 6)) {
      if (reference.determines(lost)) {
        expectRebuilds(codec, stripe, lost);
      } else {
        const blocks = withJunk(stripe, lost);
        expectRefusal(() => codec.reconstruct(blocks, { lost }), 'ERR_UNRECOVERABLE');
        expectBlocks(blocks, withJunk(stripe, lost));
      }
    }
  },
);

describe.each(
  titled([
    sectorDisk('sd', [6, 4, 1, 2]),
    sectorDisk('sd', [6, 4, 2, 2], 'gf65536'),
    sectorDisk('sd', [5, 3, 2, 2], 'gf16'),
    sectorDisk('sd', [5, 3, 2, 2], 'm17'),
    sectorDisk('pmds', [4, 2, 1, 2], 'm23'),
  ]),
)('repairs stay local: %s', (_, spec) => {
  const codec = createCodec(spec);
  const outsideRow = (row: number, reads: number[]) => without(reads, blocksOfRow(spec, row));

  test('a single block is read from its own row', () => {
    for (const block of upTo(spec.rows * spec.disks)) {
      const { reads } = codec.plan([block]);
      expect(outsideRow(Math.floor(block / spec.disks), reads)).toEqual([]);
      if (!spec.packetSize) expect(reads).toHaveLength(spec.disks - spec.parityDisks);
    }
  });

  test('global checks are used only for the row that needs them', () => {
    const lost = [...blocksOfDisks(spec, upTo(spec.parityDisks)), spec.parityDisks];
    expect(outsideRow(1, codec.plan(lost, [spec.disks]).reads)).toEqual([]);
    expect(outsideRow(0, codec.plan(lost, [0]).reads)).not.toEqual([]);
  });
});

test.each([
  [sectorDisk('sd', [5, 4, 1, 2], 'gf16'), 'gf256'],
  [sectorDisk('sd', [5, 52, 1, 2]), 'gf65536'],
  [sectorDisk('sd', [6, 3, 1, 2], 'm17'), 'gf256'],
  [sectorDisk('sd', [8, 2, 1, 1], 'm7'), 'gf256'],
  [sectorDisk('pmds', [4, 2, 1, 2], 'gf16'), 'gf256'],
])('past the bound, the refusal names rings that fit: %j', (spec: SectorDiskSpec, field) => {
  expectRefusal(() => createCodec(spec), 'ERR_INVALID_SPEC', `use ring ${field}`);
  const { disks, rows, parityDisks, paritySectors } = spec;
  const named = /use ring (.*)/.exec(String(thrownBy(() => createCodec(spec))))?.[1] as string;
  for (const ring of named.split(' or ') as RingName[]) {
    const fitting = sectorDisk(spec.code, [disks, rows, parityDisks, paritySectors], ring);
    expect(createCodec(fitting).spec).toEqual(fitting);
  }
});
