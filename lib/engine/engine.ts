import type { Program } from '../planner/program';
import type { Blocks } from './addon';
import type { Arena } from './memory';

/** What a program runs on. Every block in use has been checked to be `length` bytes long. */
export interface Stripe {
  readonly blocks: Blocks;
  readonly length: number;
  /** Unused where a block is a single packet. */
  readonly packetSize: number;
  /** Present if the blocks are exactly those of one allocation. */
  readonly arena?: Arena;
}

/**
 * A program, ready for one engine. Both methods answer whether every compare step found its cells
 * equal, and refuse with ERR_INVALID_BLOCKS, before writing, if an output overlaps another block.
 */
export interface Executable {
  readonly program: Program;
  run(stripe: Stripe): boolean;
  /** Once this settles, also by an abort, the blocks are no longer touched. */
  runAsync(stripe: Stripe, signal?: AbortSignal): Promise<boolean>;
}

export interface Engine {
  readonly name: 'native' | 'fallback';
  prepare(program: Program): Executable;
}
