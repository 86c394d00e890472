// Which kernel runs each kind of step, and how it uses the cache. Neither changes a byte of output.
import { mismatch } from '../errors';
import type { Addon, Modes, NativeKernel } from './addon';
import type { TargetKind } from './batch';

/** `raid6` and `z17` are the syndrome step's two generators; `dot8` and `dot16` go by word size. */
export const STEP_CLASSES = ['raid6', 'z17', 'dot8', 'dot16', 'xor'] as const;
/** A kind of step, as far as choosing a kernel goes. */
export type StepClass = (typeof STEP_CLASSES)[number];

export const SIZE_CLASSES = ['small', 'medium', 'large'] as const;
/** Stripes that fit a core's own cache (1 MiB), the shared cache (32 MiB), or neither. */
export type SizeClass = (typeof SIZE_CLASSES)[number];

/** A kernel's name for each kind of step and size of stripe. */
export type KernelChoices = Record<StepClass, Record<SizeClass, string>>;

/** Indices into SIZE_CLASSES. */
export const SMALL = 0;
const MEDIUM = 1;
const LARGE = 2;

export function sizeClassOf(stripeBytes: number): number {
  return stripeBytes <= 2 ** 20 ? SMALL : stripeBytes <= 2 ** 25 ? MEDIUM : LARGE;
}

/**
 * The threads and cache hints for a stripe of this size class. Parity is always used next, so it
 * bypasses the cache only where it could not have stayed there, though coding alone would gain.
 */
export function modeFor(modes: Modes, size: number, threads: number): number {
  const hints = size === SMALL ? 0 : modes.prefetch + (size === LARGE ? modes.bypass : 0);
  return threads * modes.thread + hints;
}

export function modeForBatch(
  modes: Modes,
  targets: TargetKind | undefined,
  threads: number,
): number {
  return modeFor(modes, targets === 'distant' ? LARGE : SMALL, threads);
}

let runnable: NativeKernel[] | undefined;
let installed: KernelChoices | undefined;

export function runnableKernels(addon: Addon): readonly NativeKernel[] {
  runnable ??= addon.kernels().filter((kernel) => kernel.runs);
  return runnable;
}

export function kernelNamed(addon: Addon, name: unknown): NativeKernel {
  const kernels = runnableKernels(addon);
  const kernel = kernels.find((candidate) => candidate.name === name);
  if (kernel) return kernel;
  const names = kernels.map((candidate) => candidate.name).join(', ');
  throw mismatch(
    'ERR_UNSUPPORTED',
    'kernel',
    `one that runs on this CPU (${names}), or the fallback's wasm128 or js`,
    name,
  );
}

export function choicesFrom(choose: (step: StepClass, size: SizeClass) => string): KernelChoices {
  const bySize = (step: StepClass): unknown =>
    Object.fromEntries(SIZE_CLASSES.map((size) => [size, choose(step, size)]));
  return Object.fromEntries(STEP_CLASSES.map((step) => [step, bySize(step)])) as KernelChoices;
}

/** Without timing anything: the best instruction set, at the unroll that usually wins on it. */
export function defaultChoices(kernels: readonly NativeKernel[]): KernelChoices {
  const best = kernels[kernels.length - 1].instructionSet;
  return choicesFrom(() => `${best}x4`);
}

export function currentChoices(addon: Addon): KernelChoices {
  installed ??= defaultChoices(runnableKernels(addon));
  return installed;
}

export function installChoices(choices: KernelChoices): void {
  installed = choicesFrom((step, size) => choices[step][size]);
}
