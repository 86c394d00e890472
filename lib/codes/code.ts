// What every code states about itself. A code is mathematics only: it touches no buffer.
import { range } from '../algebra/integers';
import type { CircuitFamily, Step } from '../algebra/steps';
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

/** What a program's cells are. */
export interface Cells {
  readonly ring: WordRing;
  readonly blocks: number;
  readonly packets: number;
}

export interface System extends Cells {
  /** Set where the coefficients are bits, and `ring` only says how wide a word is. */
  readonly isBinary?: boolean;
  readonly auxiliaryCells: number;
  /** In order of preference: the planner uses no later check while earlier ones are enough. */
  readonly checks: readonly Check[];
}

/** A code's own way to rebuild, in place of solving its equations. Lists of blocks ascend. */
export interface Algorithm extends Cells {
  /** Those of the lost blocks that the rest determine. */
  solvable(lost: readonly number[]): readonly number[];
  /** Steps that write the `wanted` blocks and no other; undefined if the rest do not determine them. */
  rebuild(
    lost: readonly number[],
    wanted: readonly number[],
    newTemporary: () => number,
  ): Step[] | undefined;
}

/** The same equations with whole blocks as symbols: a row holds one ring element for each block. */
export interface RingMatrix {
  readonly ring: string;
  readonly rows: bigint[][];
}

/**
 * A Reed-Solomon code of one row, by block. Data block c has the weight scale_r * scale_c /
 * (point_r + point_c) in parity block r, where a sum with the point at infinity counts as 1.
 */
export interface CauchyForm {
  readonly points: readonly number[];
  readonly scales: readonly number[];
  /** As in a transform step. */
  readonly isSplit?: boolean;
}

/** The losses that a code is built to survive: any `disks` disks, and any `sectors` blocks more. */
export interface Tolerance {
  readonly disks: number;
  readonly sectors: number;
  /** False where that depends on coefficients that the caller chose. */
  readonly proven: boolean;
  /** Set where it also survives many losses of more disks, depending on which they are. */
  readonly isLowerBound?: boolean;
}

export interface Layout {
  readonly rows: number;
  readonly disks: number;
  /** Ascending. */
  readonly parityBlocks: readonly number[];
  /** The parity blocks that protect more than their own row or group. */
  readonly globalParityBlocks: readonly number[];
  /** Where a row is cut into groups that repair themselves: the blocks of each, with its parity. */
  readonly groups?: readonly (readonly number[])[];
  readonly tolerance: Tolerance;
}

export interface Code extends Layout {
  /** With every default filled in. */
  readonly spec: Spec;
  /** Undefined where a block is a plain run of words. */
  readonly packetSize: number | undefined;
  readonly blockMultiple: number;
  /** Set where the parity matrix is one that kernels may have circuits for. */
  readonly circuits?: CircuitFamily;
  /** Apart from the rest, because it may be large, and checking a spec should be quick. */
  buildSystem(): System;
  buildAlgorithm?(): Algorithm;
  /** Steps that write all the parity in fewer operations than solving for it would, if it has such. */
  buildEncoder?(newTemporary: () => number): Step[] | undefined;
  buildRingMatrix?(): RingMatrix;
  buildCauchyForm?(): CauchyForm | undefined;
}

/** Drops the zero terms, and the coefficients themselves if all that remain are 1. */
export function equationOf(cells: readonly number[], coefficients: readonly number[]): Equation {
  const kept = cells.filter((_, term) => coefficients[term] !== 0);
  const factors = coefficients.filter(Boolean);
  return factors.every((factor) => factor === 1)
    ? { cells: Int32Array.from(kept) }
    : { cells: Int32Array.from(kept), coefficients: Uint16Array.from(factors) };
}

/** Parity r is the sum of matrix[r][c] times data block c. */
export function systemOfMatrix(ring: WordRing, matrix: readonly (readonly number[])[]): System {
  const data = range(0, matrix[0].length);
  const check = matrix.map((row, index) => equationOf([...data, data.length + index], [...row, 1]));
  return {
    ring,
    blocks: data.length + matrix.length,
    packets: 1,
    auxiliaryCells: 0,
    checks: [check],
  };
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

/** For each block, its place among the data blocks; -1 for parity. */
export function ranksOf(dataBlocks: readonly number[], blockCount: number): number[] {
  const ranks = new Array<number>(blockCount).fill(-1);
  for (const [rank, block] of dataBlocks.entries()) ranks[block] = rank;
  return ranks;
}

export function dataBlocksOf(layout: Layout): number[] {
  const parity = new Set(layout.parityBlocks);
  const data: number[] = [];
  for (let block = 0; block < layout.rows * layout.disks; block++) {
    if (!parity.has(block)) data.push(block);
  }
  return data;
}

/** Ascending, if the disks are. */
export function blocksOnDisks(
  { rows, disks }: Pick<Code, 'rows' | 'disks'>,
  chosen: readonly number[],
): number[] {
  return range(0, rows).flatMap((row) => chosen.map((disk) => row * disks + disk));
}
