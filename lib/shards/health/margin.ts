// How much more loss a set is sure to survive.
import { binomial, combinations, range } from '../../algebra/integers';
import type { Coder } from '../../codec/coder';
import type { Codec } from '../../codec/types';
import { blocksOnDisks, type Code } from '../../codes/code';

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
function marginOf(code: Code, codec: Codec, lost: readonly number[]): Margin {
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

export function marginWithout({ code, codec }: Coder, disks: readonly number[]): Margin {
  return marginOf(code, codec, blocksOnDisks(code, disks));
}

/** Nothing is promised of the caller's coefficients, so count only as far as has been tried. */
function sparesByTrial(codec: Codec, lost: readonly number[], most: number): number {
  const { disks } = codec;
  for (let spare = 1; spare <= most; spare++) {
    if (binomial(disks, spare) > MAX_PATTERNS_TRIED) return spare - 1;
    for (const failed of combinations(range(0, disks), spare)) {
      if (!codec.canRecover([...lost, ...blocksOnDisks(codec, failed)])) return spare - 1;
    }
  }
  return most;
}

const MAX_LOSSES_KEPT = 1024;

/** The least margin of any stripe. Weighing a loss may take a while, so that is left until asked. */
export class MarginTally {
  readonly #losses = new Map<string, readonly number[]>([['', []]]);
  #least: Margin | undefined;

  constructor(private readonly coder: Coder) {}

  /** For a stripe that can be rebuilt. */
  addLoss(lost: readonly number[]): void {
    this.#losses.set(lost.join(), lost);
    if (this.#losses.size > MAX_LOSSES_KEPT) this.least();
  }

  limitTo(margin: Margin): void {
    this.#least = this.#least ? lesserMargin(this.#least, margin) : margin;
  }

  replaceWith(margin: Margin): void {
    this.#losses.clear();
    this.#least = margin;
  }

  least(): Margin {
    const { code, codec } = this.coder;
    for (const lost of this.#losses.values()) this.limitTo(marginOf(code, codec, lost));
    this.#losses.clear();
    return this.#least as Margin;
  }
}
