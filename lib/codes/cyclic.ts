// RAID-6 from cyclic groups (Jackson, Rumynin and Zaboronski): P = Σ d_i and Q = Σ g_i * d_i
// modulo M_N = 1 + x + ... + x^(N-1). Losing d_i and d_j leaves (g_i + g_j) * d_j known, so any two
// disks can be rebuilt as long as every g_i, and the sum of any two, is invertible.
import { oddPrimeFrom, range } from '../algebra/integers';
import { allOnes, greatestCommonDivisor } from '../algebra/polynomial';
import type { Fields } from '../checks';
import { type Code, singleRow } from './code';
import {
  allowFields,
  invalidSpec,
  limitTerms,
  MAX_DISKS,
  MAX_PRIME,
  specInteger,
  specPrime,
  withDefault,
} from './fields';
import type { Spec } from './spec';
import {
  cyclotomicPackets,
  packetFields,
  ringCode,
  ringNamed,
  type SymbolRing,
} from './symbol-ring';

/**
 * Theorem 3.3.3: the N powers of x may be joined by 1 + x, ..., 1 + x^(N-1) exactly when M_N and
 * (x + 1)^N + 1 have no common factor.
 */
export function isExtensible(order: number): boolean {
  let power = 1n;
  for (let factor = 0; factor < order; factor++) power ^= power << 1n;
  return greatestCommonDivisor(allOnes(order), power ^ 1n) === 1n;
}

export function cyclic(fields: Fields): Code {
  allowFields(fields, 'order', 'data', 'packetSize');
  const order = specPrime(withDefault(fields.order, 17), 'order');
  const data = specInteger(fields.data, 'data', 1, MAX_DISKS - 2);
  if (data > order && !isExtensible(order)) {
    throw invalidSpec(
      `data must be at most ${order} for order ${order}; got ${data}. This order cannot be ` +
        `extended, because M_${order} and (x + 1)^${order} + 1 have a common factor`,
    );
  }
  if (data > 2 * order - 1) {
    throw invalidSpec(`data must be at most ${2 * order - 1} for order ${order}; got ${data}`);
  }
  const ring = ringNamed(`m${order}`);
  const spec: Spec = { code: 'cyclic', order, data, ...packetFields(ring, fields.packetSize) };
  return cyclicCode(spec, ring, data);
}

/** EVENODD is the same code, never extended and always in packets. */
export function evenodd(fields: Fields): Code {
  allowFields(fields, 'data', 'prime', 'packetSize');
  const data = specInteger(fields.data, 'data', 1, MAX_PRIME);
  const prime = specPrime(withDefault(fields.prime, oddPrimeFrom(data)), 'prime');
  if (data > prime) throw invalidSpec(`data must be at most the prime, ${prime}; got ${data}`);
  const ring = cyclotomicPackets(prime);
  const spec: Spec = { code: 'evenodd', data, prime, ...packetFields(ring, fields.packetSize) };
  return cyclicCode(spec, ring, data);
}

function cyclicCode(spec: Spec, ring: SymbolRing, data: number): Code {
  limitTerms(3 * (data + 1) * ring.degree, 'data or the prime');
  const weight = (disk: number): bigint =>
    disk < ring.order ? ring.power(disk) : 1n ^ ring.power(disk - ring.order + 1);
  return ringCode(spec, singleRow(data, 2), ring, () => [
    [
      range(0, data + 1).map((disk) => [disk, 1n]),
      [...range(0, data).map((disk) => [disk, weight(disk)] as const), [data + 1, 1n]],
    ],
  ]);
}
