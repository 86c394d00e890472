// CRC-32C and CRC-64/NVME in plain JavaScript: for the `js` kernel, and for a few bytes at a time.
import { readUint32 } from '../support/bytes';

/** Reflected polynomials, as low and high halves. */
const POLYNOMIALS = { 32: [0x82f63b78, 0], 64: [0xac4bc9b5, 0x9a6c9329] } as const;
const tablesByWidth: { [Bits in 32 | 64]?: Int32Array } = {};

/** Entry 2 * (256 * n + b), and its high half next to it, is the byte b and then n zero bytes. */
function tablesFor(bits: 32 | 64): Int32Array {
  const known = tablesByWidth[bits];
  if (known) return known;
  const tables = new Int32Array(2 * 256 * 4);
  for (let byte = 0; byte < 256; byte++) {
    for (let shifts = 1, low = byte, high = 0; shifts <= 32; shifts++) {
      const mask = -(low & 1);
      low = ((low >>> 1) | (high << 31)) ^ (mask & POLYNOMIALS[bits][0]);
      high = (high >>> 1) ^ (mask & POLYNOMIALS[bits][1]);
      if (shifts % 8 === 0) tables.set([low, high], 2 * (256 * (shifts / 8 - 1) + byte));
    }
  }
  tablesByWidth[bits] = tables;
  return tables;
}

/**
 * Continues the checksum at `place`, which starts as zero; a 64-bit one has its high half after it.
 * A 32-bit CRC is a 64-bit one whose high half stays zero, so one loop serves both.
 */
export function advanceInJavaScript(
  bits: 32 | 64,
  bytes: Uint8Array,
  sums: Uint32Array,
  place: number,
): void {
  const tables = tablesFor(bits);
  let low = ~sums[place];
  let high = bits === 64 ? ~sums[place + 1] : 0;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    const a = 1536 + 2 * ((low ^ bytes[at]) & 0xff);
    const b = 1024 + 2 * (((low >> 8) ^ bytes[at + 1]) & 0xff);
    const c = 512 + 2 * (((low >> 16) ^ bytes[at + 2]) & 0xff);
    const d = 2 * ((low >>> 24) ^ bytes[at + 3]);
    low = high ^ tables[a] ^ tables[b] ^ tables[c] ^ tables[d];
    high = tables[a + 1] ^ tables[b + 1] ^ tables[c + 1] ^ tables[d + 1];
  }
  for (; at < bytes.length; at++) {
    const entry = 2 * ((low ^ bytes[at]) & 0xff);
    low = ((low >>> 8) | (high << 24)) ^ tables[entry];
    high = (high >>> 8) ^ tables[entry + 1];
  }
  sums[place] = ~low;
  if (bits === 64) sums[place + 1] = ~high;
}

/** Without the high halves, so that it takes half as much of the cache. */
const TABLES_32 = tablesFor(32).filter((_, at) => at % 2 === 0);

/** Advances the raw register of a CRC-32C, which is the checksum inverted, by a 32-bit word. */
export function crc32cWord(register: number, word: number): number {
  const mixed = register ^ word;
  return (
    TABLES_32[768 | (mixed & 0xff)] ^
    TABLES_32[512 | ((mixed >> 8) & 0xff)] ^
    TABLES_32[256 | ((mixed >> 16) & 0xff)] ^
    TABLES_32[mixed >>> 24]
  );
}

/** The CRC-32C of a few bytes, where crossing into the addon would cost more. */
export function crc32c(bytes: Uint8Array, start = 0, end = bytes.length): number {
  let register = -1;
  let at = start;
  for (; at + 4 <= end; at += 4) register = crc32cWord(register, readUint32(bytes, at));
  for (; at < end; at++) register = (register >>> 8) ^ TABLES_32[(register ^ bytes[at]) & 0xff];
  return ~register >>> 0;
}

/** The CRC-64/NVME of a few bytes. */
export function crc64(bytes: Uint8Array): bigint {
  const halves = new Uint32Array(2);
  advanceInJavaScript(64, bytes, halves, 0);
  return wideOf(halves);
}

const POLYNOMIAL_64 = wideOf(POLYNOMIALS[64]);
const ONE_64 = 1n << 63n;
let lastShift = { length: 0, power: ONE_64 };

export function wideOf(halves: ArrayLike<number>): bigint {
  return (BigInt(halves[1]) << 32n) | BigInt(halves[0]);
}

function multiply64(a: bigint, b: bigint): bigint {
  let product = 0n;
  for (let [bit, shifted] = [ONE_64, b]; bit > 0n; bit >>= 1n) {
    if (a & bit) product ^= shifted;
    shifted = shifted & 1n ? (shifted >> 1n) ^ POLYNOMIAL_64 : shifted >> 1n;
  }
  return product;
}

/**
 * Makes `first` the CRC-64 of its message followed by that of `second`, which has `length` bytes:
 * crc(A B) = crc(A) * x^(8 * length) + crc(B). Each is a low half and a high one.
 */
export function joinCrc64(first: Uint32Array, second: Uint32Array, length: number): void {
  if (length === 0) return;
  if (length !== lastShift.length) {
    let power = ONE_64;
    for (let [rest, square] = [length, ONE_64 >> 8n]; rest > 0; rest = Math.floor(rest / 2)) {
      if (rest % 2 === 1) power = multiply64(power, square);
      square = multiply64(square, square);
    }
    lastShift = { length, power };
  }
  const joined = multiply64(wideOf(first), lastShift.power) ^ wideOf(second);
  first.set([Number(joined & 0xffffffffn), Number(joined >> 32n)]);
}

export function checksumText(checksum: bigint): string {
  return checksum.toString(16).padStart(16, '0');
}
