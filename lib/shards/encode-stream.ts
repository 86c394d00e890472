import { checkFunction, checkKeys, checkSignal } from '../checks';
import { createCodec } from '../codec/codec';
import type { Spec } from '../codes/spec';
import { CODEC_OPTION_NAMES, type CodecOptions } from '../engine/choose';
import { mismatch } from '../errors';
import { type ByteSink, openSink, type StreamSink } from './byte-sink';
import {
  type ByteSource,
  type Chunks,
  contentFrom,
  openSource,
  releaseSource,
} from './byte-source';
import { encodeSet } from './encode';
import { type Ending, SET_OPTION_NAMES, type SetOptions, ShardSet } from './shard-set';
import { ignore, linkedController, unlessAborted } from './waiting';

/** Options of {@link encodeStream}. */
export interface EncodeStreamOptions extends SetOptions, CodecOptions {
  /** Rejects the call with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called with the content bytes written so far. */
  readonly onProgress?: (bytes: number) => void;
}

/** What a set is, as its shards record it. */
export interface SetSummary {
  /** 32 hexadecimal digits, drawn at random for each set. */
  readonly id: string;
  readonly name: string | null;
  /** With every default filled in. */
  readonly spec: Spec;
  /** The bytes of a full stripe's blocks, without padding and checksum. */
  readonly blockSize: number;
  readonly sectorSize: number;
  /** In milliseconds since 1970. */
  readonly modified: number | null;
  /** Of the content. This and the rest are `null` only where every trailer is lost. */
  readonly length: number | null;
  /** The content's CRC-64/NVME, as 16 hexadecimal digits. */
  readonly checksum: string | null;
  readonly stripes: number | null;
  /** The size of each shard. */
  readonly shardBytes: number | null;
}

export function summarise(set: ShardSet, ending: Ending | undefined): SetSummary {
  return {
    id: set.id.toString('hex'),
    name: set.name ?? null,
    spec: set.code.spec,
    blockSize: set.full.blockSize,
    sectorSize: set.sectorSize,
    modified: set.modified ?? null,
    length: ending?.length ?? null,
    checksum: ending?.checksum.toString(16).padStart(16, '0') ?? null,
    stripes: ending ? set.stripeCount(ending.length) : null,
    shardBytes: ending ? set.shardBytes(ending.length) : null,
  };
}

/**
 * Writes one shard to each writable, and ends them. Resolves when all have finished; syncing files
 * to disk is up to the caller. On any failure the source and every writable are destroyed.
 * @throws `ERR_INVALID_SPEC`, `ERR_INVALID_ARGUMENT`, or the first error of the source or a writable.
 */
export async function encodeStream(
  source: ByteSource,
  writables: readonly ByteSink[],
  options: EncodeStreamOptions = {},
): Promise<SetSummary> {
  const sinks: StreamSink[] = [];
  let chunks: Chunks | undefined;
  let failure: ReturnType<typeof linkedController> | undefined;
  try {
    checkKeys(options, 'options', [
      ...SET_OPTION_NAMES,
      ...CODEC_OPTION_NAMES,
      'signal',
      'onProgress',
    ]);
    const { engine, kernel, threads, onProgress } = options;
    checkFunction(onProgress, 'onProgress');
    const set = ShardSet.create(options);
    const codec = createCodec(set.code.spec, { engine, kernel, threads });
    if (
      !Array.isArray(writables) ||
      new Set(writables).size !== codec.disks ||
      writables.length !== codec.disks
    ) {
      throw mismatch(
        'ERR_INVALID_ARGUMENT',
        'writables',
        `an array of ${codec.disks} different streams, one for each disk`,
        writables,
      );
    }

    failure = linkedController(checkSignal(options.signal));
    const { signal } = failure;
    chunks = openSource(source, 'source');
    for (const [at, writable] of writables.entries()) {
      sinks.push(openSink(writable, `writables[${at}]`, (error) => failure?.abort(error)));
    }
    const ending = await encodeSet({
      set,
      codec,
      content: contentFrom(chunks),
      sinks,
      signal,
      onProgress,
    });
    await unlessAborted(Promise.all(sinks.map((sink) => sink.end())), signal);
    return summarise(set, ending);
  } catch (error) {
    if (!chunks) releaseSource(source);
    for (const sink of sinks) sink.destroy(error);
    if (Array.isArray(writables))
      for (const unopened of writables.slice(sinks.length)) discard(unopened, error);
    throw error;
  } finally {
    chunks?.release();
    failure?.unlink();
  }
}

function discard(writable: unknown, reason: unknown): void {
  try {
    openSink(writable, 'writable', ignore).destroy(reason);
  } catch {
    // It was no writable, or somebody else holds it.
  }
}
