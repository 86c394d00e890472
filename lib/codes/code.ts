// What every code states about itself. A code is mathematics only: it touches no buffer.
import type { WordRing } from '../algebra/word-ring';
import type { Spec } from './spec';

/**
 * The sum of coefficient * cell is zero. Packet p of block b is cell b * packets + p. Cells past
 * the last block's are auxiliary: sums that several equations share, and that nobody stores.
 */
export interface Equation {
  readonly cells: ArrayLike<number> & Iterable<number>;
  /** None is zero. Absent when all are 1. */
  readonly coefficients?: ArrayLike<number> & Iterable<number>;
}

/** Equations over much the same cells, which are best solved together. */
export type Check = readonly Equation[];

export interface System {
  readonly ring: WordRing;
  readonly blocks: number;
  readonly packets: number;
  readonly auxiliaryCells: number;
  /** In order of preference: the planner uses no later check while earlier ones are enough. */
  readonly checks: readonly Check[];
}

/** The same equations with whole blocks as symbols: a row holds one ring element for each block. */
export interface RingMatrix {
  readonly ring: string;
  readonly rows: bigint[][];
}

/** The losses that a code is built to survive: any `disks` disks, and any `sectors` blocks more. */
export interface Tolerance {
  readonly disks: number;
  readonly sectors: number;
  /** False where that depends on coefficients that the caller chose. */
  readonly proven: boolean;
}

export interface Layout {
  readonly rows: number;
  readonly disks: number;
  /** Ascending. */
  readonly parityBlocks: readonly number[];
  /** The parity blocks that protect more than their own row. */
  readonly globalParityBlocks: readonly number[];
  readonly tolerance: Tolerance;
}

export interface Code extends Layout {
  /** With every default filled in. */
  readonly spec: Spec;
  /** Undefined where a block is a plain run of words. */
  readonly packetSize: number | undefined;
  readonly blockMultiple: number;
  /** Apart from the rest, because it may be large, and checking a spec should be quick. */
  buildSystem(): System;
  buildRingMatrix?(): RingMatrix;
}

/** Drops the zero terms, and the coefficients themselves if all that remain are 1. */
export function equationOf(cells: readonly number[], coefficients: readonly number[]): Equation {
  const kept = cells.filter((_, term) => coefficients[term] !== 0);
  const factors = coefficients.filter(Boolean);
  return factors.every((factor) => factor === 1)
    ? { cells: Int32Array.from(kept) }
    : { cells: Int32Array.from(kept), coefficients: Uint16Array.from(factors) };
}

/** One row of data blocks followed by parity blocks. */
export function singleRow(data: number, parity: number, proven = true): Layout {
  return {
    rows: 1,
    disks: data + parity,
    parityBlocks: Array.from({ length: parity }, (_, index) => data + index),
    globalParityBlocks: [],
    tolerance: { disks: parity, sectors: 0, proven },
  };
}

export function dataBlocksOf(layout: Layout): number[] {
  const parity = new Set(layout.parityBlocks);
  const data: number[] = [];
  for (let block = 0; block < layout.rows * layout.disks; block++) {
    if (!parity.has(block)) data.push(block);
  }
  return data;
}
