// Programs, which are lists of steps on cells, and their builder.
import { inputsOf, NONE, outputsOf, type Step } from '../algebra/steps';
import type { WordRing } from '../algebra/word-ring';
import type { Cells } from '../codes/code';

/** Steps over the cells of `blocks` blocks. Cells past theirs are temporaries. */
export interface Program {
  readonly ring: WordRing;
  readonly blocks: number;
  readonly packets: number;
  readonly temporaries: number;
  readonly steps: readonly Step[];
  /** The blocks whose old bytes matter, ascending. */
  readonly reads: readonly number[];
  /** The blocks that change, ascending. */
  readonly writes: readonly number[];
  /** The XORs of one packet into another that its xor steps make for each group of packets. */
  readonly xors: number;
  /** The number of operands and coefficients: a measure of its memory, and of its work. */
  readonly size: number;
}

const READ = 1;
const WRITTEN = 2;

/** Hands out a program's temporaries, and works out the rest from its finished steps. */
export class ProgramBuilder {
  #temporaryOf: Map<number, number> | undefined;
  #temporaries = 0;

  constructor(
    private readonly system: Pick<Cells, 'ring' | 'packets'>,
    private readonly blocks: number,
  ) {}

  newTemporary(): number {
    return this.blocks * this.system.packets + this.#temporaries++;
  }

  /** The same temporary for the same key. */
  temporaryFor(key: number): number {
    this.#temporaryOf ??= new Map();
    const temporary = this.#temporaryOf.get(key) ?? this.newTemporary();
    this.#temporaryOf.set(key, temporary);
    return temporary;
  }

  build(steps: readonly Step[]): Program {
    const { ring, packets } = this.system;
    const blocks = this.blocks;
    const temporaries = this.#temporaries;
    const uses = new Uint8Array(blocks * packets);
    let [xors, size] = [0, 0];

    for (const step of steps) {
      const inputs = inputsOf(step);
      mark(inputs, READ, uses);
      mark(outputsOf(step), WRITTEN, uses);
      if (step.kind === 'xor') xors += Math.max(0, inputs.length - 1);
      size += 8 + inputs.length * usesOfEachInput(step);
    }
    const [reads, writes] = [blocksWith(READ, uses, packets), blocksWith(WRITTEN, uses, packets)];
    return { ring, blocks, packets, temporaries, steps, reads, writes, xors, size };
  }
}

function usesOfEachInput(step: Step): number {
  if (step.kind === 'circuit') return usesOfEachInput(step.plain);
  if (step.kind === 'transform') return 1 + step.layers;
  return step.kind === 'dot' || step.kind === 'cauchy' ? outputsOf(step).length : 1;
}

/** Flags the cells that are of blocks. One that is read after it is written does not count as read. */
function mark(cells: readonly number[], flag: number, uses: Uint8Array): void {
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at];
    if (cell !== NONE && cell < uses.length && uses[cell] < WRITTEN) uses[cell] |= flag;
  }
}

function blocksWith(flag: number, uses: Uint8Array, packets: number): number[] {
  const blocks: number[] = new Array(uses.length / packets);
  let count = 0;
  for (let block = 0, cell = 0; cell < uses.length; block++) {
    let flags = 0;
    for (const end = cell + packets; cell < end; cell++) flags |= uses[cell];
    // Whether a block is lost cannot be predicted, so this takes no branch.
    blocks[count] = block;
    count += Number((flags & flag) !== 0);
  }
  return blocks.slice(0, count);
}
