// What the layers above ask of an engine, native or not.

import type { Program } from '../planner/program';
import type { Abortable } from '../support/waiting';
import type { Blocks } from './addon';
import type { BatchJob, BatchResult } from './batch';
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
 * A program, ready for one engine. `run` and `runAsync` answer whether every compare step found its cells
 * equal, and refuse with ERR_INVALID_BLOCKS, before writing, if an output overlaps another block.
 */
export interface Executable {
  readonly program: Program;
  /** What its first step runs on, in a stripe that fits the cache. */
  readonly instructionSet: string;
  /** Whether a compiled circuit runs in such a stripe. Only the native engine tells. */
  readonly usesCircuit?: boolean;
  run(stripe: Stripe): boolean;
  /** Once this settles, also by an abort, the blocks are no longer touched. */
  runAsync(stripe: Stripe, signal?: AbortSignal): Promise<boolean>;
  /** Only the native engine refuses targets that overlap, and only here. It does so before writing. */
  runBatch(job: BatchJob): BatchResult;
  /** Like `runAsync`, it has stopped touching the job's memory when it settles. */
  runBatchAsync(job: BatchJob, signal?: Abortable): Promise<BatchResult>;
  /** Frees its native memory without waiting to be pushed out. It can still be run. */
  release?(): void;
}

export interface Engine {
  readonly name: 'native' | 'fallback';
  /** How many bytes it goes through in about the time of one trip to another thread. */
  readonly quickBytes: number;
  prepare(program: Program): Executable;
}
