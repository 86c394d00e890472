// Sets of lost blocks.
import { upTo } from '../reference/gf2';
import type { Random } from './random';

export { upTo };

export interface Grid {
  readonly rows: number;
  readonly disks: number;
}

export function sorted(blocks: Iterable<number>): number[] {
  return [...blocks].sort((a, b) => a - b);
}

export function without(blocks: readonly number[], others: readonly number[]): number[] {
  return blocks.filter((block) => !others.includes(block));
}

export function choose(items: readonly number[], size: number): number[][] {
  if (size === 0) return [[]];
  return items.flatMap((item, at) =>
    choose(items.slice(at + 1), size - 1).map((rest) => [item, ...rest]),
  );
}

export function subsets(items: readonly number[], largest = items.length): number[][] {
  return upTo(largest + 1).flatMap((size) => choose(items, size));
}

export function blocksOfDisks({ rows, disks }: Grid, chosen: readonly number[]): number[] {
  return upTo(rows * disks).filter((block) => chosen.includes(block % disks));
}

export function blocksOfRow({ disks }: Grid, row: number): number[] {
  return upTo(disks).map((disk) => row * disks + disk);
}

function withEverySectors(grid: Grid, lost: number[], sectors: number): number[][] {
  const rest = without(upTo(grid.rows * grid.disks), lost);
  return choose(rest, sectors).map((more) => sorted([...lost, ...more]));
}

function withRandomSectors(grid: Grid, lost: number[], sectors: number, random: Random): number[] {
  return sorted([...lost, ...random.sample(without(upTo(grid.rows * grid.disks), lost), sectors)]);
}

/** Any m disks and any s blocks more. */
export function sdPatterns(grid: Grid, m: number, s: number): number[][] {
  return choose(upTo(grid.disks), m).flatMap((dead) =>
    withEverySectors(grid, blocksOfDisks(grid, dead), s),
  );
}

export function randomSdPattern(grid: Grid, m: number, s: number, random: Random): number[] {
  return withRandomSectors(
    grid,
    blocksOfDisks(grid, random.sample(upTo(grid.disks), m)),
    s,
    random,
  );
}

/** Any m blocks in every row and any s blocks more, each such set once. */
export function pmdsPatterns(grid: Grid, m: number, s: number, row = 0): number[][] {
  if (row === grid.rows) return s === 0 ? [[]] : [];
  return upTo(s + 1).flatMap((extra) => {
    const later = pmdsPatterns(grid, m, s - extra, row + 1);
    const here = choose(blocksOfRow(grid, row), m + extra);
    return here.flatMap((lost) => later.map((rest) => [...lost, ...rest]));
  });
}

export function randomPmdsPattern(grid: Grid, m: number, s: number, random: Random): number[] {
  const lost = upTo(grid.rows).flatMap((row) => random.sample(blocksOfRow(grid, row), m));
  return withRandomSectors(grid, lost, s, random);
}
