// `shardwright/compat/clay-codes`: in place of @shelby-protocol/clay-codes, with its bytes and its errors.
import { range } from '../../algebra/integers';
import { ShardwrightError } from '../../errors';
import { ChunkSet, type EncoderOptions } from './chunk-set';
import { convertToErasedMask, type DecoderReconfigureOptions } from './patterns';

export * from './patterns';
export type { EncoderOptions };

/** The original exports the layout of its WebAssembly memory. Nothing here depends on it. */
export const CLAY_PARAMS_BYTES = 64;
/** See {@link CLAY_PARAMS_BYTES}. */
export const DEFAULT_ALIGNMENT = 64;
/** See {@link CLAY_PARAMS_BYTES}. */
export const DEFAULT_ALIGN_MASK: number = 63;
/** See {@link CLAY_PARAMS_BYTES}. */
export const DEFAULT_PAGE_SIZE = 65_536;

/** Copies of all n chunks, and the same arrays again as the first k and the rest. */
export type ChunkCollection = {
  chunks: Uint8Array[];
  systematic: Uint8Array[];
  parity: Uint8Array[];
};

/** A code, and the chunks that are erased at first. */
export type DecoderOptions = EncoderOptions & DecoderReconfigureOptions;

/** Makes parity. Every chunk is copied on its way in, and on its way out. */
export type EncoderAPI = {
  /** Stages one of the k data chunks. */
  setChunk(idx: number, data: Uint8Array): void;
  /** Makes the parity of the staged chunks. */
  run(): void;
  /** Any of the n chunks, after a run. */
  getChunk(idx: number): Uint8Array;
  /** Stages the k data chunks, given apart or end to end, and runs. */
  erasureCode(input: Uint8Array[] | Uint8Array): ChunkCollection;
  /** For each chunk of the last run, the root of a binary SHA-256 tree over leaves of 1024 bytes. */
  getChunkMerkleRoots(): Uint8Array[];
  /** Absent, as in the original. */
  free?(): void;
};

/** Rebuilds erased chunks. The others are trusted. */
export type DecoderAPI = {
  /** Stages a chunk that is not erased. */
  setChunk(idx: number, data: Uint8Array): void;
  /** Rebuilds all other chunks from the k or more that are staged. */
  run(): void;
  /** Any of the n chunks, after a run. */
  getChunk(idx: number): Uint8Array;
  /** Forgets the staged chunks, and keeps the erasure pattern. */
  reset(): void;
  /** Takes a new pattern, stages all the chunks that it leaves, in ascending order, and runs. */
  decode(
    available: Uint8Array[] | Uint8Array,
    erasurePattern?: DecoderReconfigureOptions,
  ): ChunkCollection;
  /** As the encoder's. */
  getChunkMerkleRoots(): Uint8Array[];
  /** Absent, as in the original. */
  free?(): void;
};

function collectionOf(set: ChunkSet): ChunkCollection {
  const chunks = range(0, set.n).map((index) => set.copyOf(index));
  return { chunks, systematic: chunks.slice(0, set.k), parity: chunks.slice(set.k) };
}

/** The data chunks end to end. */
export function flattenSystematic(
  { systematic }: Pick<ChunkCollection, 'systematic'>,
  chunkSize: number,
): Uint8Array {
  const bytes = new Uint8Array(chunkSize * systematic.length);
  for (const [index, chunk] of systematic.entries()) bytes.set(chunk, chunkSize * index);
  return bytes;
}

/** {@link createEncoder}, at once. The original's WebAssembly instance is not needed, and is ignored. */
export function makeEncoderAPI(_instance: unknown, opts: EncoderOptions): EncoderAPI {
  const set = new ChunkSet(opts);
  return {
    setChunk: (idx, data) => set.stage(idx, data, set.k),
    run: () => set.run('Encoder'),
    getChunk: (idx) => set.copyOf(idx),
    erasureCode(input) {
      set.stageAll(range(0, set.k), input, 'encoder input');
      set.run('Encoder');
      return collectionOf(set);
    },
    getChunkMerkleRoots: () => set.merkleRoots(),
  };
}

function availableIn(pattern: DecoderReconfigureOptions, { n, k }: ChunkSet): number[] {
  const mask = convertToErasedMask(pattern, n);
  if (mask >= 2 ** n)
    throw new ShardwrightError('ERR_INVALID_ARGUMENT', `the mask has bits past the ${n} chunks`);
  const available = range(0, n).filter((index) => ((mask >>> index) & 1) === 0);
  if (available.length >= k) return available;
  const message = `${n - available.length} chunks are erased, and this code survives ${n - k}`;
  throw new ShardwrightError('ERR_UNRECOVERABLE', message);
}

/** {@link createDecoder}, at once. The original's WebAssembly instance is not needed, and is ignored. */
export function makeDecoderAPI(_instance: unknown, opts: DecoderOptions): DecoderAPI {
  const set = new ChunkSet(opts);
  let available = availableIn(opts, set);
  return {
    setChunk(idx, data) {
      if (range(0, set.n).includes(idx) && !available.includes(idx))
        throw new Error(`Chunk ${idx} is marked erased and cannot be staged`);
      set.stage(idx, data, set.n);
    },
    run: () => set.run('Decoder'),
    getChunk: (idx) => set.copyOf(idx),
    reset: () => set.reset(),
    decode(chunks, erasurePattern) {
      if (erasurePattern !== undefined) available = availableIn(erasurePattern, set);
      set.stageAll(available, chunks, 'decoder input');
      set.run('Decoder');
      return collectionOf(set);
    },
    getChunkMerkleRoots: () => set.merkleRoots(),
  };
}

/** An encoder for one code and one size of chunk. */
export async function createEncoder(opts: EncoderOptions): Promise<EncoderAPI> {
  return makeEncoderAPI(undefined, opts);
}

/** A decoder for one code and one size of chunk. */
export async function createDecoder(opts: DecoderOptions): Promise<DecoderAPI> {
  return makeDecoderAPI(undefined, opts);
}
