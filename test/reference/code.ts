// A code as nothing but its parity-check matrix over GF(2), with no structure made use of.
import { bit, Span, upTo } from './gf2';
import type { Layout } from './layouts';
import type { Ring } from './rings';

export interface Definition {
  readonly rows: number;
  readonly disks: number;
  readonly parityBlocks: number[];
  readonly layout: Layout;
  /** For each bit of the block's symbol, the set of checks that it takes part in. */
  columns(block: number): bigint[];
}

export class ReferenceCode {
  readonly rows: number;
  readonly disks: number;
  readonly blocks: number[];
  readonly dataBlocks: number[];
  readonly parityBlocks: number[];
  readonly blockMultiple: number;
  readonly #layout: Layout;
  readonly #columns: bigint[][];

  constructor({ rows, disks, parityBlocks, layout, columns }: Definition) {
    this.rows = rows;
    this.disks = disks;
    this.blocks = upTo(rows * disks);
    this.parityBlocks = parityBlocks;
    this.dataBlocks = this.blocks.filter((block) => !parityBlocks.includes(block));
    this.blockMultiple = layout.blockMultiple;
    this.#layout = layout;
    this.#columns = this.blocks.map(columns);
  }

  /** Whether the blocks that are not lost leave just one value for the wanted ones. */
  determines(lost: readonly number[], wanted = lost): boolean {
    const span = new Span();
    const columnsOf = (isWanted: boolean): bigint[] =>
      lost.flatMap((block) => (wanted.includes(block) === isWanted ? this.#columns[block] : []));
    for (const column of columnsOf(false)) span.add(column);
    return columnsOf(true).every((column) => span.add(column));
  }

  /** The whole stripe for these data blocks. */
  encode(data: readonly Uint8Array[]): Uint8Array[] {
    const { bits, place } = this.#layout;
    const stripe = this.blocks.map(
      (block) => data[this.dataBlocks.indexOf(block)] ?? new Uint8Array(data[0].length),
    );
    // Each column carries its own number as a low bit, so a sum tells which columns are in it.
    const unknowns = this.parityBlocks.flatMap((block) => this.#columns[block]);
    const shift = BigInt(unknowns.length);
    const span = new Span();
    for (const [index, column] of unknowns.entries()) span.add((column << shift) | bit(index));

    for (let symbol = 0; symbol < (8 * data[0].length) / bits; symbol++) {
      const places = upTo(bits).map((b) => place(symbol, b));
      let syndrome = 0n;
      for (const block of this.dataBlocks) {
        places.forEach((at, b) => {
          if ((stripe[block][at >> 3] >> (at & 7)) & 1) syndrome ^= this.#columns[block][b];
        });
      }
      const solution = span.reduce(syndrome << shift);
      if (solution >> shift) throw new Error('no parity satisfies the checks');
      [...solution.toString(2)].reverse().forEach((digit, index) => {
        const at = places[index % bits];
        stripe[this.parityBlocks[Math.floor(index / bits)]][at >> 3] |= Number(digit) << (at & 7);
      });
    }
    return stripe;
  }
}

/** The columns of a block that has the given weight in each check over a ring. */
export function ringColumns(ring: Ring, weights: readonly bigint[]): bigint[] {
  const columns = upTo(ring.degree).map(() => 0n);
  weights.forEach((weight, check) => {
    for (let b = 0, term = weight; weight !== 0n && b < ring.degree; b++) {
      columns[b] |= term << BigInt(check * ring.degree);
      term = ring.timesX(term);
    }
  });
  return columns;
}

export function singleRow(data: number, parity: number) {
  return { rows: 1, disks: data + parity, parityBlocks: upTo(parity).map((r) => data + r) };
}
