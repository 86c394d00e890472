// Runs programs in the addon, on the calling thread or on its background threads.

import type { Step } from '../algebra/steps';
import { codeOf, ShardwrightError } from '../errors';
import type { Program } from '../planner/program';
import { BoundedCache } from '../support/bounded-cache';
import type { Abortable } from '../support/waiting';
import type { Addon, StepKernels } from './addon';
import type { BatchJob, BatchResult } from './batch';
import { BatchWire, buffersOf } from './batch-wire';
import type { Engine, Executable, Stripe } from './engine';
import { isSafeToLend, refuseOverlap, strideFor } from './memory';
import { giveBack, takeMemory } from './pool';
import { refuseLostBuffers, routesOf } from './routes';
import {
  currentChoices,
  type KernelChoices,
  kernelNamed,
  modeFor,
  modeForBatch,
  SIZE_CLASSES,
  SMALL,
  type StepClass,
  sizeClassOf,
} from './selection';
import { runBetweenTurns, runInSlices, stayAwake, usedBlocks, whenThreadIsFree } from './slices';
import { withLendableMemory } from './staging';
import { toWire } from './wire';

export interface NativeOptions {
  /** Fixed kernels; otherwise those that are installed at the time of each call. */
  readonly choices?: KernelChoices;
  readonly threads: number;
}

/** Some milliseconds of work in place; less where the main thread has to copy each slice. */
const LENT_SLICE_BUDGET = 2 ** 28;
const COPIED_SLICE_BUDGET = 2 ** 22;
/** A fraction of a millisecond, on the calling thread. */
const INLINE_SLICE_BUDGET = 2 ** 25;
/** Vectors pass a byte through this many operands in the time that it takes to copy it. */
const OPERANDS_PER_COPY = 6;

/** A program in native memory. Its handle turns negative when the cache releases it. */
interface Compiled {
  handle: number;
  readonly choices: KernelChoices;
  readonly addon: Addon;
}

// One bound for all codecs, since nothing tells us when a codec is dropped. A released program is
// simply compiled again when it is next run.
const compiledPrograms = new BoundedCache<Compiled, Compiled>(2048, 2 ** 26, (compiled) => {
  compiled.addon.release(compiled.handle);
  compiled.handle = -1;
});

/** The addon copies a program's words at once, and new memory would take longer than a small one. */
const wireRoom = new Uint32Array(1024);

export function nativeEngine(addon: Addon, options: NativeOptions): Engine {
  const wire = new BatchWire();
  return {
    name: 'native',
    quickBytes: 2 ** 21,
    prepare: (program) => new NativeExecutable(program, addon, options, wire),
  };
}

const KERNEL_OF_STEP: Record<Step['kind'], keyof StepKernels> = {
  xor: 'xor',
  compare: 'xor',
  dot: 'dot',
  circuit: 'dot',
  cauchy: 'dot',
  transform: 'dot',
  syndrome: 'syndrome',
};

function classesOf({ ring }: Program): Record<keyof StepKernels, StepClass> {
  return ring.wordBytes === 1
    ? { syndrome: 'raid6', dot: 'dot8', xor: 'xor' }
    : { syndrome: 'z17', dot: 'dot16', xor: 'xor' };
}

function explainBatch(error: unknown, job: BatchJob): unknown {
  if (codeOf(error) !== 'ERR_NATIVE_REFUSAL') return error;
  refuseLostBuffers(job);
  return new ShardwrightError('ERR_INVALID_ARGUMENT', (error as Error).message, { cause: error });
}

class NativeExecutable implements Executable {
  readonly #used: number[];
  readonly #bySizeClass: (Compiled | undefined)[] = [undefined, undefined, undefined];

  constructor(
    readonly program: Program,
    private readonly addon: Addon,
    private readonly options: NativeOptions,
    /** For the engine's synchronous batches. */
    private readonly wire: BatchWire,
  ) {
    this.#used = usedBlocks(program);
  }

  get instructionSet(): string {
    const choices = this.options.choices ?? currentChoices(this.addon);
    const kind = this.program.steps[0]?.kind ?? 'xor';
    const step = classesOf(this.program)[KERNEL_OF_STEP[kind]];
    return kernelNamed(this.addon, choices[step].small).instructionSet;
  }

  get usesCircuit(): boolean {
    return this.addon.circuitCount(this.#handleFor(SMALL)) > 0;
  }

  release(): void {
    for (const compiled of this.#bySizeClass) if (compiled) compiledPrograms.delete(compiled);
  }

  run(stripe: Stripe): boolean {
    return this.#run(stripe, sizeClassOf(stripe.length * this.#used.length));
  }

  #run(stripe: Stripe, size: number): boolean {
    const { addon } = this;
    const { blocks, length, packetSize, arena } = stripe;
    const handle = this.#handleFor(size);
    const mode = modeFor(addon.modes, size, this.options.threads);
    try {
      const verdict = arena
        ? addon.runStrided(handle, mode, length, packetSize, arena.memory, arena.stride)
        : blocks.length <= addon.maxSpreadBlocks
          ? addon.runSpread(handle, mode, length, packetSize, ...blocks)
          : addon.runList(handle, mode, length, packetSize, blocks);
      return verdict !== false;
    } catch (error) {
      throw this.#explain(error, stripe);
    }
  }

  runAsync(stripe: Stripe, signal?: AbortSignal): Promise<boolean> {
    const size = sizeClassOf(stripe.length * this.#used.length);
    const lend = this.#used.every((index) =>
      isSafeToLend(stripe.blocks[index] as Uint8Array, this.addon.pinsMemory),
    );
    const { program } = this;
    // Copying the blocks for another thread would hold this one up for longer than coding them.
    if (!lend && program.size <= OPERANDS_PER_COPY * program.packets * this.#used.length)
      return runBetweenTurns(program, stripe, INLINE_SLICE_BUDGET, signal, (slice) =>
        this.#run(slice, size),
      );
    const budget = lend ? LENT_SLICE_BUDGET * this.options.threads : COPIED_SLICE_BUDGET;
    return runInSlices(program, stripe, budget, signal, (slice) =>
      whenThreadIsFree(this.addon, () => {
        signal?.throwIfAborted();
        return lend ? this.#start(slice, size) : this.#startOnCopy(slice);
      }),
    );
  }

  // The program only ever sees pieces of a batch that are in cache, so it is compiled as for a small stripe.
  runBatch(job: BatchJob): BatchResult {
    const { addon, wire } = this;
    const handle = this.#handleFor(SMALL);
    const mode = modeForBatch(addon.modes, job.targets?.kind, this.options.threads);
    const buffers = buffersOf(job);
    try {
      if (buffers.length > addon.maxSpreadBlocks)
        addon.runBatch(handle, mode, wire.write(job), buffers);
      else addon.runSpreadBatch(handle, mode, wire.write(job), ...buffers);
    } catch (error) {
      throw explainBatch(error, job);
    }
    return wire.read(job);
  }

  async runBatchAsync(job: BatchJob, signal?: Abortable): Promise<BatchResult> {
    const { addon } = this;
    const wire = new BatchWire();
    const routes = routesOf(job);
    await whenThreadIsFree(addon, () => {
      signal?.throwIfAborted();
      refuseLostBuffers(job, routes);
      return withLendableMemory(job, addon.pinsMemory, (lendable) => {
        const handle = this.#handleFor(SMALL);
        const mode = modeForBatch(addon.modes, lendable.targets?.kind, this.options.threads);
        try {
          return addon.startBatch(handle, mode, wire.write(lendable), buffersOf(lendable));
        } catch (error) {
          throw explainBatch(error, job);
        }
      });
    });
    refuseLostBuffers(job, routes);
    signal?.throwIfAborted();
    return wire.read(job);
  }

  #start(stripe: Stripe, size: number): Promise<boolean> {
    const { blocks, length, packetSize } = stripe;
    const handle = this.#handleFor(size);
    const mode = modeFor(this.addon.modes, size, this.options.threads);
    if (size === SMALL) stayAwake();
    try {
      return this.addon.startRun(handle, mode, length, packetSize, blocks);
    } catch (error) {
      throw this.#explain(error, stripe);
    }
  }

  async #startOnCopy(stripe: Stripe): Promise<boolean> {
    const stride = strideFor(stripe.length);
    const needed = stride * this.#used.length;
    const memory = takeMemory(needed);
    const copies = new Array<Uint8Array>(stripe.blocks.length);
    this.#used.forEach((index, place) => {
      copies[index] = memory.subarray(place * stride, place * stride + stripe.length);
    });

    for (const index of this.program.reads) copies[index].set(stripe.blocks[index] as Uint8Array);
    const equal = await this.#start({ ...stripe, blocks: copies }, sizeClassOf(needed));
    for (const index of this.program.writes) stripe.blocks[index]?.set(copies[index]);
    giveBack(memory);
    return equal;
  }

  #handleFor(size: number): number {
    const choices = this.options.choices ?? currentChoices(this.addon);
    const compiled = this.#bySizeClass[size];
    if (compiled !== undefined && compiled.handle >= 0 && compiled.choices === choices) {
      return compiled.handle;
    }
    return this.#compile(size, choices).handle;
  }

  #compile(size: number, choices: KernelChoices): Compiled {
    const { addon, program } = this;
    const id = (step: StepClass): number =>
      kernelNamed(addon, choices[step][SIZE_CLASSES[size]]).id;
    const { syndrome, dot, xor } = classesOf(program);
    const kernels = { syndrome: id(syndrome), dot: id(dot), xor: id(xor) };
    const handle = addon.compile(toWire(program, wireRoom), kernels, modeFor(addon.modes, size, 1));
    const compiled = { handle, choices, addon };
    this.#bySizeClass[size] = compiled;
    return compiledPrograms.set(compiled, compiled, addon.programBytes(handle));
  }

  /** The addon finds overlaps cheaply, by address; naming the blocks is left until one is found. */
  #explain(error: unknown, stripe: Stripe): unknown {
    if (codeOf(error) !== 'ERR_NATIVE_REFUSAL') return error;
    refuseOverlap(stripe.blocks, this.program.writes);
    return new ShardwrightError('ERR_INVALID_BLOCKS', (error as Error).message, { cause: error });
  }
}
