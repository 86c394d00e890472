// Runs a program on one input at a time, holding little more than its outputs.

import { ascending } from '../algebra/integers';
import { allocateBlocks } from '../engine/memory';
import { listOf } from '../errors';
import type { Program } from '../planner/program';
import type { Bytes } from '../support/byte-types';
import { type Geometry, invalidBlocks } from './geometry';
import type { Programs } from './programs';
import type { ProgressiveEncoder } from './types';

/**
 * One input costs work for every output. Past this many, inputs are held until there are as many of
 * them, and then go through the code's fast algorithm together.
 */
const MOST_OUTPUTS_AT_ONCE = 128;

export interface Progressive {
  readonly program: Program;
  readonly inputs: readonly number[];
  readonly length: number;
  /** What messages call the inputs, and what they say of any other block. */
  readonly inputsName: string;
  readonly notAnInput: string;
}

export function startProgressive(
  geometry: Geometry,
  programs: Programs,
  { program, inputs, length, inputsName, notAnInput }: Progressive,
): ProgressiveEncoder {
  const outputs = allocateBlocks(program.writes.length, length);
  const stripe = new Array<Uint8Array | null>(geometry.blockCount).fill(null);
  for (const [at, block] of program.writes.entries()) stripe[block] = outputs[at];
  const missing = new Set(inputs);
  const capacity =
    outputs.length > MOST_OUTPUTS_AT_ONCE ? Math.min(outputs.length, inputs.length) - 1 : 0;
  const room = allocateBlocks(Math.max(0, capacity), length);
  let held: number[] = [];

  return {
    get missing(): number[] {
      return [...missing];
    },

    add(index: number, block: Uint8Array): void {
      // Adding a block twice would cancel it, and leave a result that looks fine.
      if (!missing.has(geometry.index(index, 'index'))) {
        const fault = inputs.includes(index) ? 'was already added' : notAnInput;
        throw invalidBlocks(
          `block ${index} ${fault}; still missing: ${listOf([...missing]) || 'none'}`,
        );
      }
      const added = geometry.block(block, 'block', length);
      if (held.length < room.length && missing.size > 1) {
        room[held.length].set(added);
        held.push(index);
      } else {
        const blocks = stripe.with(index, added);
        for (const [at, other] of held.entries()) blocks[other] = room[at];
        programs
          .share(program, ascending([...held, index]))
          .run({ blocks, length, packetSize: geometry.packetSize });
        held = [];
      }
      missing.delete(index);
    },

    finish(): Bytes[] {
      if (missing.size === 0) return [...outputs];
      throw invalidBlocks(`${inputsName} ${listOf([...missing])} have not been added`);
    },
  };
}
