// The addon's interface, as native/node/addon.cc implements it. It checks every bound itself and
// throws a RangeError with the code ERR_NATIVE_REFUSAL rather than go outside one.

export const INTERFACE_VERSION = 1;

export interface NativeKernel {
  readonly id: number;
  readonly name: string;
  readonly instructionSet: string;
  readonly unroll: number;
  readonly runs: boolean;
}

/** A stripe's blocks. Those that a program does not use may be absent. */
export type Blocks = readonly (Uint8Array | null | undefined)[];

/**
 * A run's `mode` is a sum of these, with `thread` once for each thread. None changes a byte. The
 * low eight bits say which of each step's outputs bypass the cache, and count only with `prefetch`.
 */
export const MODE = { bypassAll: 0xff, bypassHalf: 0xaa, prefetch: 256, thread: 512 } as const;

type Run<Memory extends unknown[], Result> = (
  handle: number,
  mode: number,
  blockLength: number,
  packetSize: number,
  ...memory: Memory
) => Result;

export interface Addon {
  readonly interfaceVersion: number;
  /** Whether work in the background keeps an ArrayBuffer's memory alive through a transfer. */
  readonly pinsMemory: boolean;
  /** The most threads that background work runs on. They are the addon's own, not libuv's. */
  readonly backgroundThreads: number;
  readonly maxSpreadBlocks: number;
  /** Those that this CPU can run, the best last. */
  readonly checksumKernels: readonly string[];

  /**
   * Every kernel of the build, better instruction sets later. `runs` is for this CPU, or for one
   * with the given CPUID.1:ECX, CPUID.1:EDX, CPUID.7:EBX, CPUID.7:ECX and XCR0.
   */
  kernels(cpu?: Uint32Array): NativeKernel[];
  /** Takes the words of wire.ts and a kernel for each kind of step. Returns a handle. */
  compile(words: Uint32Array, syndrome: number, dot: number, xor: number): number;
  programBytes(handle: number): number;
  release(handle: number): void;

  // These return false if a compare step found a difference. They differ in what passing costs.
  runStrided: Run<[arena: Uint8Array, stride: number], false | undefined>;
  runSpread: Run<Blocks[number][], false | undefined>;
  runList: Run<[blocks: Blocks], false | undefined>;
  startRun: Run<[blocks: Blocks], Promise<boolean>>;

  bytesToAlignment(bytes: Uint8Array): number;
  /** See `advanceSums` in checksums.ts. */
  startDigest(
    kernel: number,
    bits: 32 | 64,
    bytes: Uint8Array,
    ranges: Uint32Array,
    sums: Uint32Array,
  ): Promise<unknown>;
}
