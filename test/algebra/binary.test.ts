import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isInvertible } from '../../lib/algebra/bit-matrix';
import { addBits, firstBit, flipBit, hasBit, newBitset } from '../../lib/algebra/bitset';
import {
  allOnes,
  degreeOf,
  exponentsOf,
  greatestCommonDivisor,
  multiplyModulo,
} from '../../lib/algebra/polynomial';
import { bit, rank, upTo } from '../reference/gf2';
import { ringNamed } from '../reference/rings';
import { sorted } from '../support/patterns';
import { SEEDED } from '../support/random';

const exponents = fc.uniqueArray(fc.nat(99)).map(sorted);

test('a polynomial has the degree and the terms that it was made of', () => {
  const property = fc.property(exponents, (terms) => {
    const polynomial = terms.reduce((sum, exponent) => sum | bit(exponent), 0n);
    expect([degreeOf(polynomial), exponentsOf(polynomial)]).toEqual([terms.at(-1) ?? -1, terms]);
  });
  fc.assert(property, SEEDED);
});

test('products modulo M_73 are those of the reference', () => {
  const ring = ringNamed('m73');
  const element = fc.bigInt(0n, bit(72) - 1n);
  const property = fc.property(element, element, (a, b) => {
    expect(multiplyModulo(a, b, allOnes(73))).toBe(ring.multiply(a, b));
  });
  fc.assert(property, SEEDED);
});

test("finds M_17's factors", () => {
  expect(greatestCommonDivisor(allOnes(17), 0x139n << 5n)).toBe(0x139n);
  expect(greatestCommonDivisor(0x1d7n, allOnes(17))).toBe(0x1d7n);
  expect(greatestCommonDivisor(allOnes(17), 0x11dn)).toBe(1n);
});

test('a bit matrix is invertible when it has full rank', () => {
  for (const entries of upTo(512)) {
    const matrix = [0, 3, 6].map((shift) => BigInt((entries >> shift) & 7));
    expect(isInvertible(matrix)).toBe(rank(matrix) === 3);
  }
});

test('the sum of two bitsets has the bits that just one of them has', () => {
  const property = fc.property(exponents, exponents, (a, b) => {
    const [sum, other] = [newBitset(100), newBitset(100)];
    for (const index of a) flipBit(sum, index);
    for (const index of b) flipBit(other, index);
    addBits(sum, other);
    const expected = upTo(100).filter((index) => a.includes(index) !== b.includes(index));
    expect(upTo(100).filter((index) => hasBit(sum, index))).toEqual(expected);
    expect(firstBit(sum)).toBe(expected[0] ?? -1);
  });
  fc.assert(property, SEEDED);
});
