import { codeOf, ShardwrightError } from '../errors';
import { BoundedCache } from '../planner/bounded-cache';
import type { Program } from '../planner/program';
import type { Addon } from './addon';
import type { Engine, Executable, Stripe } from './engine';
import { isSafeToLend, privateBytes, refuseOverlap, strideFor } from './memory';
import {
  currentChoices,
  type KernelChoices,
  kernelNamed,
  modeFor,
  SIZE_CLASSES,
  SMALL,
  type StepClass,
  sizeClassOf,
} from './selection';
import { inLane, runInSlices, stayAwake, usedBlocks } from './slices';
import { toWire } from './wire';

export interface NativeOptions {
  /** Fixed kernels; otherwise those that are installed at the time of each call. */
  readonly choices?: KernelChoices;
  readonly threads: number;
}

/** Some milliseconds of work in place; less where the main thread has to copy each slice. */
const LENT_SLICE_BUDGET = 2 ** 28;
const COPIED_SLICE_BUDGET = 2 ** 22;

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

const spareStagingMemory: Uint8Array[] = [];

export function nativeEngine(addon: Addon, options: NativeOptions): Engine {
  return { name: 'native', prepare: (program) => new NativeExecutable(program, addon, options) };
}

class NativeExecutable implements Executable {
  readonly #used: number[];
  readonly #bySizeClass: (Compiled | undefined)[] = [undefined, undefined, undefined];

  constructor(
    readonly program: Program,
    private readonly addon: Addon,
    private readonly options: NativeOptions,
  ) {
    this.#used = usedBlocks(program);
  }

  run(stripe: Stripe): boolean {
    const { addon } = this;
    const { blocks, length, packetSize, arena } = stripe;
    const size = sizeClassOf(length * this.#used.length);
    const handle = this.#handleFor(size);
    const mode = modeFor(size, this.options.threads, 'caller');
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
    const budget = lend ? LENT_SLICE_BUDGET * this.options.threads : COPIED_SLICE_BUDGET;
    return runInSlices(this.program, stripe, budget, signal, (slice) =>
      inLane(this.addon, () => {
        signal?.throwIfAborted();
        return lend ? this.#start(slice, size) : this.#startOnCopy(slice);
      }),
    );
  }

  #start(stripe: Stripe, size: number): Promise<boolean> {
    const { blocks, length, packetSize } = stripe;
    const handle = this.#handleFor(size);
    const mode = modeFor(size, this.options.threads, 'background');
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
    const spare = spareStagingMemory.pop();
    const memory = spare && spare.length >= needed ? spare : privateBytes(needed);
    const copies = new Array<Uint8Array>(stripe.blocks.length);
    this.#used.forEach((index, place) => {
      copies[index] = memory.subarray(place * stride, place * stride + stripe.length);
    });

    for (const index of this.program.reads) copies[index].set(stripe.blocks[index] as Uint8Array);
    const equal = await this.#start({ ...stripe, blocks: copies }, sizeClassOf(needed));
    for (const index of this.program.writes) stripe.blocks[index]?.set(copies[index]);
    if (memory.length <= 2 * COPIED_SLICE_BUDGET) spareStagingMemory.push(memory);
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
    const [syndrome, dot] =
      program.ring.wordBytes === 1 ? [id('raid6'), id('dot8')] : [id('z17'), id('dot16')];
    const handle = addon.compile(toWire(program), syndrome, dot, id('xor'));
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
