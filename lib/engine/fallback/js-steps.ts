// The steps in plain JavaScript, four bytes at a time. A cell is a run of `count` 32-bit integers
// in `memory`, starting at cell * stride.

import { cauchyDot } from '../../algebra/cauchy';
import { type DotStep, NONE, type Step, type SyndromeStep } from '../../algebra/steps';
import { timesX, type WordRing } from '../../algebra/word-ring';
import { transform } from './js-transform';

export interface Tile {
  readonly memory: Int32Array;
  readonly stride: number;
  readonly count: number;
}

/** The longest `count` of a tile. */
export const MAX_TILE_INTEGERS = 1024;

const sums = new Int32Array(4 * MAX_TILE_INTEGERS);
const tables = new Int32Array(4 * 256);
const expanded = new WeakMap<Step, DotStep>();
const images = new Int32Array(16);

/** Returns false if it is a compare step that found a difference. */
export function runStep(step: Step, ring: WordRing, tile: Tile): boolean {
  switch (step.kind) {
    case 'xor':
      sums.fill(0, 0, tile.count);
      for (const source of step.sources) addCell(tile, source, 0);
      storeCell(tile, step.target, 0);
      return true;
    case 'circuit':
      return runStep(step.plain, ring, tile);
    case 'dot':
      dot(step, ring, tile);
      return true;
    case 'cauchy':
      if (!expanded.has(step)) expanded.set(step, cauchyDot(ring, step));
      return runStep(expanded.get(step) as DotStep, ring, tile);
    case 'syndrome':
      syndrome(step, ring, tile);
      return true;
    case 'transform':
      transform(step, ring, tile);
      return true;
    case 'compare':
      return areEqual(tile, step.left, step.right);
  }
}

function addCell({ memory, stride, count }: Tile, cell: number, to: number): void {
  const from = cell * stride;
  for (let index = 0; index < count; index++) sums[to + index] ^= memory[from + index];
}

function storeCell({ memory, stride, count }: Tile, cell: number, from: number): void {
  if (cell !== NONE) memory.set(sums.subarray(from, from + count), cell * stride);
}

function areEqual({ memory, stride, count }: Tile, left: number, right: number): boolean {
  for (let index = 0; index < count; index++) {
    if (memory[left * stride + index] !== memory[right * stride + index]) return false;
  }
  return true;
}

/** Multiplies each of the words in an integer by x: the overflowing bits select the modulus. */
function advance(words: number, wordBytes: number): number {
  return wordBytes === 1
    ? ((words & 0x7f7f7f7f) << 1) ^ Math.imul((words >>> 7) & 0x01010101, 0x1d)
    : ((words & 0x7fff7fff) << 1) ^ Math.imul((words >>> 15) & 0x00010001, 0xffff);
}

function multiply(words: number, factor: number, wordBytes: number): number {
  let product = 0;
  for (let rest = factor, shifted = words; rest !== 0; rest >>= 1) {
    if (rest & 1) product ^= shifted;
    shifted = advance(shifted, wordBytes);
  }
  return product;
}

function syndrome(step: SyndromeStep, { wordBytes }: WordRing, tile: Tile): void {
  const { memory, stride, count } = tile;
  const q = count; // P's sums come first, then Q's.
  sums.fill(0, 0, 2 * count);
  for (const term of step.terms.toReversed()) {
    const from = term * stride;
    for (let index = 0; index < count; index++) {
      const data = term === NONE ? 0 : memory[from + index];
      sums[index] ^= data;
      sums[q + index] = advance(sums[q + index], wordBytes) ^ data;
    }
  }
  for (const cell of step.pOnly) addCell(tile, cell, 0);
  for (const cell of step.qOnly) addCell(tile, cell, q);
  for (let index = 0; index < count; index++) {
    const reduced = sums[q + index] ^ multiply(sums[index], step.a, wordBytes);
    sums[q + index] = multiply(reduced, step.b, wordBytes);
    if (step.carry) sums[index] ^= sums[q + index];
  }
  storeCell(tile, step.p, 0);
  storeCell(tile, step.q, q);
}

/**
 * A table entry holds one byte's products for several outputs side by side, four of 8 bits or two
 * of 16, so one look-up serves them all. The sums are sorted back into outputs at the end.
 */
function dot(step: DotStep, ring: WordRing, tile: Tile): void {
  const bits = 8 * ring.wordBytes;
  const lanes = 32 / bits;
  for (let first = 0; first < step.outputs.length; first += lanes) {
    const rows = step.coefficients.slice(first, first + lanes);
    sums.fill(0, 0, lanes * tile.count);
    // As many inputs to a pass as there are lanes: their tables are then four in all.
    for (let input = 0; input < step.inputs.length; input += lanes) {
      for (let at = 0; at < lanes; at++) fillTables(ring, rows, input + at, at * ring.wordBytes);
      const start = (at: number): number => (step.inputs[input + at] ?? 0) * tile.stride;
      if (bits === 8) addByteProducts(tile, start(0), start(1), start(2), start(3));
      else addWordProducts(tile, start(0), start(1));
    }
    for (let lane = 0; lane < rows.length; lane++) {
      storeLane(tile, step.outputs[first + lane], step.addends[first + lane], bits, lane);
    }
  }
}

/** One table for each byte of a word. The map is linear, so each bit doubles what is filled.
 * An input past the last gets zeros. */
function fillTables(
  ring: WordRing,
  rows: readonly Uint16Array[],
  input: number,
  firstTable: number,
): void {
  const bits = 8 * ring.wordBytes;
  images.fill(0);
  for (let lane = 0; lane < rows.length; lane++) {
    for (let bit = 0, image = rows[lane][input] ?? 0; bit < bits; bit++) {
      images[bit] |= image << (bits * lane);
      image = timesX(image, ring.modulus);
    }
  }
  for (let bit = 0; bit < bits; bit++) {
    const table = 256 * (firstTable + (bit >> 3));
    const half = 1 << (bit & 7);
    for (let low = 0; low < half; low++)
      tables[table + half + low] = tables[table + low] ^ images[bit];
  }
}

function addByteProducts(
  { memory, count }: Tile,
  startA: number,
  startB: number,
  startC: number,
  startD: number,
): void {
  const [table, sum] = [tables, sums]; // V8 reads locals much faster.
  for (let index = 0; index < count; index++) {
    const a = memory[startA + index];
    const b = memory[startB + index];
    const c = memory[startC + index];
    const d = memory[startD + index];
    const at = index << 2;
    sum[at] ^=
      table[a & 255] ^ table[256 | (b & 255)] ^ table[512 | (c & 255)] ^ table[768 | (d & 255)];
    sum[at | 1] ^=
      table[(a >> 8) & 255] ^
      table[256 | ((b >> 8) & 255)] ^
      table[512 | ((c >> 8) & 255)] ^
      table[768 | ((d >> 8) & 255)];
    sum[at | 2] ^=
      table[(a >> 16) & 255] ^
      table[256 | ((b >> 16) & 255)] ^
      table[512 | ((c >> 16) & 255)] ^
      table[768 | ((d >> 16) & 255)];
    sum[at | 3] ^=
      table[a >>> 24] ^ table[256 | (b >>> 24)] ^ table[512 | (c >>> 24)] ^ table[768 | (d >>> 24)];
  }
}

function addWordProducts({ memory, count }: Tile, startA: number, startB: number): void {
  const [table, sum] = [tables, sums];
  for (let index = 0; index < count; index++) {
    const a = memory[startA + index];
    const b = memory[startB + index];
    const at = index << 1;
    sum[at] ^=
      table[a & 255] ^
      table[256 | ((a >> 8) & 255)] ^
      table[512 | (b & 255)] ^
      table[768 | ((b >> 8) & 255)];
    sum[at | 1] ^=
      table[(a >> 16) & 255] ^
      table[256 | (a >>> 24)] ^
      table[512 | ((b >> 16) & 255)] ^
      table[768 | (b >>> 24)];
  }
}

function storeLane(tile: Tile, output: number, addend: number, bits: number, lane: number): void {
  const { memory, stride, count } = tile;
  const shift = bits * lane;
  for (let index = 0; index < count; index++) {
    const value =
      bits === 8
        ? ((sums[4 * index] >> shift) & 0xff) |
          (((sums[4 * index + 1] >> shift) & 0xff) << 8) |
          (((sums[4 * index + 2] >> shift) & 0xff) << 16) |
          ((sums[4 * index + 3] >> shift) << 24)
        : ((sums[2 * index] >> shift) & 0xffff) | ((sums[2 * index + 1] >> shift) << 16);
    memory[output * stride + index] =
      addend === NONE ? value : value ^ memory[addend * stride + index];
  }
}
