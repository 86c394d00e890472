// The codes that tests run on. Each states its packetSize, so no test depends on a default.
import type { FlexiblePmdsSpec, RingName, SectorDiskSpec, Spec } from '../../lib';
import { upTo } from '../reference/gf2';
import { ringNamed } from '../reference/rings';

const WORD_RINGS = ['gf256', 'gf65536', 'm17'];

/** The shape is disks, rows, parity disks and parity sectors. */
export function sectorDisk(
  code: 'sd' | 'pmds',
  [disks, rows, parityDisks, paritySectors]: readonly number[],
  ring: RingName = 'gf256',
  packetSize = 3,
): SectorDiskSpec {
  const layout = WORD_RINGS.includes(ring) ? {} : { packetSize };
  return { code, disks, rows, parityDisks, paritySectors, ring, ...layout };
}

/** Each tier is its disks and its rows. */
export function flexible(
  disks: number,
  paritySectors: number,
  tiers: number[][],
  construction: 'linearized' | 'gabidulin' = 'linearized',
  packetSize = 3,
): FlexiblePmdsSpec {
  const named = tiers.map(([k, rows]) => ({ disks: k, rows }));
  return { code: 'flexible-pmds', disks, paritySectors, tiers: named, construction, packetSize };
}

/** Multiplication by distinct non-zero elements of GF(16), which makes a cone. */
export function fieldCone(elements: number[]): number[][][] {
  const field = ringNamed('gf16');
  const entry = (element: number, r: number, c: number): number =>
    Number(field.multiply(BigInt(element), field.alpha(c)) >> BigInt(r)) & 1;
  return elements.map((element) => upTo(4).map((r) => upTo(4).map((c) => entry(element, r, c))));
}

export function customMatrix(...matrix: number[][]): Spec {
  return { code: 'reed-solomon', data: matrix[0].length, parity: matrix.length, matrix };
}

export function label(spec: Spec): string {
  return JSON.stringify(spec).replaceAll('"', '').slice(6, -1).slice(0, 140);
}

/** Rows for `test.each`, with `%s` as the title. */
export function titled<Kind extends Spec>(specs: readonly Kind[]): [string, Kind][] {
  return specs.map((spec) => [label(spec), spec]);
}

/** One code for each family and layout. All but raid5 can locate a corrupt block. */
export const FAMILIES: Spec[] = [
  { code: 'reed-solomon', data: 5, parity: 3 },
  { code: 'leopard', data: 5, parity: 3 },
  { code: 'leopard', data: 3, parity: 6, bits: 8 },
  { code: 'lrc', data: 5, groups: 2, globalParity: 2 },
  { code: 'clay', data: 3, parity: 2 },
  { code: 'raid5', data: 4 },
  { code: 'raid6', data: 5 },
  { code: 'cyclic', data: 19 },
  { code: 'cyclic', order: 5, data: 7, packetSize: 5 },
  { code: 'cone', matrices: fieldCone([7, 1, 12, 9]), packetSize: 6 },
  { code: 'rotary', data: 4, packetSize: 7 },
  { code: 'evenodd', data: 5, packetSize: 8 },
  { code: 'rdp', data: 5, packetSize: 9 },
  sectorDisk('sd', [5, 3, 2, 2]),
  sectorDisk('sd', [5, 3, 1, 2], 'gf16'),
  sectorDisk('sd', [4, 4, 1, 2], 'm17'),
  sectorDisk('pmds', [4, 3, 1, 2], 'gf65536'),
  sectorDisk('pmds', [3, 3, 1, 2], 'm23'),
  flexible(5, 2, [
    [4, 3],
    [3, 4],
  ]),
  flexible(
    4,
    1,
    [
      [3, 2],
      [2, 3],
    ],
    'gabidulin',
  ),
];

/** Codes with few enough blocks to try every pattern of losses. */
export const SMALL_CODES: Spec[] = [
  ...(['backblaze', 'cauchy', 'isal-rs', 'jerasure', 'zfec', 'snapraid'] as const).map(
    (matrix): Spec => ({ code: 'reed-solomon', data: 3, parity: 3, matrix }),
  ),
  { code: 'reed-solomon', data: 1, parity: 1 },
  customMatrix([1, 0, 7], [0, 0, 0], [9, 0, 1]),
  customMatrix([0, 0], [0, 0]),
  customMatrix([1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 3, 4]),
  customMatrix([1, 2, 4], [2, 4, 8], [1, 1, 1]),
  { code: 'leopard', data: 1, parity: 1 },
  { code: 'leopard', data: 3, parity: 3 },
  { code: 'leopard', data: 2, parity: 4, words: 'little-endian' },
  { code: 'leopard', data: 3, parity: 2, rate: 'low', bits: 8 },
  { code: 'leopard', data: 1, parity: 3, rate: 'high', bits: 8 },
  { code: 'lrc', data: 4, groups: 2, globalParity: 2 },
  { code: 'lrc', data: 4, groups: 3, globalParity: 1 },
  { code: 'raid5', data: 1 },
  { code: 'raid5', data: 5 },
  { code: 'raid6', data: 1 },
  { code: 'raid6', data: 6 },
  { code: 'cyclic', data: 6 },
  { code: 'cyclic', order: 3, data: 3, packetSize: 331 },
  { code: 'cyclic', order: 5, data: 9, packetSize: 3 },
  { code: 'cyclic', order: 7, data: 7, packetSize: 1 },
  { code: 'cone', matrices: fieldCone([3, 1, 14, 9]), packetSize: 70 },
  { code: 'cone', matrices: [[[1]]], packetSize: 5 },
  { code: 'rotary', data: 4, packetSize: 331 },
  { code: 'rotary', data: 3, prime: 7, packetSize: 2 },
  { code: 'evenodd', data: 5, packetSize: 65 },
  { code: 'evenodd', data: 2, prime: 17, packetSize: 1 },
  { code: 'rdp', data: 4, packetSize: 64 },
  { code: 'rdp', data: 1, packetSize: 1 },
  sectorDisk('sd', [4, 2, 1, 2]),
  sectorDisk('sd', [3, 2, 1, 2], 'gf16', 67),
  sectorDisk('sd', [5, 1, 2, 2], 'gf65536'),
  sectorDisk('sd', [3, 2, 1, 2], 'm7'),
  sectorDisk('sd', [3, 2, 1, 1], 'm5'),
  sectorDisk('sd', [4, 1, 2, 1], 'm31', 1),
  sectorDisk('pmds', [3, 2, 1, 2], 'm17'),
  sectorDisk('pmds', [3, 2, 1, 2], 'm23', 1),
  sectorDisk('pmds', [3, 2, 2, 1]),
  { ...sectorDisk('sd', [3, 2, 1, 3]), coefficients: [1, 2, 77, 190] },
  // M_17 and M_7 have factors, and these give some patterns a zero divisor as determinant.
  { ...sectorDisk('sd', [3, 2, 1, 2], 'm17'), coefficients: [1, 2, 104] },
  { ...sectorDisk('sd', [3, 2, 1, 2], 'm7'), coefficients: [1, 2, 6] },
  flexible(
    3,
    0,
    [
      [2, 1],
      [1, 2],
    ],
    'linearized',
    331,
  ),
  flexible(3, 1, [[2, 2]], 'gabidulin'),
  flexible(2, 1, [[1, 3]]),
  flexible(3, 2, [[3, 2]]),
];

/** A code whose encoding and rebuild are each kind of step, with blocks to lose. */
export const STEP_KINDS: [name: string, spec: Spec, lost: number[]][] = [
  ['byte syndrome', { code: 'raid6', data: 3 }, [0, 2]],
  ['word syndrome', { code: 'cyclic', data: 3 }, [0, 2]],
  ['byte dot', { code: 'reed-solomon', data: 2, parity: 3, matrix: 'zfec' }, [0, 1, 3]],
  ['circuit and cauchy', { code: 'reed-solomon', data: 2, parity: 3 }, [0, 1, 3]],
  ['word dot', sectorDisk('sd', [5, 1, 2, 1], 'gf65536'), [0, 1, 3]],
  ['byte transform', { code: 'leopard', data: 3, parity: 2, bits: 8 }, [0, 3]],
  ['word transform', { code: 'leopard', data: 3, parity: 2, words: 'little-endian' }, [0, 3]],
  ['xor', { code: 'raid5', data: 4 }, [1]],
];
