// Algorithm selection in the manner of Linux's RAID-6 driver: time every kernel, keep the fastest.
import { xorshift32 } from '../algebra/integers';
import { checkChoice, checkInteger, checkKeys, checkObject } from '../checks';
import { codeFor } from '../codes';
import type { Spec } from '../codes/spec';
import type { Addon } from '../engine/addon';
import { chooseEngine, fallbackKernels } from '../engine/choose';
import { findAddon } from '../engine/loader';
import { allocateBlocks } from '../engine/memory';
import {
  choicesFrom,
  defaultChoices,
  installChoices,
  type KernelChoices,
  runnableKernels,
  SIZE_CLASSES,
  type SizeClass,
  STEP_CLASSES,
  type StepClass,
} from '../engine/selection';
import { createCodec } from './codec';
import { Programs } from './programs';

/** A set of loops for one instruction set at one unroll. */
export interface KernelInfo {
  /** As in `sse2x2`, `avx2x4` or `wasm128`. */
  readonly name: string;
  /** As in `sse2` or `avx512gfni`. */
  readonly instructionSet: string;
  /** The vectors in each turn of a loop. */
  readonly unroll: number;
}

/** One timing. Speeds count data bytes, and a megabyte is 10^6 of them. */
export interface KernelSpeed {
  readonly kernel: string;
  readonly step: StepClass;
  readonly size: SizeClass;
  readonly megabytesPerSecond: number;
}

/** The two blocks that a timed rebuild had lost. */
export type RebuildCase = 'data+data' | 'data+P' | 'P+Q';

/** One timing of a rebuild, on the winning kernel and a small stripe. */
export interface RebuildSpeed {
  readonly kernel: string;
  readonly step: 'raid6' | 'z17';
  readonly lost: RebuildCase;
  readonly megabytesPerSecond: number;
}

/** How the winning kernel encodes one shape of the default Reed-Solomon code, in a small stripe. */
export interface MethodSpeed {
  readonly kernel: string;
  readonly data: number;
  readonly parity: number;
  /** A circuit that was compiled for the shape, or a product for each entry of its matrix. */
  readonly method: 'circuit' | 'matrix';
  readonly megabytesPerSecond: number;
}

/** The result of a race. It survives JSON, and can be passed back as `reuse`. */
export interface KernelTable {
  /** What is now installed; `null` if the native engine did not load. */
  readonly winners: KernelChoices | null;
  /** The native kernels that this CPU can run, by which a saved table is recognised. */
  readonly kernels: string[];
  readonly speeds: KernelSpeed[];
  readonly rebuilds: RebuildSpeed[];
  /** The fallback's kernels on a small stripe. A table saved by an earlier release has none. */
  readonly fallback?: KernelSpeed[];
  /** Absent without the native engine, and from a table saved by an earlier release. */
  readonly methods?: MethodSpeed[];
}

/** Options of {@link kernels}. */
export interface KernelsOptions {
  /** Whose kernels to list. The default is `'native'`. */
  readonly engine?: 'native' | 'fallback';
}

/** Options of {@link selectKernels}. */
export interface SelectOptions {
  /** Roughly how long to spend timing. The default is 800. */
  readonly milliseconds?: number;
  /** An earlier result, to install without racing. One from another kind of CPU is raced anew. */
  readonly reuse?: KernelTable;
}

/** The code whose encoding is one step of each class. All have this many data blocks. */
export const RACE_DATA_BLOCKS = 8;
const RACE_SPECS: Record<StepClass, Spec> = {
  raid6: { code: 'raid6', data: 8 },
  z17: { code: 'cyclic', data: 8 },
  dot8: { code: 'reed-solomon', data: 8, parity: 4, matrix: 'zfec' }, // Which has no circuits.
  dot16: { code: 'sd', disks: 12, rows: 1, parityDisks: 3, paritySectors: 1, ring: 'gf65536' },
  xor: { code: 'raid5', data: 8 },
};
export const RACE_BLOCK_SIZES: Record<SizeClass, number> = {
  small: 2 ** 16, // On shorter blocks, the unrolls of a syndrome tie.
  medium: 2 ** 19,
  large: 2 ** 23, // So that the data alone is well past the shared cache.
};
const REBUILDS: Record<RebuildCase, number[]> = {
  'data+data': [2, 5],
  'data+P': [2, 8],
  'P+Q': [8, 9],
};
const METHOD_SHAPES = [
  [4, 2],
  [10, 4],
  [20, 8],
];
const FINALISTS = 3;
const ROUNDS = 3;
/** The few calls that larger stripes get vary by about this much, so a smaller lead shows nothing. */
const CLEAR_LEAD = 1.1;

/**
 * An engine's kernels that run here, better ones later; none if that engine did not load.
 * @throws `ERR_INVALID_ARGUMENT` for an engine that there is not.
 */
export function kernels(options?: KernelsOptions): KernelInfo[] {
  if (checkChoice(options?.engine ?? 'native', 'engine', ['native', 'fallback']) === 'fallback')
    return fallbackKernels().map(({ name, unroll }) => ({ name, instructionSet: name, unroll }));
  const addon = findAddon();
  if (!addon) return [];
  return runnableKernels(addon).map(({ name, instructionSet, unroll }) => ({
    name,
    instructionSet,
    unroll,
  }));
}

/**
 * Races the kernels for about a second, blocking the thread, and installs the winners for all of
 * this thread's codecs that have no `kernel` of their own.
 * @throws `ERR_INVALID_ARGUMENT` for a wrong option.
 */
export function selectKernels(options: SelectOptions = {}): KernelTable {
  const { milliseconds = 800, reuse } = checkKeys(options, 'options', ['milliseconds', 'reuse']);
  // A path or unparsed JSON would otherwise cost a whole race at every start, unnoticed.
  if (reuse !== undefined && reuse !== null) checkObject(reuse, 'reuse');
  const budget = checkInteger(milliseconds, 'milliseconds', 1, 600_000);
  const addon = chooseEngine().name === 'native' ? findAddon() : undefined;
  if (!addon) {
    const fallback = options.reuse?.fallback ?? raceFallback(new Stopwatch(budget / 64 / ROUNDS));
    return { winners: null, kernels: [], speeds: [], rebuilds: [], fallback };
  }

  const names = runnableKernels(addon).map(({ name }) => name);
  const table = fits(options.reuse, names) ? options.reuse : race(addon, budget);
  installChoices(table.winners as KernelChoices);
  return table;
}

function fits(table: KernelTable | undefined, names: string[]): table is KernelTable {
  const isKnown = (step: StepClass, size: SizeClass): boolean =>
    names.includes(table?.winners?.[step]?.[size] as string);
  return (
    String(table?.kernels) === String(names) &&
    Array.isArray(table?.speeds) &&
    Array.isArray(table.rebuilds) &&
    STEP_CLASSES.every((step) => SIZE_CLASSES.every((size) => isKnown(step, size)))
  );
}

function race(addon: Addon, budget: number): KernelTable {
  const all = runnableKernels(addon);
  const untimed = defaultChoices(all);
  const heats =
    STEP_CLASSES.length * (all.length + 2 + 5 * (FINALISTS + 1)) + 6 + METHOD_SHAPES.length;
  const stopwatch = new Stopwatch(budget / heats / ROUNDS);
  const speeds: KernelSpeed[] = [];
  const ranking = (step: StepClass, size: SizeClass): KernelSpeed[] =>
    speeds
      .filter((speed) => speed.step === step && speed.size === size)
      .sort((a, b) => b.megabytesPerSecond - a.megabytesPerSecond);

  const heat = (
    step: StepClass,
    size: SizeClass,
    entrants: string[],
    blocks: Uint8Array[],
  ): void => {
    const rates = stopwatch.time(
      entrants.map((kernel) => job(step, kernel, blocks)),
      blocks,
    );
    entrants.forEach((kernel, at) => {
      const speed = { kernel, step, size, megabytesPerSecond: rates[at] };
      const earlier = speeds.findIndex(
        (old) => old.kernel === kernel && old.step === step && old.size === size,
      );
      if (earlier < 0) speeds.push(speed);
      else if (rates[at] > speeds[earlier].megabytesPerSecond) speeds[earlier] = speed;
    });
  };

  // Every kernel runs once on the small stripe. The best of them and the default then run a final
  // at each size, so that one disturbed moment cannot install a slow kernel.
  const small = noise(RACE_BLOCK_SIZES.small);
  for (const step of STEP_CLASSES)
    heat(
      step,
      'small',
      all.map(({ name }) => name),
      small,
    );
  for (const size of SIZE_CLASSES) {
    const blocks = size === 'small' ? small : noise(RACE_BLOCK_SIZES[size]);
    for (const step of STEP_CLASSES) {
      const finalists = new Set([
        untimed[step][size],
        ...ranking(step, 'small')
          .slice(0, FINALISTS)
          .map(({ kernel }) => kernel),
      ]);
      heat(step, size, [...finalists], blocks);
    }
  }

  const winners = choicesFrom((step, size) => {
    const [fastest, ...others] = ranking(step, size);
    const holder = others.find(({ kernel }) => kernel === untimed[step][size]);
    const holds =
      size !== 'small' &&
      holder &&
      fastest.megabytesPerSecond < CLEAR_LEAD * holder.megabytesPerSecond;
    return (holds ? holder : fastest).kernel;
  });
  const cases = (['raid6', 'z17'] as const).flatMap((step) =>
    (Object.keys(REBUILDS) as RebuildCase[]).map((lost) => ({
      kernel: winners[step].small,
      step,
      lost,
    })),
  );
  const rates = stopwatch.time(
    cases.map(({ kernel, step, lost }) => job(step, kernel, small, REBUILDS[lost])),
    small,
  );
  const rebuilds = cases.map((entry, at) => ({ ...entry, megabytesPerSecond: rates[at] }));
  return {
    winners,
    kernels: all.map(({ name }) => name),
    speeds,
    rebuilds,
    fallback: raceFallback(stopwatch),
    methods: timeMethods(winners.dot8.small, stopwatch),
  };
}

function timeMethods(kernel: string, stopwatch: Stopwatch): MethodSpeed[] {
  return METHOD_SHAPES.map(([data, parity]) => {
    const code = codeFor({ code: 'reed-solomon', data, parity });
    const encoder = new Programs(code, chooseEngine({ kernel })).encoder();
    const blocks = noise(RACE_BLOCK_SIZES.small, data + parity);
    const stripe = { blocks, length: RACE_BLOCK_SIZES.small, packetSize: 0 };
    const method = encoder.usesCircuit ? 'circuit' : 'matrix';
    const [rate] = stopwatch.time([() => encoder.run(stripe)], blocks);
    const megabytesPerSecond = Math.round((rate * data) / RACE_DATA_BLOCKS);
    return { kernel, data, parity, method, megabytesPerSecond };
  });
}

/** Nothing is installed from this: wherever `wasm128` runs, it is several times as fast as `js`. */
function raceFallback(stopwatch: Stopwatch): KernelSpeed[] {
  const blocks = noise(RACE_BLOCK_SIZES.small);
  const entries = STEP_CLASSES.flatMap((step) =>
    fallbackKernels().map(({ name }) => ({ kernel: name, step, size: 'small' as const })),
  );
  const jobs = entries.map(({ step, kernel }) => job(step, kernel, blocks));
  // The runtime optimises both kernels only once they have run for a while.
  stopwatch.time(jobs, blocks);
  const rates = stopwatch.time(jobs, blocks);
  return entries.map((entry, at) => ({ ...entry, megabytesPerSecond: rates[at] }));
}

function noise(blockSize: number, count = 12): Uint8Array[] {
  const next = xorshift32(1);
  const pattern = Uint8Array.from({ length: 4096 }, next);
  const blocks = allocateBlocks(count, blockSize);
  for (const block of blocks) for (let at = 0; at < blockSize; at += 4096) block.set(pattern, at);
  return blocks;
}

function job(step: StepClass, kernel: string, blocks: Uint8Array[], lost?: number[]): () => void {
  const codec = createCodec(RACE_SPECS[step], { kernel });
  const stripe = blocks.slice(0, codec.disks);
  return lost ? () => codec.reconstruct(stripe, { lost }) : () => codec.encode(stripe);
}

class Stopwatch {
  constructor(private readonly millisecondsPerRound: number) {}

  /** Takes the jobs turn about, and keeps each one's best round: noise only ever slows one down. */
  time(jobs: readonly (() => void)[], blocks: readonly Uint8Array[]): number[] {
    const best = jobs.map(() => 0);
    for (let round = 0; round < ROUNDS; round++) {
      jobs.forEach((run, at) => {
        const start = performance.now();
        let [calls, elapsed] = [0, 0];
        for (; elapsed < this.millisecondsPerRound; calls++) {
          run();
          elapsed = performance.now() - start;
        }
        best[at] = Math.max(
          best[at],
          (calls * RACE_DATA_BLOCKS * blocks[0].length) / elapsed / 1000,
        );
      });
    }
    return best.map(Math.round);
  }
}
