// The addon's interface, as native/node/addon.cc implements it. It checks every bound itself and
// throws a RangeError with the code ERR_NATIVE_REFUSAL rather than go outside one.

export const INTERFACE_VERSION = 5;

export interface NativeKernel {
  readonly id: number;
  readonly name: string;
  readonly instructionSet: string;
  readonly unroll: number;
  /** The checksum kernel that goes with it on this CPU. */
  readonly checksums: string;
  readonly runs: boolean;
}

/** A stripe's blocks. Those that a program does not use may be absent. */
export type Blocks = readonly (Uint8Array | null | undefined)[];

/** A run's `mode` is a sum of these. None changes a byte. */
export interface Modes {
  /** A bit for each of a step's outputs, which then bypasses the cache. Only with `prefetch`. */
  readonly bypass: number;
  readonly prefetch: number;
  /** Once for each thread. */
  readonly thread: number;
}

/** The id of the kernel for each kind of step. Transforms and circuits go with `dot`, and transfer steps with `xor`. */
export interface StepKernels {
  readonly syndrome: number;
  readonly dot: number;
  readonly xor: number;
}

/** The numbers and the buffers are those of batch-wire.ts. */
type RunBatch<Memory extends unknown[], Result> = (
  handle: number,
  mode: number,
  numbers: Float64Array,
  ...memory: Memory
) => Result;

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
  readonly modes: Modes;

  /**
   * Every kernel of the build, better instruction sets later. `runs` is for this CPU, or for one
   * with the given CPUID.1:ECX, CPUID.1:EDX, CPUID.7:EBX, CPUID.7:ECX and XCR0.
   */
  kernels(cpu?: Uint32Array): NativeKernel[];
  /** Takes the words of wire.ts. The `mode` that it will run in is a hint. Returns a handle. */
  compile(words: Uint32Array, kernels: StepKernels, mode?: number): number;
  programBytes(handle: number): number;
  /** How many of its circuit steps the kernel has a circuit for. */
  circuitCount(handle: number): number;
  release(handle: number): void;

  // These return false if a compare step found a difference. They differ in what passing costs.
  runStrided: Run<[arena: Uint8Array, stride: number], false | undefined>;
  runSpread: Run<Blocks[number][], false | undefined>;
  runList: Run<[blocks: Blocks], false | undefined>;
  startRun: Run<[blocks: Blocks], Promise<boolean>>;

  runSpreadBatch: RunBatch<Blocks[number][], void>;
  runBatch: RunBatch<[buffers: Blocks], void>;
  startBatch: RunBatch<[buffers: Blocks], Promise<unknown>>;

  /** On Linux. It takes the calls of io/file-calls.ts. A negative result is an errno. */
  readonly startFileCalls?: (calls: readonly unknown[]) => Promise<(string[] | number)[]>;

  bytesToAlignment(bytes: Uint8Array): number;
  /** For new memory that is about to be written in full. */
  preferHugePages(bytes: Uint8Array): void;
}
