// The engine that a caller's options ask for.
import { checkChoice, checkInteger, checkKeys } from '../checks';
import { mismatch } from '../errors';
import { warn } from '../support/host';
import { HAS_ADDONS } from './addon-file';
import type { Engine } from './engine';
import { fallbackEngine } from './fallback';
import { jsKernel } from './fallback/js-kernel';
import type { FallbackKernel } from './fallback/kernel';
import { openWasmKernel } from './fallback/wasm-kernel';
import { findAddon, optionalAddon, requireAddon } from './loader';
import { nativeEngine } from './native';
import { Optional } from './optional';
import { choicesFrom, kernelNamed } from './selection';

/** How a codec runs. None of these changes a byte of output. */
export interface CodecOptions {
  /** `'auto'`, the default, falls back with one warning; `'native'` throws instead. */
  readonly engine?: 'auto' | 'native' | 'fallback';
  /** A name from `kernels()`, or the fallback's `'wasm128'` or `'js'`. It fixes the instruction set for every kind of step. */
  readonly kernel?: string;
  /** How many threads share one call, from 1 (the default) to 256. The fallback uses one. */
  readonly threads?: number;
}

export const CODEC_OPTION_NAMES = ['engine', 'kernel', 'threads'] as const;

const optionalWasm = new Optional(
  'the wasm128 kernel',
  openWasmKernel,
  "it needs WebAssembly SIMD, and 'wasm-unsafe-eval' in any content security policy",
);

/** Those that run here, the better one last. */
export function fallbackKernels(): FallbackKernel[] {
  const wasm = optionalWasm.find();
  return wasm ? [jsKernel, wasm] : [jsKernel];
}

/** The first caller to get less than it could have hoped for is told why. */
function bestFallback(hopedForAddon: boolean): Engine {
  const wasm = optionalWasm.find();
  const reasons = [hopedForAddon && optionalAddon.news(), optionalWasm.news()].filter(Boolean);
  const notice = `shardwright is using its slower ${wasm ? 'WebAssembly' : 'JavaScript'} fallback`;
  if (reasons.length > 0)
    warn(`${notice}, because ${reasons.join('. And ')}`, 'SHARDWRIGHT_FALLBACK');
  return fallbackEngine(wasm ?? jsKernel);
}

export function chooseEngine(options: CodecOptions = {}): Engine {
  const {
    engine = 'auto',
    kernel,
    threads = 1,
  } = checkKeys(options, 'options', CODEC_OPTION_NAMES);
  const wanted = checkChoice(engine, 'engine', ['auto', 'native', 'fallback']);
  const threadCount = checkInteger(threads, 'threads', 1, 256);
  if (wanted !== 'native' && kernel === 'js') return fallbackEngine(jsKernel);
  if (wanted !== 'native' && kernel === 'wasm128') return fallbackEngine(optionalWasm.require());
  if (wanted === 'fallback') {
    if (kernel === undefined) return bestFallback(false);
    throw mismatch('ERR_UNSUPPORTED', 'kernel', "'wasm128' or 'js' on the fallback", kernel);
  }

  const addon = wanted === 'native' || kernel !== undefined ? requireAddon() : findAddon();
  if (!addon) return bestFallback(HAS_ADDONS);
  const name = kernel === undefined ? undefined : kernelNamed(addon, kernel).name;
  const choices = name === undefined ? undefined : choicesFrom(() => name);
  return nativeEngine(addon, { choices, threads: threadCount });
}

/** Throws as {@link chooseEngine} does. Any other fields among the options are left alone. */
export function checkCodecOptions({ engine, kernel, threads }: CodecOptions): void {
  if (engine !== undefined || kernel !== undefined || threads !== undefined)
    chooseEngine({ engine, kernel, threads });
}
