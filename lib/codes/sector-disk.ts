// Sector-disk and partial-MDS codes (Blaum; Blaum and Plank). Each row has m local checks, and s
// global checks span the stripe. Block (i, j) of row i and disk j is weighed by:
//
//   local check t < m     α^(t*j)
//   first global check    α^(m*(i*N + j))
//   second global check   α^((m+1)*i*N - j)
//
// Within one row these are m + 2 consecutive powers of α^j, a Vandermonde matrix. When two rows
// each lose m + 1 blocks, the determinant is a unit times 1 + α^e, where e is N times the distance
// between the rows, plus the difference between their sums of lost disk numbers. That difference
// is below N, with N = n if the rows share m disks (SD) and N = (m+1)*n if not (PMDS). So e is
// never a multiple of α's order as long as rows * N does not exceed it.
import { ascending, oddPrimeFrom, range } from '../algebra/integers';
import { multiplyModulo } from '../algebra/polynomial';
import type { Fields } from '../checks';
import type { Code, Layout } from './code';
import {
  allowFields,
  invalidSpec,
  limitTerms,
  MAX_BLOCKS,
  MAX_DISKS,
  MAX_PRIME,
  specArray,
  specInteger,
  withDefault,
} from './fields';
import { encodeByRows, type Shape, type Weight } from './sector-disk-rows';
import type { SectorDiskSpec } from './spec';
import {
  packetFields,
  type RingEquation,
  ringCode,
  ringNamed,
  type SymbolRing,
} from './symbol-ring';

export const MAX_SEARCHED_SECTORS = 64;

export function sectorDisk(fields: Fields): Code {
  const code = fields.code === 'sd' ? 'sd' : 'pmds';
  const common = ['disks', 'rows', 'parityDisks', 'paritySectors', 'ring', 'packetSize'];
  allowFields(fields, ...common, ...(code === 'sd' ? ['coefficients'] : []));
  const searched = fields.coefficients !== undefined;
  const shape = readShape(fields, searched);
  const { disks, rows, parityDisks, paritySectors } = shape;

  const stride = code === 'sd' ? disks : (parityDisks + 1) * disks;
  const neededOrder = paritySectors === 2 && !searched ? rows * stride : disks;
  const ring = ringNamed(withDefault(fields.ring, neededOrder <= 255 ? 'gf256' : 'gf65536'));
  if (!searched && neededOrder > ring.order) throw pastTheBound(code, shape, neededOrder, ring);

  const checkCount = parityDisks + paritySectors;
  const termsPerWeight = ring.words ? 1 : ring.degree * (searched ? ring.degree / 2 : 1);
  limitTerms(rows * disks * checkCount * termsPerWeight, 'rows, disks or the ring');
  const coefficients = searched
    ? readCoefficients(fields.coefficients, checkCount, ring)
    : undefined;

  const spec: SectorDiskSpec = {
    code,
    ...shape,
    ring: ring.name,
    ...packetFields(ring, fields.packetSize),
    ...(coefficients && { coefficients }),
  };
  const weight = constructedWeight(ring, parityDisks, stride);
  const plain = ringCode(spec, layoutOf(shape, !searched), ring, () =>
    checksOf(shape, coefficients ? searchedWeight(ring, shape, coefficients) : weight),
  );
  if (searched || ring.name !== 'gf256') return plain;
  return { ...plain, buildEncoder: (newTemporary) => encodeByRows(shape, weight, newTemporary) };
}

function readShape(fields: Fields, searched: boolean): Shape {
  const disks = specInteger(fields.disks, 'disks', 2, MAX_DISKS);
  const rows = specInteger(fields.rows, 'rows', 1, Math.floor(MAX_BLOCKS / disks));
  const parityDisks = specInteger(fields.parityDisks, 'parityDisks', 1, disks - 1);
  const paritySectors = specInteger(fields.paritySectors, 'paritySectors', 1, MAX_SEARCHED_SECTORS);
  if (paritySectors > 2 && !searched) {
    throw invalidSpec(
      `paritySectors must be 1 or 2; got ${paritySectors}. For more, use flexible-pmds, or an sd ` +
        'spec with the coefficients that searchSdCode in shardwright/analysis finds',
    );
  }
  const remaining = rows * (disks - parityDisks);
  if (paritySectors >= remaining) {
    throw invalidSpec(
      `paritySectors must be less than ${remaining}, to leave a block for data; got ${paritySectors}`,
    );
  }
  return { disks, rows, parityDisks, paritySectors };
}

/** One more than the largest coefficient that a spec can hold for this ring. */
export function coefficientLimit(ring: SymbolRing): number {
  return 2 ** Math.min(ring.degree, 32);
}

function readCoefficients(value: unknown, count: number, ring: SymbolRing): number[] {
  return specArray(value, 'coefficients', [count, count], (entry, name) =>
    specInteger(entry, name, 1, coefficientLimit(ring) - 1),
  );
}

function pastTheBound(code: string, shape: Shape, needed: number, ring: SymbolRing): Error {
  const bound =
    shape.paritySectors === 1
      ? 'disks'
      : `rows * ${code === 'sd' ? '' : '(parityDisks + 1) * '}disks`;
  const fitting = [
    ...(needed <= 65_535 ? [needed <= 255 ? 'gf256' : 'gf65536'] : []),
    ...(needed <= Math.min(MAX_PRIME, 1021) ? [`m${oddPrimeFrom(needed)}`] : []),
  ];
  const remedy =
    fitting.length > 0 ? `use ring ${fitting.join(' or ')}` : 'no ring fits: lower rows';
  return invalidSpec(
    `${bound} must be at most ${ring.order} in ring ${ring.name}; got ${needed}; ${remedy}`,
  );
}

function layoutOf({ disks, rows, parityDisks, paritySectors }: Shape, proven: boolean): Layout {
  const isLocalParity = (block: number): boolean => block % disks >= disks - parityDisks;
  const blocks = range(0, rows * disks);
  const globalParityBlocks = blocks.filter((block) => !isLocalParity(block)).slice(-paritySectors);
  return {
    rows,
    disks,
    parityBlocks: ascending([...blocks.filter(isLocalParity), ...globalParityBlocks]),
    globalParityBlocks,
    tolerance: { disks: parityDisks, sectors: paritySectors, proven },
  };
}

function constructedWeight(ring: SymbolRing, m: number, stride: number): Weight {
  return (check, row, disk) => {
    if (check < m) return ring.power(check * disk);
    return ring.power(check === m ? m * (row * stride + disk) : (m + 1) * row * stride - disk);
  };
}

/** Check t weighs block b by coefficient t to the power b. */
function searchedWeight(ring: SymbolRing, { rows, disks }: Shape, coefficients: number[]): Weight {
  const powers = coefficients.map((coefficient) => {
    const list = [1n];
    while (list.length < rows * disks) {
      list.push(multiplyModulo(list[list.length - 1], BigInt(coefficient), ring.modulus));
    }
    return list;
  });
  return (check, row, disk) => powers[check][row * disks + disk];
}

function checksOf(shape: Shape, weight: Weight): RingEquation[][] {
  const { disks, rows, parityDisks, paritySectors } = shape;
  const terms = (check: number, row: number): RingEquation =>
    range(0, disks).map((disk) => [row * disks + disk, weight(check, row, disk)]);
  const local = range(0, rows).map((row) => range(0, parityDisks).map((t) => terms(t, row)));
  const global = range(parityDisks, parityDisks + paritySectors).map((check) =>
    range(0, rows).flatMap((row) => terms(check, row)),
  );
  return [...local, global];
}
