// Encodes a sector-disk or partial-MDS code over GF(256) in one pass. Each row's step writes its local
// parity, and adds the row's shares to the global sums; lib/circuits/rows.ts does that by XOR and
// Horner's rule.
//
// The last row holds the global parity, so it is first encoded as a shorter row with none. The global
// sums are then what the stripe is short of, and one small step makes that up in the row's last blocks
// without disturbing its local checks.
import { eliminate } from '../algebra/elimination';
import { range } from '../algebra/integers';
import { asCircuit, linearSteps, MAX_ROW_DATA, NONE, type Step } from '../algebra/steps';
import { gf256 } from '../algebra/word-ring';
import type { SectorDiskSpec } from './spec';

export type Shape = Pick<SectorDiskSpec, 'disks' | 'rows' | 'parityDisks' | 'paritySectors'>;

/** The weight of a block in a check, the local checks counted first. */
export type Weight = (check: number, row: number, disk: number) => bigint;

/** Undefined for a shape that has no circuits. */
export function encodeByRows(
  { disks, rows, parityDisks: m, paritySectors: s }: Shape,
  weight: Weight,
  newTemporary: () => number,
): Step[] | undefined {
  const lastData = disks - m - s;
  if (m > 2 || rows < 2 || lastData < 1 || disks - m > MAX_ROW_DATA) return undefined;
  const sums = range(0, s).map(() => newTemporary());
  const none = (count: number): number[] => range(0, count).map(() => NONE);
  const blocksOf = (row: number, start: number, end: number): number[] =>
    range(row * disks + start, row * disks + end);

  /** Solves a row's checks for its disks from `start` to `end`, then for the first `shares` sums. */
  const solve = (row: number, start: number, end: number, shares: number, known: Terms) => {
    const equations = range(0, m + s).map((check) =>
      Uint16Array.from([
        ...range(start, end).map((disk) => Number(weight(check, row, disk))),
        ...range(0, shares).map((sum) => Number(check === m + sum)),
        ...known(check),
      ]),
    );
    return (eliminate(gf256, equations, m + s) as Uint16Array[]).map((pivot) => pivot.slice(m + s));
  };

  const steps = range(0, rows).flatMap((row) => {
    const data = row === rows - 1 ? lastData : disks - m;
    const matrix = solve(row, data, data + m, s, (check) =>
      range(0, data).map((disk) => Number(weight(check, row, disk))),
    );
    const outputs = [...blocksOf(row, data, data + m), ...sums];
    const addends = [...none(m), ...(row === 0 ? none(s) : sums)];
    return linearSteps(blocksOf(row, 0, data), outputs, matrix, addends).map((step) =>
      asCircuit(step, m === 1 ? 'row1' : 'row2'),
    );
  });
  const last = blocksOf(rows - 1, lastData, disks);
  const shortfall = solve(rows - 1, lastData, disks, 0, (check) =>
    range(0, s).map((sum) => Number(check === m + sum)),
  );
  return [...steps, ...linearSteps(sums, last, shortfall, [...last.slice(0, m), ...none(s)])];
}

/** The coefficients of the known cells in a check. */
type Terms = (check: number) => number[];
