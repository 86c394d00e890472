import { expect, test } from 'vitest';
import { createCodec, type SectorDiskSpec, type Spec } from '../../lib';
import { range, xorshift32 } from '../../lib/algebra/integers';
import { monomial, remainder } from '../../lib/algebra/polynomial';
import { gf256 } from '../../lib/algebra/word-ring';
import { fullCone, parityCheckMatrix } from '../../lib/analysis';
import { expectRefusal, SD_EXAMPLE, TABLE_ONE } from './helpers';

/** Changes to the first example, and the exponents of α in the two global rows. */
const EXAMPLES: [Partial<SectorDiskSpec>, string, string][] = [
  [{}, range(0, 15).join(' '), '0 14 13 12 11 10 9 8 7 6 5 4 3 2 1'],
  [{ rows: 5, disks: 3 }, range(0, 15).join(' '), '0 14 13 6 5 4 12 11 10 3 2 1 9 8 7'],
  [
    { rows: 4, disks: 4, ring: 'm17' },
    range(0, 16).join(' '),
    '0 16 15 14 8 7 6 5 16 15 14 13 7 6 5 4',
  ],
  [
    { parityDisks: 2 },
    '0 2 4 6 8 10 12 14 1 3 5 7 9 11 13',
    '0 14 13 12 11 0 14 13 12 11 0 14 13 12 11',
  ],
  [{ code: 'pmds', rows: 2, disks: 4, ring: 'm17' }, '0 1 2 3 8 9 10 11', '0 16 15 14 16 15 14 13'],
];

test.each(EXAMPLES)("reproduces the papers' example %j", (changes, ...globals) => {
  const spec: SectorDiskSpec = { ...SD_EXAMPLE, ...changes };
  const { rows, disks, parityDisks, ring } = spec;
  const alpha = (exponent: number): bigint =>
    remainder(monomial(exponent), ring === 'gf16' ? 0x13n : 0x1ffffn);
  const local = range(0, rows).flatMap((row) =>
    range(0, parityDisks).map((t) =>
      range(0, rows * disks).map((block) =>
        Math.floor(block / disks) === row ? alpha(t * (block % disks)) : 0n,
      ),
    ),
  );
  const global = globals.map((row) => row.split(' ').map(Number).map(alpha));
  expect(parityCheckMatrix(spec)).toEqual({
    ring,
    columnsPerBlock: 1,
    rows: [...local, ...global],
  });
});

test('gives the extended cone of Z5', () => {
  expect(parityCheckMatrix({ code: 'cyclic', order: 5, data: 9 }).rows).toEqual([
    [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0].map(BigInt),
    [1, 2, 4, 8, 15, 3, 5, 9, 14, 0, 1].map(BigInt),
  ]);
});

test.each<[Spec, string, number]>([
  [{ code: 'reed-solomon', data: 5, parity: 3 }, 'gf256', 1],
  [{ code: 'raid6', data: 4 }, 'gf256', 1],
  [{ code: 'rotary', data: 4, packetSize: 1 }, 'gf2', 4],
  [{ code: 'rdp', data: 5, packetSize: 1 }, 'gf2', 6],
  [{ code: 'cone', matrices: fullCone(3), packetSize: 1 }, 'gf2', 2],
  [{ ...TABLE_ONE, packetSize: 1 }, 'gf256', 4],
])('annuls an encoded stripe: case %#', (spec, ring, columnsPerBlock) => {
  const matrix = parityCheckMatrix(spec);
  expect(matrix).toMatchObject({ ring, columnsPerBlock });
  const codec = createCodec(spec);
  const data = Uint8Array.from(
    { length: codec.dataBlocks.length * columnsPerBlock },
    xorshift32(3),
  );
  const symbols = codec.split(data).flatMap((block) => [...block]);
  const syndrome = matrix.rows.map((row) =>
    row.reduce((sum, entry, at) => sum ^ gf256.multiply(Number(entry), symbols[at]), 0),
  );
  expect(syndrome).toEqual(new Array(codec.parityBlocks.length * columnsPerBlock).fill(0));
  expect(matrix.rows.every((row) => row.some(Boolean))).toBe(true);
});

test('refuses a bad spec, and a matrix too large to hold', () => {
  expectRefusal(() => parityCheckMatrix({ code: 'raid5', data: 0 }), 'ERR_INVALID_SPEC', /^data/);
  const tall = { ...SD_EXAMPLE, rows: 5000, ring: 'gf65536' } as const;
  expectRefusal(() => parityCheckMatrix(tall), 'ERR_UNSUPPORTED', /5002 by 25000/);
});
