// Reading the fields of a spec, and the limits that all codes share.
import { isOddPrime } from '../algebra/integers';
import { checkInteger, checkKeys, type Fields } from '../checks';
import { mismatch, ShardwrightError } from '../errors';

export const MAX_DISKS = 4096;
export const MAX_BLOCKS = 65_536;
export const MAX_PRIME = 4093;
const MAX_PACKET_SIZE = 1 << 24;
/** Planning takes time and memory in proportion to the terms of a code's equations. */
export const MAX_TERMS = 1 << 22;
/** Of a matrix that is eliminated. */
export const MAX_MATRIX_ENTRIES = 2 ** 26;

export function invalidSpec(message: string): ShardwrightError {
  return new ShardwrightError('ERR_INVALID_SPEC', message);
}

export function allowFields(spec: Fields, ...names: string[]): void {
  checkKeys(spec, `a ${spec.code} spec`, ['code', ...names], 'ERR_INVALID_SPEC');
}

export function specInteger(value: unknown, name: string, min: number, max: number): number {
  return checkInteger(value, name, min, max, 'ERR_INVALID_SPEC');
}

export function specPrime(value: unknown, name: string): number {
  if (typeof value === 'number' && value <= MAX_PRIME && isOddPrime(value)) return value;
  throw mismatch('ERR_INVALID_SPEC', name, `an odd prime up to ${MAX_PRIME}`, value);
}

/** Visits holes too, which `map` would skip. */
export function specArray<Item>(
  value: unknown,
  name: string,
  [min, max]: readonly [number, number],
  readItem: (item: unknown, name: string) => Item,
): Item[] {
  if (!Array.isArray(value) || value.length < min || value.length > max) {
    const length = min === max ? min : `${min} to ${max}`;
    throw mismatch('ERR_INVALID_SPEC', name, `an array of ${length}`, value);
  }
  return Array.from(value, (item, index) => readItem(item, `${name}[${index}]`));
}

export function specMatrix(
  value: unknown,
  name: string,
  [rows, columns]: readonly [number, number],
  maxEntry: number,
): number[][] {
  if (!Array.isArray(value))
    throw mismatch(
      'ERR_INVALID_SPEC',
      name,
      `a matrix: ${rows} arrays of ${columns} integers`,
      value,
    );
  return specArray(value, name, [rows, rows], (row, rowName) =>
    specArray(row, rowName, [columns, columns], (entry, entryName) =>
      specInteger(entry, entryName, 0, maxEntry),
    ),
  );
}

export function withDefault(value: unknown, fallback: unknown): unknown {
  return value === undefined ? fallback : value;
}

/** The default is part of the stored format. Larger packets are a little faster, but cost padding. */
export function specPacketSize(value: unknown, packets: number): number {
  const fallback = packets <= 16 ? 512 : packets <= 64 ? 256 : 64;
  return specInteger(withDefault(value, fallback), 'packetSize', 1, MAX_PACKET_SIZE);
}

/** `culprits` names the fields that make the code large. */
export function limitTerms(terms: number, culprits: string): void {
  if (terms <= MAX_TERMS) return;
  throw invalidSpec(
    `this code's equations would have ${Math.ceil(terms)} terms, and the limit for planning ` +
      `is ${MAX_TERMS}; lower ${culprits}`,
  );
}
