// Circuits that take a polynomial's values at k points to its values at others, its degree being
// below k. That is the `backblaze` matrix, with the data at 0 to k - 1 and the parity after them.
// A search tries three ways to make the problem smaller, and ends each with a matrix (bases.ts).
import { gf256 } from '../algebra/word-ring';
import { waysToMultiply } from './bases';
import { cheapest, type Wiring } from './circuit';

type Points = readonly number[];

const divide = (a: number, b: number): number => gf256.multiply(a, gf256.invert(b));

/** The polynomial that is zero at just these points, at x. */
function vanishing(points: Points, x: number): number {
  return points.reduce((product, point) => gf256.multiply(product, x ^ point), 1);
}

function lagrange(known: Points, x: number): number[] {
  return known.map((point) => {
    const others = known.filter((other) => other !== point);
    return divide(vanishing(others, x), vanishing(others, point));
  });
}

const found = new Map<string, Wiring>();

export function interpolation(known: Points, wanted: Points): Wiring {
  const key = `${known} ${wanted}`;
  if (!found.has(key)) found.set(key, cheapest(known.length, waysFor(known, wanted)));
  return found.get(key) as Wiring;
}

function waysFor(known: Points, wanted: Points): Wiring[] {
  const ways = waysToMultiply(wanted.map((x) => lagrange(known, x)));
  if (known.length === 1 || wanted.length === 1) return ways;
  if (known.length % 2 === 1) return [...ways, extended(known, wanted), peeled(known, wanted)];
  const gaps = wanted.slice(1).map((x) => x ^ wanted[0]);
  const pairing = gaps.filter((gap) => known.every((point) => known.includes(point ^ gap)));
  return [...ways, ...pairing.slice(0, 3).map((gap) => halved(known, wanted, gap))];
}

/**
 * Where p + d is a known point whenever p is, y = x² + dx is the same at both, and
 *
 *   f(x) = f0(y) + (x / d) * f1(y),    with f0 and f1 of half the degree.
 *
 * A pair of values a = f(p) and b = f(p + d) gives f1 = a + b and f0 = a + (p / d) * f1. That leaves
 * two problems of half the size, and a pair of outputs takes one product more. Repeated, this is the
 * additive FFT.
 */
function halved(known: Points, wanted: Points, d: number): Wiring {
  const y = (x: number): number => gf256.multiply(x, x ^ d);
  const firsts = known.filter((p) => p < (p ^ d));
  const ys = [...new Set(wanted.map(y))];
  const half = interpolation(firsts.map(y), ys);
  return (gates, values) => {
    const [a, b] = [0, d].map((gap) => firsts.map((p) => values[known.indexOf(p ^ gap)]));
    const odd = firsts.map((_, at) => gates.add(a[at], b[at]));
    const even = firsts.map((p, at) => gates.add(a[at], gates.times(divide(p, d), odd[at])));
    const [f0, f1] = [half(gates, even), half(gates, odd)];
    return wanted.map((x) => {
      const at = ys.indexOf(y(x));
      const first = wanted.includes(x ^ d) ? Math.min(x, x ^ d) : x;
      const value = gates.add(f0[at], gates.times(divide(first, d), f1[at]));
      return x === first ? value : gates.add(value, f1[at]);
    });
  };
}

/** An odd count becomes even when the first output joins the known points. */
function extended(known: Points, [next, ...others]: Points): Wiring {
  const [first, rest] = [interpolation(known, [next]), interpolation([...known, next], others)];
  return (gates, values) => {
    const [value] = first(gates, values);
    return [value, ...rest(gates, [...values, value])];
  };
}

/**
 * Or when the last point p is left out. If g goes through the others, and w is zero on them, then
 * f = g + (f(p) + g(p)) * w / w(p).
 */
function peeled(known: Points, wanted: Points): Wiring {
  const [others, last] = [known.slice(0, -1), known[known.length - 1]];
  const throughOthers = interpolation(others, [last, ...wanted]);
  return (gates, values) => {
    const [atLast, ...g] = throughOthers(gates, values.slice(0, -1));
    const miss = gates.add(values[others.length], atLast);
    return wanted.map((x, at) =>
      gates.add(g[at], gates.times(divide(vanishing(others, x), vanishing(others, last)), miss)),
    );
  };
}
