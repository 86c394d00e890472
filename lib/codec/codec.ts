// The public codec: it checks what callers pass, and hands the work to a program.
import { among, union } from '../algebra/integers';
import { checkKeys, checkSignal, type Fields } from '../checks';
import { codeFor } from '../codes';
import { type Code, dataBlocksOf } from '../codes/code';
import type { Spec } from '../codes/spec';
import { type CodecOptions, chooseEngine } from '../engine/choose';
import type { Executable, Stripe } from '../engine/engine';
import { allocateBlocks, overlap } from '../engine/memory';
import { ShardwrightError } from '../errors';
import type { Program } from '../planner/program';
import type { Bytes, ReadableBytes, ViewOf } from '../support/byte-types';
import { ContentCodec } from './content';
import { Geometry, invalidBlocks } from './geometry';
import { doubtOf, findCorrupt, withNewBlocks } from './locate';
import { Programs } from './programs';
import { startProgressive } from './progressive';
import type {
  AbortOptions,
  BlockIndices,
  Codec,
  CorrectOptions,
  JoinOptions,
  Plan,
  ProgressiveEncoder,
  ProgressiveRebuilder,
  ReconstructOptions,
  SparseBlocks,
  SplitOptions,
} from './types';

/**
 * Makes the codec for a spec. Keep it: it caches the plans that it makes.
 * @throws `ERR_INVALID_SPEC`, naming the field; `ERR_INVALID_ARGUMENT` for a wrong option;
 * `ERR_UNSUPPORTED` for an engine or kernel that does not run here.
 */
export function createCodec(spec: Spec, options?: CodecOptions): Codec {
  const code = codeFor(spec);
  return new StripeCodec(code, new Programs(code, chooseEngine(options)));
}

const REBUILD_OPTIONS = ['lost', 'wanted'];
const ASYNC_REBUILD_OPTIONS = [...REBUILD_OPTIONS, 'signal'];

interface Loss {
  readonly stripe: Stripe;
  /** The `null` entries. */
  readonly absent: number[];
  /** Those, and the blocks that the caller has named. */
  readonly lost: number[];
}

interface Rebuild {
  readonly executable: Executable;
  readonly stripe: Stripe;
  /** The `null` entries, which get the stripe's new blocks once those are filled. */
  readonly fresh: readonly number[];
}

export class StripeCodec implements Codec {
  readonly spec: Spec;
  readonly rows: number;
  readonly disks: number;
  readonly dataBlocks: readonly number[];
  readonly parityBlocks: readonly number[];
  readonly blockMultiple: number;
  readonly engine: 'native' | 'fallback';
  readonly #geometry: Geometry;
  readonly #programs: Programs;
  readonly #content: ContentCodec;

  constructor(code: Code, programs: Programs) {
    this.spec = code.spec;
    this.rows = code.rows;
    this.disks = code.disks;
    this.dataBlocks = Object.freeze(dataBlocksOf(code));
    this.parityBlocks = Object.freeze([...code.parityBlocks]);
    this.blockMultiple = code.blockMultiple;
    this.engine = programs.engine.name;
    this.#geometry = new Geometry(code);
    this.#programs = programs;
    this.#content = new ContentCodec(this, this.#geometry, programs);
  }

  get instructionSet(): string {
    return this.#programs.encoder().instructionSet;
  }

  allocate(blockSize: number): Bytes[] {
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
    const found = findCorrupt(this.#programs, this.#geometry.whole(blocks), [], true);
    if (!found || found.corrupt.length === 1) return found?.corrupt[0] ?? null;
    throw new ShardwrightError(
      'ERR_CORRUPT',
      doubtOf(found, 'no single corrupt block explains it'),
    );
  }

  correct(blocks: SparseBlocks, options: CorrectOptions = {}): number[] {
    const { stripe, lost } = this.#lossIn(blocks, checkKeys(options, 'options', ['lost']));
    const found = findCorrupt(this.#programs, stripe, lost);
    if (found?.corrupt.length === 0) {
      const reason = 'more blocks are corrupt than this code can find';
      throw new ShardwrightError('ERR_UNRECOVERABLE', doubtOf(found, reason));
    }
    const corrupt = [...(found?.corrupt ?? [])];
    this.reconstruct(blocks, { lost: union(lost, corrupt) });
    return corrupt;
  }

  update(blocks: Readonly<SparseBlocks>, index: number, next: Uint8Array): void {
    const stripe = this.#geometry.sparse(blocks);
    if (this.parityBlocks.includes(this.#geometry.index(index, 'index'))) {
      throw invalidBlocks(`index must be a data block; got ${index}, which holds parity`);
    }
    const patcher = this.#programs.updater(index);
    this.#geometry.requirePresent(stripe, patcher.program.writes);
    const extended = [...stripe.blocks, this.#geometry.block(next, 'next', stripe.length)];
    // Bytes changed in place have lost the old value that the parity still reflects.
    if (patcher.program.writes.some((written) => overlap(next, extended[written] as Uint8Array))) {
      throw invalidBlocks('next overlaps a block that would be written; pass a separate buffer');
    }
    patcher.run({ ...stripe, blocks: extended, arena: undefined });
  }

  progressive(blockSize: number): ProgressiveEncoder {
    return startProgressive(this.#geometry, this.#programs, {
      length: this.#geometry.blockSize(blockSize),
      program: this.#programs.encoder().program,
      lost: this.parityBlocks,
      inputs: this.dataBlocks,
      inputsName: 'data blocks',
      notAnInput: 'is a parity block',
    });
  }

  progressiveRebuild(
    blockSize: number,
    lost: BlockIndices,
    wanted?: BlockIndices,
  ): ProgressiveRebuilder {
    const length = this.#geometry.blockSize(blockSize);
    const lostBlocks = this.#geometry.indices(lost, 'lost');
    const { program } = this.#planFor(lostBlocks, wanted);
    const progressive = startProgressive(this.#geometry, this.#programs, {
      length,
      program,
      lost: lostBlocks,
      inputs: program.reads,
      inputsName: 'blocks',
      notAnInput: 'is not among the reads',
    });
    return Object.assign(progressive, { reads: [...program.reads], writes: [...program.writes] });
  }

  canRecover(lost: BlockIndices): boolean {
    return this.#programs.canRebuild(this.#geometry.indices(lost, 'lost'));
  }

  recoverable(lost: BlockIndices): number[] {
    return [...this.#programs.solvable(this.#geometry.indices(lost, 'lost'))];
  }

  plan(lost: BlockIndices, wanted?: BlockIndices): Plan {
    const { program, goal } = this.#planFor(lost, wanted);
    const { reads, writes, xors } = program;
    return { reads: union(reads, among(goal, writes, false)), writes: [...writes], xors };
  }

  split<Into extends Uint8Array = Bytes>(
    bytes: ReadableBytes,
    options?: SplitOptions<Into>,
  ): ViewOf<Into>[] {
    return this.#content.split(bytes, optionsOf(options)) as ViewOf<Into>[];
  }

  join<Into extends Uint8Array = Bytes>(
    blocks: Readonly<SparseBlocks>,
    length: number,
    options?: JoinOptions<Into>,
  ): ViewOf<Into> {
    return this.#content.join(blocks, length, optionsOf(options)) as ViewOf<Into>;
  }

  #planFor(
    lost: BlockIndices,
    wanted: BlockIndices | undefined,
  ): { program: Program; goal: number[] } {
    const lostBlocks = this.#geometry.indices(lost, 'lost');
    const goal = wanted === undefined ? lostBlocks : this.#geometry.indices(wanted, 'wanted');
    return { program: this.#programs.rebuilder(lostBlocks, among(lostBlocks, goal)).program, goal };
  }

  #lossIn(blocks: SparseBlocks, options: Fields): Loss {
    const geometry = this.#geometry;
    const named = options.lost === undefined ? [] : geometry.indices(options.lost, 'lost');
    const stripe = geometry.sparse(blocks);
    const absent: number[] = [];
    for (let index = 0; !stripe.arena && index < geometry.blockCount; index++) {
      if (!stripe.blocks[index]) absent.push(index);
    }
    return { stripe, absent, lost: absent.length === 0 ? named : union(named, absent) };
  }

  #prepareRebuild(blocks: SparseBlocks, options: Fields): Rebuild {
    const geometry = this.#geometry;
    // The caller's iterables run first, so that they cannot change blocks that have been checked.
    const goal =
      options.wanted === undefined ? undefined : geometry.indices(options.wanted, 'wanted');
    const { stripe, absent, lost } = this.#lossIn(blocks, options);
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

/** `list.map(codec.split, codec)` passes an index, which is no mistake. */
function optionsOf<Options extends object>(options: Options | undefined): Partial<Options> {
  return options === undefined || typeof options === 'number' ? {} : options;
}

function signalOf(options: AbortOptions = {}): AbortSignal | undefined {
  return checkSignal(checkKeys(options, 'options', ['signal']).signal);
}
