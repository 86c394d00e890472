// Reed-Solomon parity matrices over GF(256): parity r is the sum of matrix[r][c] * data c.
// Each is a stored format, fixed by the encoder that it is named for.
import { INFINITY } from '../algebra/berlekamp-massey';
import { range } from '../algebra/integers';
import { gf256 } from '../algebra/word-ring';
import type { CauchyForm } from './code';
import type { MatrixName } from './spec';

type Entry = (row: number, column: number) => number;

const divide = (a: number, b: number): number => gf256.multiply(a, gf256.invert(b));

/**
 * The data are the values of a polynomial of degree below k at the first k points, and parity r
 * is its value at point k + r. Any k values fix that polynomial, so the code is MDS.
 */
function lagrange(data: number, point: (index: number) => number): Entry {
  const points = range(0, data).map(point);
  const productOfGaps = (from: number): number =>
    points.reduce((product, to) => gf256.multiply(product, from ^ to || 1), 1);
  const weights = points.map(productOfGaps);
  const rowProducts: number[] = [];
  return (row, column) => {
    const at = point(data + row);
    rowProducts[row] ??= productOfGaps(at);
    return divide(rowProducts[row], gf256.multiply(at ^ points[column], weights[column]));
  };
}

/** 1 / (x_r + y_c) with all points distinct. Every square submatrix of it is invertible. */
function cauchy(data: number): Entry {
  return (row, column) => gf256.invert((data + row) ^ column);
}

/** Cauchy with a last row of ones, rescaled so that row 0 and column 0 are all ones. */
function jerasure(data: number, parity: number): Entry {
  const plain = cauchy(data);
  const base: Entry = (row, column) => (row === parity - 1 ? 1 : plain(row, column));
  return (row, column) =>
    divide(
      gf256.multiply(base(row, column), base(0, 0)),
      gf256.multiply(base(0, column), base(row, 0)),
    );
}

/** Cauchy on the points g^-c and g^(r-1), arranged so that its first two rows are RAID-6's. */
const snapraid: Entry = (row, column) => {
  if (row < 2) return gf256.power(row * column);
  const point = gf256.power(row - 1);
  return divide(1 ^ point, gf256.invert(gf256.power(column)) ^ point);
};

const zfecPoint = (index: number): number => (index === 0 ? 0 : gf256.power(index - 1));

const ENTRIES: Record<MatrixName, (data: number, parity: number) => Entry> = {
  backblaze: (data) => lagrange(data, (index) => index),
  cauchy,
  'isal-rs': () => (row, column) => gf256.power(row * column),
  jerasure,
  zfec: (data) => lagrange(data, zfecPoint),
  snapraid: () => snapraid,
};

export const MATRIX_NAMES = Object.keys(ENTRIES) as MatrixName[];

export function namedMatrix(name: MatrixName, data: number, parity: number): number[][] {
  const entry = ENTRIES[name](data, parity);
  return range(0, parity).map((row) => range(0, data).map((column) => entry(row, column)));
}

type Point = (block: number, data: number, parity: number) => number;

/** Each of these is a Cauchy matrix on these points, with its rows and columns scaled. */
const POINTS: Partial<Record<MatrixName, Point>> = {
  backblaze: (block) => block,
  cauchy: (block) => block,
  jerasure: (block, data, parity) => (block === data + parity - 1 ? INFINITY : block),
  zfec: zfecPoint,
  snapraid(block, data) {
    if (block < data) return gf256.invert(gf256.power(block));
    return [INFINITY, 0][block - data] ?? gf256.power(block - data - 1);
  },
};

/** The scales follow from the matrix's first row and column. */
export function cauchyFormOf(
  name: MatrixName,
  data: number,
  parity: number,
): CauchyForm | undefined {
  const pointOf = POINTS[name];
  if (!pointOf) return undefined;
  const points = range(0, data + parity).map((block) => pointOf(block, data, parity));
  const entry = ENTRIES[name](data, parity);
  const product = (row: number, column: number): number => {
    const point = points[data + row];
    return gf256.multiply(entry(row, column), point === INFINITY ? 1 : point ^ points[column]);
  };
  const scales = points.map((_, block) =>
    block < data ? product(0, block) : divide(product(block - data, 0), product(0, 0)),
  );
  return { points, scales };
}

/** The most data blocks with which a matrix is MDS at this much parity. */
export function mostMdsData(name: MatrixName, parity: number): number {
  if (name === 'snapraid') return parity <= 6 ? 251 : 0;
  if (name !== 'isal-rs' || parity <= 3) return 256 - parity;
  // Plain powers g^(r*c) have singular submatrices past these limits, found by trying them all.
  if (parity === 4) return 21;
  if (parity === 5) return 5;
  return parity <= 21 ? 4 : 3;
}
