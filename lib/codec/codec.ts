import { ascending, roundUp } from '../algebra/integers';
import { checkBytes, checkInteger, checkKeys, checkSignal, type Fields } from '../checks';
import { codeFor } from '../codes';
import { type Code, dataBlocksOf } from '../codes/code';
import type { Spec } from '../codes/spec';
import { type CodecOptions, chooseEngine } from '../engine/choose';
import type { Engine, Executable, Stripe } from '../engine/engine';
import { allocateBlocks, overlap, zeroedBytes } from '../engine/memory';
import { solvableBlocks } from '../planner/plan';
import { Geometry, invalidBlocks } from './geometry';
import { locateCorruption, withNewBlocks } from './locate';
import { Programs } from './programs';
import { startProgressive } from './progressive';
import type {
  AbortOptions,
  BlockIndices,
  Codec,
  Plan,
  ProgressiveEncoder,
  ReconstructOptions,
  SparseBlocks,
} from './types';

/**
 * Makes the codec for a spec. Keep it: it caches the plans that it makes.
 * @throws `ERR_INVALID_SPEC`, naming the field; `ERR_INVALID_ARGUMENT` for a wrong option;
 * `ERR_UNSUPPORTED` for an engine or kernel that does not run here.
 */
export function createCodec(spec: Spec, options?: CodecOptions): Codec {
  return new StripeCodec(codeFor(spec), chooseEngine(options));
}

const REBUILD_OPTIONS = ['lost', 'wanted'];
const ASYNC_REBUILD_OPTIONS = [...REBUILD_OPTIONS, 'signal'];

interface Rebuild {
  readonly executable: Executable;
  readonly stripe: Stripe;
  /** The `null` entries, which get the stripe's new blocks once those are filled. */
  readonly fresh: readonly number[];
}

class StripeCodec implements Codec {
  readonly spec: Spec;
  readonly rows: number;
  readonly disks: number;
  readonly dataBlocks: readonly number[];
  readonly parityBlocks: readonly number[];
  readonly blockMultiple: number;
  readonly engine: 'native' | 'fallback';
  readonly #geometry: Geometry;
  readonly #programs: Programs;

  constructor(code: Code, engine: Engine) {
    this.spec = code.spec;
    this.rows = code.rows;
    this.disks = code.disks;
    this.dataBlocks = Object.freeze(dataBlocksOf(code));
    this.parityBlocks = Object.freeze([...code.parityBlocks]);
    this.blockMultiple = code.blockMultiple;
    this.engine = engine.name;
    this.#geometry = new Geometry(code);
    this.#programs = new Programs(code, engine);
  }

  allocate(blockSize: number): Uint8Array[] {
    return allocateBlocks(this.#geometry.blockCount, this.#geometry.blockSize(blockSize));
  }

  encode(blocks: Readonly<SparseBlocks>): void {
    this.#programs.encoder().run(this.#geometry.whole(blocks));
  }

  async encodeAsync(blocks: Readonly<SparseBlocks>, options?: AbortOptions): Promise<void> {
    await this.#programs.encoder().runAsync(this.#geometry.whole(blocks), signalOf(options));
  }

  verify(blocks: Readonly<SparseBlocks>): boolean {
    return this.#programs.verifier().run(this.#geometry.whole(blocks));
  }

  async verifyAsync(blocks: Readonly<SparseBlocks>, options?: AbortOptions): Promise<boolean> {
    return this.#programs.verifier().runAsync(this.#geometry.whole(blocks), signalOf(options));
  }

  reconstruct(blocks: SparseBlocks, options: ReconstructOptions = {}): void {
    const fields = checkKeys(options, 'options', REBUILD_OPTIONS);
    const { executable, stripe, fresh } = this.#prepareRebuild(blocks, fields);
    executable.run(stripe);
    for (const index of fresh) blocks[index] = stripe.blocks[index];
  }

  async reconstructAsync(
    blocks: SparseBlocks,
    options: ReconstructOptions & AbortOptions = {},
  ): Promise<void> {
    const fields = checkKeys(options, 'options', ASYNC_REBUILD_OPTIONS);
    const { executable, stripe, fresh } = this.#prepareRebuild(blocks, fields);
    await executable.runAsync(stripe, checkSignal(fields.signal));
    for (const index of fresh) blocks[index] = stripe.blocks[index];
  }

  locate(blocks: Readonly<SparseBlocks>): number | null {
    return locateCorruption(this.#programs, this.#geometry.whole(blocks));
  }

  update(blocks: Readonly<SparseBlocks>, index: number, next: Uint8Array): void {
    const stripe = this.#geometry.sparse(blocks);
    if (this.parityBlocks.includes(this.#geometry.index(index, 'index'))) {
      throw invalidBlocks(`index must be a data block; got ${index}, which holds parity`);
    }
    const patcher = this.#programs.patcher(index, 'replace');
    this.#geometry.requirePresent(stripe, patcher.program.writes);
    const extended = [...stripe.blocks, this.#geometry.block(next, 'next', stripe.length)];
    // Bytes changed in place have lost the old value that the parity still reflects.
    if (patcher.program.writes.some((written) => overlap(next, extended[written] as Uint8Array))) {
      throw invalidBlocks('next overlaps a block that would be written; pass a separate buffer');
    }
    patcher.run({ ...stripe, blocks: extended, arena: undefined });
  }

  progressive(blockSize: number): ProgressiveEncoder {
    const length = this.#geometry.blockSize(blockSize);
    return startProgressive(this, this.#geometry, this.#programs, length);
  }

  canRecover(lost: BlockIndices): boolean {
    return this.#programs.canRebuild(this.#geometry.indices(lost, 'lost'));
  }

  recoverable(lost: BlockIndices): number[] {
    return solvableBlocks(this.#programs.system, this.#geometry.indices(lost, 'lost'));
  }

  plan(lost: BlockIndices, wanted?: BlockIndices): Plan {
    const lostBlocks = this.#geometry.indices(lost, 'lost');
    const goal = wanted === undefined ? lostBlocks : this.#geometry.indices(wanted, 'wanted');
    const { reads, writes, xors } = this.#programs.rebuilder(
      lostBlocks,
      among(lostBlocks, goal),
    ).program;
    const produced = new Set(writes);
    const fetched = new Set([...reads, ...goal.filter((block) => !produced.has(block))]);
    return { reads: ascending(fetched), writes: [...writes], xors };
  }

  split(bytes: Uint8Array): Uint8Array[] {
    checkBytes(bytes, 'bytes', 'ERR_INVALID_BLOCKS');
    const size = roundUp(Math.ceil(bytes.length / this.dataBlocks.length), this.blockMultiple);
    const blocks = this.allocate(size);
    this.dataBlocks.forEach((block, at) => {
      blocks[block].set(bytes.subarray(at * size, (at + 1) * size));
    });
    this.encode(blocks);
    return blocks;
  }

  join(blocks: Readonly<SparseBlocks>, length: number): Uint8Array {
    const { blocks: checked, length: size } = this.#geometry.sparse(blocks);
    const copy = [...checked];
    // With no block left there is no size to check the length against, and nothing to rebuild from.
    if (!copy.some(Boolean)) this.reconstruct(copy);
    checkInteger(length, 'length', 0, size * this.dataBlocks.length, 'ERR_INVALID_BLOCKS');
    const wanted = this.dataBlocks.filter((_, at) => at * size < length);
    this.reconstruct(copy, { wanted });

    const bytes = zeroedBytes(length);
    wanted.forEach((block, at) => {
      bytes.set((copy[block] as Uint8Array).subarray(0, length - at * size), at * size);
    });
    return bytes;
  }

  #prepareRebuild(blocks: SparseBlocks, options: Fields): Rebuild {
    const geometry = this.#geometry;
    const named = options.lost === undefined ? [] : geometry.indices(options.lost, 'lost');
    const goal =
      options.wanted === undefined ? undefined : geometry.indices(options.wanted, 'wanted');
    const stripe = geometry.sparse(blocks);
    const absent: number[] = [];
    for (let index = 0; !stripe.arena && index < geometry.blockCount; index++) {
      if (!stripe.blocks[index]) absent.push(index);
    }

    const lost = absent.length === 0 ? named : ascending(new Set([...named, ...absent]));
    const wanted = goal ? among(lost, goal) : lost;
    const executable = this.#programs.rebuilder(lost, wanted);
    const fresh = absent.length === 0 ? absent : among(absent, wanted);
    if (fresh.length === 0) return { executable, stripe, fresh };
    // The parity of a matrix row of zeros is planned with nothing to read.
    if (absent.length === geometry.blockCount) {
      throw invalidBlocks('every block is null; at least one is needed, to give the block size');
    }
    if (Object.isFrozen(blocks))
      throw invalidBlocks('blocks is frozen, so it cannot take new buffers');
    return { executable, stripe: withNewBlocks(stripe, fresh), fresh };
  }
}

function signalOf(options: AbortOptions = {}): AbortSignal | undefined {
  return checkSignal(checkKeys(options, 'options', ['signal']).signal);
}

function among(blocks: readonly number[], others: readonly number[]): number[] {
  const set = new Set(others);
  return blocks.filter((block) => set.has(block));
}
