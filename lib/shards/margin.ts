import { binomial, combinations, range } from '../algebra/integers';
import type { Codec } from '../codec/types';
import type { Code } from '../codes/code';

/** Further loss that is sure to be survived: any `disks` shards, and then any `blocks` in a stripe. */
export interface Margin {
  readonly disks: number;
  readonly blocks: number;
}

const MAX_PATTERNS_TRIED = 2000;

export function lesserMargin(a: Margin, b: Margin): Margin {
  const disks = Math.min(a.disks, b.disks);
  // A disk to spare stands in for at least one block.
  return { disks, blocks: Math.min(a.blocks + a.disks, b.blocks + b.disks) - disks };
}

/** The margin of a stripe that has lost these blocks and can be rebuilt. */
export function marginOf(code: Code, codec: Codec, lost: readonly number[]): Margin {
  const { tolerance, disks } = code;
  if (!tolerance.proven) return { disks: sparesByTrial(codec, lost, tolerance.disks), blocks: 0 };

  // Write off the worst disks until the rest of the damage fits in the tolerated sectors.
  const perDisk = new Array<number>(disks).fill(0);
  for (const block of lost) perDisk[block % disks]++;
  perDisk.sort((a, b) => b - a);
  for (
    let writtenOff = 0, rest = lost.length;
    writtenOff <= tolerance.disks;
    rest -= perDisk[writtenOff++]
  ) {
    if (rest <= tolerance.sectors)
      return { disks: tolerance.disks - writtenOff, blocks: tolerance.sectors - rest };
  }
  return { disks: 0, blocks: 0 };
}

/** Nothing is promised of the caller's coefficients, so count only as far as has been tried. */
function sparesByTrial(codec: Codec, lost: readonly number[], most: number): number {
  const { rows, disks } = codec;
  const blocksOf = (disk: number): number[] => range(0, rows).map((row) => row * disks + disk);
  for (let spare = 1; spare <= most; spare++) {
    if (binomial(disks, spare) > MAX_PATTERNS_TRIED) return spare - 1;
    for (const failed of combinations(range(0, disks), spare)) {
      if (!codec.canRecover([...lost, ...failed.flatMap(blocksOf)])) return spare - 1;
    }
  }
  return most;
}
