// Starts the WebAssembly build of the engine, which native/wasm/exports.cc describes.
import { ShardwrightError } from '../../errors';
import { IS_LITTLE_ENDIAN } from '../../support/bytes';
import { wasmModule } from './wasm-source';

/** Addresses are offsets into `memory`, and may come back negative: `>>> 0` mends that. */
export interface WasmExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  _initialize(): void;
  /** Whether the kernel passes its known-answer tests. */
  isSound(): number;
  allocate(bytes: number): number;
  free(address: number): void;
  /** Takes the words of wire.ts. Returns the program's address. */
  compile(words: number, count: number): number;
  programBytes(program: number): number;
  release(program: number): void;
  /** The blocks that the program uses lie `stride` apart, in order. Zero if a comparison failed. */
  run(program: number, blocks: number, stride: number, length: number, packetSize: number): number;
  /** Advances the raw registers at the last two addresses; zero leaves one out. */
  sum(bytes: number, length: number, crc32c: number, crc64: number): void;
}

// The types of Node do not declare it.
declare const WebAssembly: {
  Instance: new (module: object, imports: object) => { exports: WasmExports };
};

let compiled: object | undefined;

/** Throws whatever stands in the way. After any later error, the instance must not be used again. */
export function instantiate(): WasmExports {
  if (!IS_LITTLE_ENDIAN) throw new Error('this CPU is big-endian');
  compiled ??= wasmModule();
  const refuse = (address: number): never => {
    const text = new Uint8Array(exports.memory.buffer, address);
    const problem = String.fromCharCode(...text.subarray(0, text.indexOf(0)));
    throw new ShardwrightError('ERR_UNSUPPORTED', `the wasm128 kernel gave up: ${problem}`);
  };
  const { exports } = new WebAssembly.Instance(compiled, { env: { refuse } });
  exports._initialize();
  if (exports.isSound()) return exports;
  throw new Error('the kernel wasm128 gave a wrong answer in its self-test');
}
