// Cones: the sets of binary matrices that make a RAID-6 code (Jackson, Rumynin and Zaboronski).
import {
  addBitMatrices,
  type BitMatrix,
  findConeFlaw as findFlaw,
  isInvertible,
  toBitMatrix,
} from '../algebra/bit-matrix';
import { isOddPrime, range } from '../algebra/integers';
import { allOnes, exponentsOf, monomial, remainder } from '../algebra/polynomial';
import { checkInteger } from '../checks';
import { isExtensible } from '../codes/cyclic';
import { specInteger, specMatrix } from '../codes/fields';
import { MAX_CONE_SIZE, readBinaryMatrices } from '../codes/packet-raid6';
import { codeOf, messageOf, mismatch, ShardwrightError } from '../errors';

/** A square matrix of zeros and ones, as `matrix[row][column]`. */
export type BinaryMatrix = readonly (readonly number[])[];

/** The extension test is quadratic, and takes a few seconds here. */
const MAX_TESTED_PRIME = 2 ** 18;
const MAX_CONE_ENTRIES = 2 ** 23;

/**
 * Tests for a cone: every matrix is invertible, and so is the sum of any two.
 * @returns `null` for a cone. Otherwise `[i]` for a singular matrix, or `[i, j]` for a singular sum.
 * @throws `ERR_INVALID_ARGUMENT` unless the matrices are binary, square, of one size, and within
 * the limits of a `cone` spec.
 */
export function findConeFlaw(
  matrices: readonly BinaryMatrix[],
): [number] | [number, number] | null {
  return findFlaw(asArgument(() => readBinaryMatrices(matrices)).map(toBitMatrix)) ?? null;
}

/**
 * Theorem 3.2.1's test, which shows g^0, ..., g^(order-1) to be a cone without trying each pair.
 * @returns Whether g^order = 1, and 1 + g^d is invertible for every proper divisor d of `order`.
 * @throws `ERR_INVALID_ARGUMENT` unless `generator` is a square binary matrix of up to 512 rows,
 * and `order` is odd, at least 3 and below 2^32.
 */
export function generatesCone(generator: BinaryMatrix, order: number): boolean {
  const matrix = asArgument(() => {
    const rows = Array.isArray(generator) ? generator.length : 1;
    const size = specInteger(rows, 'the size of generator', 1, MAX_CONE_SIZE);
    return toBitMatrix(specMatrix(generator, 'generator', [size, size], 1));
  });
  if (checkInteger(order, 'order', 3, 2 ** 32 - 1) % 2 === 0) {
    throw mismatch('ERR_INVALID_ARGUMENT', 'order', 'odd', order);
  }
  const identity = range(0, matrix.length).map(monomial);
  const onePlusPower = (exponent: number): BitMatrix =>
    addBitMatrices(identity, power(matrix, exponent));
  // 1 + g^d divides 1 + g^e when d divides e, so the maximal proper divisors speak for all.
  return (
    onePlusPower(order).every((row) => row === 0n) &&
    oddPrimeFactors(order).every((prime) => isInvertible(onePlusPower(order / prime)))
  );
}

/**
 * Theorem 3.3.3's test.
 * @returns Whether the `cyclic` code of this order takes 2 * prime - 1 data disks, not just `prime`.
 * @throws `ERR_INVALID_ARGUMENT` unless `prime` is an odd prime below 2^18.
 */
export function isExtensiblePrime(prime: number): boolean {
  return isExtensible(checkPrime(prime, MAX_TESTED_PRIME));
}

/**
 * Lemma 3.3.2's cone. Where 2 is primitive modulo `prime`, the polynomials modulo
 * 1 + x + ... + x^(prime-1) are a field, so its 2^(prime-1) - 1 non-zero elements are a cone.
 * @param count How many of them to take; by default, all.
 * @returns The `matrices` of a `cone` spec. Matrix i multiplies by the polynomial with bits i + 1.
 * @throws `ERR_INVALID_ARGUMENT` if 2 is not primitive modulo `prime`, or if the matrices would
 * have over 2^23 entries in all.
 */
export function fullCone(prime: number, count?: number): number[][][] {
  const size = checkPrime(prime, MAX_CONE_SIZE + 1) - 1;
  if (orderOfTwo(prime) !== size) {
    const expected = 'one modulo which 2 is primitive, such as 3, 5, 11, 13, 19 or 29';
    throw mismatch('ERR_INVALID_ARGUMENT', 'prime', expected, prime);
  }
  const most = Math.min(2 ** size - 1, Math.floor(MAX_CONE_ENTRIES / size ** 2));
  if (count === undefined && most < 2 ** size - 1) {
    throw new ShardwrightError(
      'ERR_INVALID_ARGUMENT',
      `the full cone of prime ${prime} has 2^${size} - 1 matrices; pass a count of at most ${most}`,
    );
  }
  const taken = count === undefined ? most : checkInteger(count, 'count', 1, most);
  return range(1, taken + 1).map((element) => {
    const matrix = range(0, size).map(() => new Array<number>(size).fill(0));
    for (let column = 0; column < size; column++) {
      const product = remainder(BigInt(element) << BigInt(column), allOnes(prime));
      for (const row of exponentsOf(product)) matrix[row][column] = 1;
    }
    return matrix;
  });
}

/** Runs a reader of spec fields on something that is not part of a spec. */
function asArgument<Value>(read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) !== 'ERR_INVALID_SPEC') throw error;
    throw new ShardwrightError('ERR_INVALID_ARGUMENT', messageOf(error));
  }
}

function checkPrime(value: unknown, max: number): number {
  if (typeof value === 'number' && value <= max && isOddPrime(value)) return value;
  throw mismatch('ERR_INVALID_ARGUMENT', 'prime', `an odd prime up to ${max}`, value);
}

function orderOfTwo(prime: number): number {
  let order = 1;
  for (let residue = 2; residue !== 1; residue = (2 * residue) % prime) order++;
  return order;
}

function oddPrimeFactors(odd: number): number[] {
  const factors: number[] = [];
  let rest = odd;
  for (let divisor = 3; divisor * divisor <= rest; divisor += 2) {
    if (rest % divisor === 0) factors.push(divisor);
    while (rest % divisor === 0) rest /= divisor;
  }
  return rest > 1 ? [...factors, rest] : factors;
}

function power(matrix: BitMatrix, exponent: number): BitMatrix {
  if (exponent === 1) return matrix;
  const half = power(matrix, Math.floor(exponent / 2));
  const square = multiply(half, half);
  return exponent % 2 === 1 ? multiply(square, matrix) : square;
}

function multiply(a: BitMatrix, b: BitMatrix): BitMatrix {
  return a.map((row) => exponentsOf(row).reduce((sum, column) => sum ^ b[column], 0n));
}
