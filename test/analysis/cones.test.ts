import { describe, expect, test } from 'vitest';
import { createCodec } from '../../lib';
import { combinations, isOddPrime, range } from '../../lib/algebra/integers';
import { findConeFlaw, fullCone, generatesCone, isExtensiblePrime } from '../../lib/analysis';
import { expectRefusal, expectRoundTrips } from './helpers';

type Matrix = number[][];

const BAD = 'ERR_INVALID_ARGUMENT';

function square(size: number, entry: (row: number, column: number) => number | boolean): Matrix {
  return range(0, size).map((row) => range(0, size).map((column) => Number(entry(row, column))));
}

/** Multiplication by x modulo a polynomial. */
function companion(modulus: number): Matrix {
  const size = Math.floor(Math.log2(modulus));
  return square(size, (r, c) => (c === size - 1 ? (modulus >> r) & 1 : r === c + 1));
}

function powers(g: Matrix, count: number): Matrix[] {
  const list = [square(g.length, (r, c) => r === c)];
  while (list.length < count) {
    const last = list[list.length - 1];
    list.push(
      square(g.length, (r, c) => g[r].reduce((sum, bit, k) => sum ^ (bit & last[k][c]), 0)),
    );
  }
  return list;
}

describe('findConeFlaw', () => {
  const [one, g, gSquared] = powers(companion(0b111), 3);

  test("passes the paper's five-disk example", () => {
    expect(findConeFlaw([one, g, gSquared])).toBeNull();
  });

  test('names a singular matrix, or a pair with a singular sum', () => {
    expect(findConeFlaw([one, square(2, () => 1)])).toEqual([1]);
    expect(findConeFlaw([one, g, square(2, (r, c) => r !== c)])).toEqual([0, 2]);
  });

  test('refuses what is not a list of binary matrices of one size', () => {
    expectRefusal(() => findConeFlaw([]), BAD, /^matrices must/);
    expectRefusal(() => findConeFlaw([one, [[1]]]), BAD, /^matrices\[1\] must/);
    expectRefusal(() => findConeFlaw([[[2]]]), BAD, /^matrices\[0\]\[0\]\[0\] must/);
  });
});

describe('generatesCone', () => {
  test('passes Sylvester matrices of prime order only', () => {
    const orders = range(1, 10).map((half) => 2 * half + 1);
    const passing = orders.filter((order) => generatesCone(companion(2 ** order - 1), order));
    expect(passing).toEqual(orders.filter(isOddPrime));
  });

  test('passes a composite order, but no multiple or divisor of it', () => {
    const verdicts = [255, 765, 85].map((order) => generatesCone(companion(0x11d), order));
    expect(verdicts).toEqual([true, false, false]);
  });

  test('agrees with the pairwise test for every modulus of degree 2 to 6', () => {
    for (const g of range(4, 128).map(companion)) {
      const list = powers(g, 22);
      for (const order of [3, 5, 7, 9, 15, 21]) {
        const isCyclic = `${list[order]}` === `${list[0]}`;
        expect(generatesCone(g, order)).toBe(isCyclic && !findConeFlaw(list.slice(0, order)));
      }
    }
  });

  test('refuses bad arguments', () => {
    expectRefusal(() => generatesCone(companion(7), 6), BAD, /^order must be odd/);
    expectRefusal(() => generatesCone(companion(7), 1.5), BAD, /^order must/);
    expectRefusal(() => generatesCone([[1, 0]], 3), BAD, /^generator\[0\] must/);
    expectRefusal(() => generatesCone(null as never, 3), BAD, /^generator must/);
  });
});

describe('isExtensiblePrime', () => {
  test('fails for 73 and the Mersenne primes among the first 500', () => {
    const oddPrimes = range(3, 3572).filter(isOddPrime);
    expect(oddPrimes).toHaveLength(499);
    expect(oddPrimes.filter((prime) => !isExtensiblePrime(prime))).toEqual([3, 7, 31, 73, 127]);
  });

  test('agrees with the paper on larger primes', () => {
    expect([8191, 65_537, 121_369].map(isExtensiblePrime)).toEqual([false, true, false]);
  });

  test.each([2, 9, 5.5, Number.NaN, '5', 2 ** 31 - 1])('refuses %s', (value) => {
    expectRefusal(() => isExtensiblePrime(value as number), BAD, /^prime must be an odd prime/);
  });
});

describe('fullCone', () => {
  test.each([3, 5])('of %i rebuilds any two disks', (prime) => {
    const matrices = fullCone(prime);
    expect(matrices).toHaveLength(2 ** (prime - 1) - 1);
    expect(matrices.slice(0, 2)).toEqual(powers(companion(2 ** prime - 1), 2));
    const pairs = combinations(range(0, matrices.length + 2), 2);
    expectRoundTrips({ code: 'cone', matrices, packetSize: 1 }, pairs);
  });

  test('of 11 is a code with 1023 data disks', () => {
    expect(createCodec({ code: 'cone', matrices: fullCone(11) }).disks).toBe(1025);
  });

  test('gives part of a cone that is too large to list', () => {
    expectRefusal(() => fullCone(29), BAD, /2\^28 - 1 matrices; pass a count/);
    expect(findConeFlaw(fullCone(29, 40))).toBeNull();
  });

  test('refuses bad arguments', () => {
    expectRefusal(() => fullCone(17), BAD, /^prime must be one modulo which 2 is primitive/);
    expectRefusal(() => fullCone(9), BAD, /^prime must be an odd prime/);
    expectRefusal(() => fullCone(5, 16), BAD, /^count must be an integer from 1 to 15/);
  });
});
