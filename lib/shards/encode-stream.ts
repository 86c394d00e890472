import { checkFunction, checkKeys, checkSignal } from '../checks';
import { createCodec } from '../codec/codec';
import { CODEC_OPTION_NAMES, type CodecOptions } from '../engine/choose';
import { mismatch, ShardwrightError } from '../errors';
import { type ByteSink, openSink, type StreamSink } from './byte-sink';
import {
  type ByteSource,
  type Chunks,
  contentFrom,
  openContent,
  releaseSource,
} from './byte-source';
import { encodeSet } from './encode';
import { SET_OPTION_NAMES, type SetOptions, ShardSet } from './shard-set';
import { type SetSummary, summarise } from './summary';
import { ignore, linkedController, unlessAborted } from './waiting';

/** Options of {@link encodeStream}. */
export interface EncodeStreamOptions extends SetOptions, CodecOptions {
  /** Rejects the call with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called with the content bytes written so far. */
  readonly onProgress?: (bytes: number) => void;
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
    if (!Array.isArray(writables) || writables.length !== codec.disks) {
      const expected = `an array of ${codec.disks} different streams, one for each disk`;
      throw mismatch('ERR_INVALID_ARGUMENT', 'writables', expected, writables);
    }
    const repeat = writables.findIndex((writable, at) => writables.indexOf(writable) < at);
    if (repeat >= 0) {
      const message = `writables[${repeat}] repeats an earlier one; ${codec.disks} different streams are needed`;
      throw new ShardwrightError('ERR_INVALID_ARGUMENT', message);
    }

    failure = linkedController(checkSignal(options.signal));
    const { signal } = failure;
    chunks = openContent(source, 'source');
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
