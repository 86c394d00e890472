// One row of a sector-disk or partial-MDS code (codes/sector-disk.ts). With c(z) = Σ block_j * z^j,
// its m local parities come last and make c zero at 1, ..., x^(m-1). Its shares of the two global
// sums are multiples of c(x^m) and c(1/x), and the engine scales them.
//
// Running sums divide c by 1 + z, and so give the row's XOR and a shorter polynomial at once.
// Horner's rule then needs only shifts: from the top for powers of x, and from the bottom for 1/x.
import { gf256 } from '../algebra/word-ring';
import type { Gates, Signal, Wiring } from './circuit';

/** Each value on the way, where a value is x^shifts times the one before, plus the next term. */
function horner(gates: Gates, terms: readonly Signal[], shifts: number): Signal[] {
  let value: Signal = null;
  return terms.map((term) => {
    for (let shift = 0; shift < shifts; shift++) value = gates.times(2, value);
    value = gates.add(term, value);
    return value;
  });
}

function last(signals: readonly Signal[]): Signal {
  return signals.at(-1) ?? null;
}

const withOneParity: Wiring = (gates, data) => {
  const sums = horner(gates, data, 0);
  return [last(sums), last(horner(gates, sums.toReversed(), 1)), last(horner(gates, sums, 1))];
};

/**
 * Here c = (1 + z) * (s + t * z^d), where s holds the d running sums and t is the second parity.
 * Horner's rule at x divides once more, s = (z + x) * w + r, and c(x) = 0 gives t = r / x^d. So at
 * any other point, c is a multiple of w + r * (1 + (z / x)^d) / (z + x).
 */
const withTwoParities: Wiring = (gates, data) => {
  const sums = horner(gates, data, 0);
  const fromTop = horner(gates, sums.toReversed(), 1);
  const remainder = fromTop.pop() ?? null;
  const d = data.length;
  const power = (exponent: number): number => gf256.power(exponent + 2 * gf256.order);
  const share = (quotient: Signal, exponent: number, scale: number): Signal => {
    const factor = gf256.multiply(1 ^ power((exponent - 1) * d), gf256.invert(power(exponent) ^ 2));
    return gates.add(quotient, gates.times(gf256.multiply(factor, scale), remainder));
  };
  const second = gates.times(power(-d), remainder);
  return [
    gates.add(last(sums), second),
    second,
    share(last(horner(gates, fromTop, 2)), 2, 1),
    // From the bottom, the rule gives w(1/x) times x to its degree.
    share(last(horner(gates, fromTop.toReversed(), 1)), -1, power(d - 2)),
  ];
};

/** By the number of local parities, less one. */
export const ROW_WIRINGS = [withOneParity, withTwoParities];
