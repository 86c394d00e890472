// CRC-32C and CRC-64/NVME: in the addon, off the main thread, or else in plain JavaScript.
import { nextTurn } from './host';
import { addonOrWarn } from './loader';
import { inLane } from './slices';

/** Reflected polynomials, as low and high halves. */
const POLYNOMIALS = { 32: [0x82f63b78, 0], 64: [0xac4bc9b5, 0x9a6c9329] } as const;
const tablesByWidth: { [Bits in 32 | 64]?: Int32Array } = {};
const BYTES_PER_TURN = 2 ** 21;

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

/** A 32-bit CRC is a 64-bit one whose high half stays zero, so one loop serves both. */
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

const oneSum = new Uint32Array(1);

/** Continues a CRC-32C over a few bytes, where crossing into the addon would cost more. */
export function crc32c(bytes: Uint8Array, soFar = 0): number {
  oneSum[0] = soFar;
  advanceInJavaScript(32, bytes, oneSum, 0);
  return oneSum[0];
}

/**
 * `ranges` holds triples: an offset and a length in `bytes`, and the place in `sums` of the
 * checksum that they continue. A checksum starts as zero; a 64-bit one takes two places, the low
 * half first. Neither array may be a caller's, as another thread works on them in place.
 */
export async function advanceSums(
  bits: 32 | 64,
  bytes: Uint8Array,
  ranges: readonly number[],
  sums: Uint32Array,
): Promise<void> {
  const addon = addonOrWarn();
  if (addon) {
    const best = addon.checksumKernels.length - 1;
    await inLane(addon, () => addon.startDigest(best, bits, bytes, Uint32Array.from(ranges), sums));
    return;
  }
  for (let at = 0, sinceTurn = 0; at < ranges.length; at += 3) {
    const [offset, length, place] = [ranges[at], ranges[at + 1], ranges[at + 2]];
    advanceInJavaScript(bits, bytes.subarray(offset, offset + length), sums, place);
    sinceTurn += length;
    if (sinceTurn < BYTES_PER_TURN) continue;
    await nextTurn();
    sinceTurn = 0;
  }
}
