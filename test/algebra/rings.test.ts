import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { eliminate, isolates } from '../../lib/algebra/elimination';
import { gf256, gf65536, m17 } from '../../lib/algebra/word-ring';
import { ringColumns } from '../reference/code';
import { rank, upTo } from '../reference/gf2';
import { ringNamed } from '../reference/rings';
import { SEEDED } from '../support/random';

describe.each([gf256, gf65536(), m17])('$name', (ring) => {
  const reference = ringNamed(ring.name);
  const product = (a: number, b: number) => Number(reference.multiply(BigInt(a), BigInt(b)));
  const anyWord = fc.nat(2 ** reference.degree - 1);
  // Multiples of M_17's two factors are its zero divisors, which chance alone would rarely draw.
  const multiple = fc.tuple(fc.constantFrom(0x139, 0x1d7), fc.nat(255));
  const element = fc.oneof(
    fc.nat(1),
    anyWord,
    multiple.map(([a, b]) => product(a, b) % 2 ** reference.degree),
  );

  test('multiplies and adds multiples as the reference does', () => {
    const property = fc.property(element, element, element, (a, b, c) => {
      const target = Uint16Array.of(c);
      ring.addScaled(target, Uint16Array.of(b), a);
      expect([ring.multiply(a, b), target[0]]).toEqual([product(a, b), product(a, b) ^ c]);
    });
    fc.assert(property, SEEDED);
  });

  test('inverts units, and other elements as far as they can be', () => {
    const property = fc.property(element, (a) => {
      const isUnit = rank(ringColumns(reference, [BigInt(a)])) === reference.degree;
      const unit = product(a, ring.invert(a));
      expect([unit === 1, product(unit, a)]).toEqual([isUnit, a]);
    });
    fc.assert(property, SEEDED);
  });

  test('logarithms undo powers', () => {
    const property = fc.property(fc.nat(200_000), (exponent) => {
      expect(ring.power(exponent)).toBe(Number(reference.alpha(exponent)));
      expect(ring.logarithm(ring.power(exponent))).toBe(exponent % ring.order);
    });
    fc.assert(property, SEEDED);
    expect(ring.logarithm(0)).toBeUndefined();
  });

  test('elimination solves for exactly the unknowns that the rank over GF(2) determines', () => {
    const three = fc.array(element, { minLength: 3, maxLength: 3 });
    const property = fc.property(
      fc.array(three, { minLength: 1, maxLength: 4 }),
      three,
      (matrix, unknowns) => {
        const rows = matrix.map((row) =>
          Uint16Array.of(
            ...row,
            row.reduce((sum, a, at) => sum ^ product(a, unknowns[at]), 0),
          ),
        );
        const pivots = eliminate(ring, rows, 3);
        const columns = upTo(3).map((at) =>
          ringColumns(
            reference,
            matrix.map((row) => BigInt(row[at])),
          ),
        );
        pivots.forEach((pivot, at) => {
          const gained = rank(columns.flat()) - rank(columns.toSpliced(at, 1).flat());
          const solved = pivot && isolates(pivot, at, 3) ? pivot[3] : undefined;
          expect(solved).toBe(gained === reference.degree ? unknowns[at] : undefined);
        });
      },
    );
    fc.assert(property, { ...SEEDED, numRuns: 500 });
  });
});

test('modulo M_17, a column with no unit in it can still be solved', () => {
  const rows = [0x139, 0x1d7].map((factor) => Uint16Array.of(factor, m17.multiply(factor, 0xbeef)));
  expect(eliminate(m17, rows, 1)).toEqual([Uint16Array.of(1, 0xbeef)]);
});
