// Runs a program on one input at a time, holding little more than its outputs. A program is linear,
// so several of these can each take some of the inputs, and the sum of their outputs is the result.

import { ascending } from '../algebra/integers';
import { checksumText, crc64 } from '../engine/checksums';
import { allocateBlocks } from '../engine/memory';
import { xorBlock } from '../engine/xor';
import { listOf, mismatch } from '../errors';
import type { Program } from '../planner/program';
import type { Bytes } from '../support/byte-types';
import { fromText } from '../support/bytes';
import { type Geometry, invalidBlocks } from './geometry';
import type { Programs } from './programs';
import type { PartialSums, ProgressiveEncoder } from './types';

/**
 * One input costs work for every output. Past this many, inputs are held until there are as many of
 * them, and then go through the code's fast algorithm together.
 */
const MOST_OUTPUTS_AT_ONCE = 128;

const JOB_PARTS = ['code', 'block size', 'loss', 'plan for this loss'];

export interface Progressive {
  readonly program: Program;
  readonly lost: readonly number[];
  readonly inputs: readonly number[];
  readonly length: number;
  /** What messages call the inputs, and what they say of any other block. */
  readonly inputsName: string;
  readonly notAnInput: string;
}

export function startProgressive(
  geometry: Geometry,
  programs: Programs,
  { program, lost, inputs, length, inputsName, notAnInput }: Progressive,
): ProgressiveEncoder {
  const outputs = allocateBlocks(program.writes.length, length);
  const stripe = new Array<Uint8Array | null>(geometry.blockCount).fill(null);
  for (const [at, block] of program.writes.entries()) stripe[block] = outputs[at];
  const missing = new Set(inputs);
  const capacity =
    outputs.length > MOST_OUTPUTS_AT_ONCE ? Math.min(outputs.length, inputs.length) - 1 : 0;
  const room = allocateBlocks(Math.max(0, capacity), length);
  let held: number[] = [];

  /** Adding a block twice would cancel it, and leave a result that looks fine. */
  function requireMissing(index: number): void {
    if (missing.has(index)) return;
    const fault = inputs.includes(index) ? 'was already added' : notAnInput;
    throw invalidBlocks(
      `block ${index} ${fault}; still missing: ${listOf([...missing]) || 'none'}`,
    );
  }

  /** Adds the held blocks into the outputs, along with any that `blocks` has at `others`. */
  function addHeld(blocks = [...stripe], others: number[] = []): void {
    if (held.length + others.length === 0) return;
    for (const [at, index] of held.entries()) blocks[index] = room[at];
    programs
      .share(program, ascending([...held, ...others]))
      .run({ blocks, length, packetSize: geometry.packetSize });
    held = [];
  }

  /** All that the sums depend on: a checksum for each of JOB_PARTS, since their lists can be long. */
  const jobParts = (): string[] =>
    [programs.planner.code.spec, length, [lost, program.writes], inputs].map((part) =>
      checksumText(crc64(fromText(JSON.stringify(part)))),
    );

  return {
    get missing(): number[] {
      return [...missing];
    },

    add(index: number, block: Uint8Array): void {
      requireMissing(geometry.index(index, 'index'));
      const added = geometry.block(block, 'block', length);
      if (held.length < room.length && missing.size > 1) {
        room[held.length].set(added);
        held.push(index);
      } else addHeld(stripe.with(index, added), [index]);
      missing.delete(index);
    },

    partial(): PartialSums {
      addHeld();
      const added = inputs.filter((index) => !missing.has(index));
      const blocks = outputs.map((output) => geometry.block(output, 'a result', length).slice());
      return { added, blocks, job: jobParts().join('-') };
    },

    merge(partial: PartialSums<Uint8Array>): void {
      const { added, blocks, job } = (partial ?? {}) as Partial<typeof partial>;
      if (typeof job !== 'string' || !Array.isArray(added) || !Array.isArray(blocks))
        throw mismatch(
          'ERR_INVALID_BLOCKS',
          'partial',
          'an object with added, blocks and job',
          partial,
        );
      const theirs = job.split('-');
      const differing = jobParts().findIndex((part, at) => part !== theirs[at]);
      if (differing >= 0) throw invalidBlocks(`the partial is of another ${JOB_PARTS[differing]}`);
      const indices = geometry.indices(added, 'partial.added');
      indices.forEach(requireMissing);
      if (blocks.length !== outputs.length)
        throw mismatch(
          'ERR_INVALID_BLOCKS',
          'partial.blocks',
          `an array of ${outputs.length}`,
          blocks,
        );
      const sums = outputs.map((_, at) =>
        geometry.block(blocks[at], `partial.blocks[${at}]`, length),
      );
      if (indices.length === 0) return;

      addHeld();
      for (const [at, sum] of sums.entries()) xorBlock(programs.engine, outputs[at], sum);
      for (const index of indices) missing.delete(index);
    },

    finish(): Bytes[] {
      if (missing.size === 0) return [...outputs];
      throw invalidBlocks(`${inputsName} ${listOf([...missing])} have not been added`);
    },
  };
}
