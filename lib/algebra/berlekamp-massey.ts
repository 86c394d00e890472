// Which points a Reed-Solomon code's errors are at, from its syndromes s_i = Σ e_j * x_j^i.
import { range } from './integers';
import type { WordRing } from './word-ring';

/** The point that extends a field. An error there shows in the last syndrome alone. */
export const INFINITY = -1;

/** The places among `points` of the errors, if there are at most half as many as syndromes. */
export function errorPlaces(
  field: WordRing,
  syndromes: Uint16Array,
  points: readonly number[],
): number[] | undefined {
  const most = syndromes.length >> 1;
  const finite = rootsAmong(field, shortestRecurrence(field, syndromes, most), points);
  const infinite = points.indexOf(INFINITY);
  if (finite || infinite < 0) return finite;
  const others = shortestRecurrence(field, syndromes.subarray(0, -1), most - 1);
  return rootsAmong(field, others, points)?.concat(infinite);
}

/**
 * The least L with c_0 = 1 and Σ c_l * s_(i-l) = 0 for all i ≥ L, after Massey (1969). Those c are
 * the coefficients of Π (x + x_j), from the highest power down. Undefined if L is more than `most`.
 */
function shortestRecurrence(
  field: WordRing,
  sequence: Uint16Array,
  most: number,
): Uint16Array | undefined {
  const current = new Uint16Array(sequence.length + 2).fill(1, 0, 1);
  // The recurrence from before the length last grew, where it failed, and by how much.
  let [earlier, failedAt, earlierMiss] = [current.slice(0, 1), -1, 1];
  let length = 0;
  for (let at = 0; at < sequence.length && length <= most; at++) {
    let miss = 0;
    for (let lag = 0; lag <= length; lag++)
      miss ^= field.multiply(current[lag], sequence[at - lag]);
    if (miss === 0) continue;
    const before = current.slice(0, length + 1);
    const factor = field.multiply(miss, field.invert(earlierMiss));
    field.addScaled(current.subarray(at - failedAt), earlier, factor);
    if (2 * length <= at)
      [earlier, failedAt, earlierMiss, length] = [before, at, miss, at + 1 - length];
  }
  return length <= most ? current.subarray(0, length + 1) : undefined;
}

/** Undefined unless all of the polynomial's roots are among the points. */
function rootsAmong(
  field: WordRing,
  polynomial: Uint16Array | undefined,
  points: readonly number[],
): number[] | undefined {
  if (!polynomial) return undefined;
  const valueAt = (point: number): number =>
    polynomial.reduce((sum, coefficient) => field.multiply(sum, point) ^ coefficient, 0);
  const places = range(0, points.length).filter(
    (place) => points[place] !== INFINITY && valueAt(points[place]) === 0,
  );
  return places.length === polynomial.length - 1 ? places : undefined;
}
