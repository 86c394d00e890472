// The n chunks that an encoder or decoder works on. Encoding is the rebuild of the parity.
import { range } from '../../algebra/integers';
import { checkInteger, checkObject, checkReadable } from '../../checks';
import { Programs } from '../../codec/programs';
import { clayCode } from '../../codes/clay';
import { blocksOnDisks, type Code } from '../../codes/code';
import { chooseEngine } from '../../engine/choose';
import type { Stripe } from '../../engine/engine';
import { allocateBlocks, uninitialisedBytes } from '../../engine/memory';
import { mismatch, ShardwrightError } from '../../errors';
import { areBytesEqual, sha256 } from '../../support/host';
import { MAX_WASM_MASK_BITS } from './patterns';

const LEAF_BYTES = 1024;
const HASH_BYTES = 32;

/** A Clay code, and the size of its chunks. */
export interface EncoderOptions {
  /** All chunks, data and parity. */
  n: number;
  /** The data chunks. */
  k: number;
  /** The helpers that a repair would read from. */
  d: number;
  /** A multiple of q^⌈n / q⌉, where q = d − k + 1. */
  chunkSizeBytes: number;
}

export class ChunkSet {
  readonly n: number;
  readonly k: number;
  readonly #size: number;
  readonly #code: Code;
  readonly #programs: Programs;
  readonly #chunks: Uint8Array[];
  /** Row z of a disk is the z-th piece of its chunk. */
  readonly #stripe: Stripe;
  readonly #staged = new Set<number>();
  #hasRun = false;

  constructor(options: EncoderOptions) {
    const fields = checkObject(options, 'options');
    const n = checkInteger(fields.n, 'n', 1, MAX_WASM_MASK_BITS);
    const k = checkInteger(fields.k, 'k', 1, n);
    const helpers = checkInteger(fields.d, 'd', k, k + n - 1);
    const size = checkInteger(fields.chunkSizeBytes, 'chunkSizeBytes', 1, 2 ** 31);
    const coupling = [
      [1, 2],
      [2, 1],
    ];
    const code = clayCode({
      code: 'clay',
      data: k,
      parity: n - k,
      helpers,
      matrix: 'backblaze',
      coupling,
    });
    if (size % code.rows !== 0)
      throw mismatch('ERR_INVALID_ARGUMENT', 'chunkSizeBytes', `a multiple of ${code.rows}`, size);
    [this.n, this.k, this.#size, this.#code] = [n, k, size, code];
    this.#programs = new Programs(code, chooseEngine());
    this.#chunks = allocateBlocks(n, size);
    const length = size / code.rows;
    const blocks = range(0, code.rows).flatMap((row) =>
      this.#chunks.map((chunk) => chunk.subarray(row * length, (row + 1) * length)),
    );
    this.#stripe = { blocks, length, packetSize: 0 };
  }

  reset(): void {
    this.#staged.clear();
    this.#hasRun = false;
  }

  stage(index: number, data: Uint8Array, limit: number): void {
    const bytes = checkReadable(data, `chunk ${index}`);
    if (bytes.length !== this.#size) {
      const sizes = `length ${bytes.length} does not match chunkSizeBytes ${this.#size}`;
      throw new Error(`Chunk ${index} ${sizes}`);
    }
    checkInteger(index, "a chunk's index", 0, limit - 1);
    // The last run stands until a chunk differs. Only those staged since then count for the next.
    this.#hasRun &&= areBytesEqual(bytes, this.#chunks[index]);
    this.#chunks[index].set(bytes);
    this.#staged.add(index);
  }

  /** Stages these chunks and no others, from an array of them or from one buffer. */
  stageAll(indexes: readonly number[], input: Uint8Array[] | Uint8Array, label: string): void {
    this.reset();
    const size = this.#size;
    const refuse = (expected: string, received: number | string): never => {
      throw new Error(`${label} expected ${expected} but received ${received}`);
    };
    const sized = (value: unknown, name: string, length: number): Uint8Array => {
      const bytes = checkReadable(value, `${label}'s ${name}`);
      return bytes.length === length
        ? bytes
        : refuse(`${name} to be ${length} bytes`, `${bytes.length} bytes`);
    };
    const flat = Array.isArray(input) ? undefined : sized(input, 'buffer', indexes.length * size);
    if (!flat && input.length !== indexes.length) refuse(`${indexes.length} chunks`, input.length);
    for (const [at, index] of indexes.entries()) {
      const chunk =
        flat?.subarray(at * size, (at + 1) * size) ?? sized(input[at], `chunk ${at}`, size);
      this.stage(index, chunk, this.n);
    }
  }

  /** Works out every chunk that is not staged. */
  run(who: string): void {
    if (this.#hasRun) return;
    const { size } = this.#staged;
    if (size < this.k)
      throw new Error(`${who} requires at least ${this.k} staged chunks but only ${size} provided`);
    const absent = range(0, this.n).filter((index) => !this.#staged.has(index));
    const lost = blocksOnDisks(this.#code, absent);
    if (lost.length > 0) this.#programs.rebuilder(lost, lost).run(this.#stripe);
    this.#staged.clear();
    this.#hasRun = true;
  }

  /** Like the original's, it has an ArrayBuffer of its own. */
  copyOf(index: number): Uint8Array {
    const chunk = this.#known(index);
    const copy = uninitialisedBytes(this.#size);
    copy.set(chunk);
    return copy;
  }

  merkleRoots(): Uint8Array[] {
    return this.#chunks.map((_, index) => merkleRoot(this.#known(index)));
  }

  #known(index: number): Uint8Array {
    checkInteger(index, "a chunk's index", 0, this.n - 1);
    if (this.#hasRun || this.#staged.has(index)) return this.#chunks[index];
    throw new ShardwrightError('ERR_INVALID_ARGUMENT', `there is no chunk ${index} until run()`);
  }
}

/** Each level hashes the one below in pairs, and the last of an odd number is paired with itself. */
function merkleRoot(chunk: Uint8Array): Uint8Array {
  let count = Math.ceil(chunk.length / LEAF_BYTES);
  const level = new Uint8Array((count + 1) * HASH_BYTES);
  const hashEach = (bytes: Uint8Array, step: number): void => {
    for (let at = 0; at < count; at++)
      level.set(sha256(bytes.subarray(at * step, (at + 1) * step)), at * HASH_BYTES);
  };
  hashEach(chunk, LEAF_BYTES);
  while (count > 1) {
    level.copyWithin(count * HASH_BYTES, (count - 1) * HASH_BYTES, count * HASH_BYTES);
    count = Math.ceil(count / 2);
    hashEach(level, 2 * HASH_BYTES);
  }
  return level.slice(0, HASH_BYTES);
}
