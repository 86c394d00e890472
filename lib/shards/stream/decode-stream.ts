// Shards from streams, content to a stream.
import type { Readable } from 'node:stream';
import { checkFunction, checkInteger, checkKeys, checkSignal } from '../../checks';
import type { Targets } from '../../engine/batch';
import { CODEC_OPTION_NAMES, type CodecOptions } from '../../engine/choose';
import { uninitialisedBytes } from '../../engine/memory';
import { mismatch } from '../../errors';
import { openSource, releaseSource } from '../../io/byte-source';
import type { ByteSource } from '../../io/caller-streams';
import { readableFrom } from '../../io/readable';
import { BATCH_BYTES, type Batch, batchCapacity } from '../format/batch';
import type { ShardSet } from '../format/shard-set';
import type { Damage } from '../health/damage';
import { Scan } from '../health/scan';
import { decodeStraight } from '../memory/straight';
import { chooseSet, mayHoldSet, strangersAmong } from '../read/choose-set';
import { type Patience, withArrivals } from '../read/stalls';
import { sharedWorkspace } from '../shared-workspaces';
import { awaited, Runner, type Work } from '../work';
import type { Workspace } from '../workspace';
import { StreamInput } from './stream-input';

const OPTIONS = ['signal', 'onDamage', 'stallTimeout', ...CODEC_OPTION_NAMES];
/** Less than a usual chunk, so that looking this far into a long shard costs no copy. */
const SHORT_SHARD_BYTES = 2 ** 15;

/** Options of {@link decodeStream}. */
export interface DecodeStreamOptions extends CodecOptions {
  /** Destroys the stream with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Hears of damage as it is found. The stream also emits each as a `'damage'` event. */
  readonly onDamage?: (damage: Damage) => void;
  /**
   * How many milliseconds a shard may lag behind the first before the others go on without it.
   * The default is 1000. A shard that cannot be done without is waited for until `signal` aborts.
   */
  readonly stallTimeout?: number;
}

/**
 * Restores content from its shards, which may come in any order, twice, damaged, or as `null`.
 * Every source is released when the stream ends, fails or is destroyed.
 *
 * The content is proven only when the stream has ended. Instead it may fail with
 * `ERR_UNRECOVERABLE`, `ERR_CORRUPT`, `ERR_NEWER_FORMAT`, or `ERR_AMBIGUOUS` for two whole sets.
 * @throws `ERR_INVALID_ARGUMENT` at once, for what is not a source or an option.
 */
export function decodeStream(
  readables: readonly (ByteSource | null | undefined)[],
  options: DecodeStreamOptions = {},
): Readable {
  if (!Array.isArray(readables))
    throw mismatch('ERR_INVALID_ARGUMENT', 'readables', 'an array', readables);
  const inputs: StreamInput[] = [];
  const release = (): void => {
    for (const input of inputs) input.release();
  };
  try {
    const { signal, onDamage, stallTimeout } = checkOptions(options);
    const workspace = sharedWorkspace(options);
    readables.forEach((readable, at) => {
      // Two readers of one stream would each get half of it.
      const isRepeat = readables.indexOf(readable) < at;
      if (readable === null || readable === undefined || isRepeat) return;
      inputs.push(new StreamInput(workspace, at, openSource(readable, `readables[${at}]`)));
    });
    const report = (damage: Damage): void => {
      onDamage?.(damage);
      stream.emit('damage', damage);
    };
    const stream: Readable = readableFrom(
      (inner) => decode(workspace, inputs, { signal: inner, onDamage: report, stallTimeout }),
      signal,
      release,
    );
    return stream;
  } catch (error) {
    release();
    readables.forEach(releaseSource);
    throw error;
  }
}

function checkOptions(options: DecodeStreamOptions): DecodeStreamOptions {
  checkKeys(options, 'options', OPTIONS);
  const { signal, onDamage, stallTimeout = 0 } = options;
  checkSignal(signal);
  checkFunction(onDamage, 'onDamage');
  checkInteger(stallTimeout, 'stallTimeout', 0, Number.MAX_SAFE_INTEGER);
  return options;
}

/** Waits for the headers, or for enough of them once the rest are overdue. */
function* setOf(inputs: readonly StreamInput[], patience: Patience): Work<ShardSet> {
  const request = (input: StreamInput, onArrival: () => void): boolean =>
    input.requestHeader(onArrival);
  yield* withArrivals(inputs, request, (arrived) => awaited(mayHoldSet(arrived)), patience);
  return chooseSet(inputs, { list: 'readables', entries: 'streams' });
}

/** The content, if the shards are short and only whole ones are missing. */
function* ifShortAndIntact(
  set: ShardSet,
  inputs: readonly StreamInput[],
  options: Patience & { onDamage(damage: Damage): void },
): Work<Uint8Array | undefined> {
  if (inputs.some(({ claimedDisk }) => claimedDisk === undefined)) return undefined;
  // The scan would wait for its first batch in any case.
  const end = Math.min(SHORT_SHARD_BYTES, set.stripeOffset(batchCapacity(set, BATCH_BYTES.stream)));
  const request = (input: StreamInput, onArrival: () => void): boolean =>
    input.prefetch(0, end, onArrival);
  yield* withArrivals(inputs, request, () => awaited(true), options);
  const shards = inputs.map(({ whole }) => whole);
  if (shards.includes(undefined)) return undefined;
  const call = decodeStraight(set.workspace, shards, { onDamage: options.onDamage });
  return call && (yield* call.run())?.[0];
}

function newChunk({ contentBytes }: Batch): Targets {
  return { kind: 'new', offset: 0, content: uninitialisedBytes(contentBytes) };
}

async function* decode(
  workspace: Workspace,
  inputs: readonly StreamInput[],
  options: Patience & { onDamage(damage: Damage): void },
): AsyncGenerator<Uint8Array> {
  const runner = new Runner(workspace.pace, options.signal);
  try {
    const set = await runner.run(setOf(inputs, options));
    const content = await runner.run(ifShortAndIntact(set, inputs, options));
    if (content) {
      if (content.length > 0) yield content;
      return;
    }

    const open = { set, digest: undefined, inputs, batchBytes: BATCH_BYTES.stream };
    const scan = new Scan(open, { ...options, depth: 'content' });
    scan.candidates.forEach((candidate, at) => {
      candidate.isStalled = inputs[at].isStalled;
    });

    // What may be the last chunk is held back, so that a reader who counts bytes never has them all
    // before the final check has passed.
    let chunk: Uint8Array | undefined;
    for (;;) {
      let next = (await runner.run(scan.next(newChunk)))?.goal.targets?.content;
      if (!next || scan.failure) break;
      if (chunk) yield chunk;
      chunk = scan.mayBeOver ? next : undefined;
      if (!chunk) yield next;
      // Chunks that are still referred to while the sources are awaited outlive the young heap.
      next = undefined;
    }
    for (const damage of strangersAmong(scan.candidates)) options.onDamage(damage);
    if (scan.failure) throw scan.failure;
    if (chunk) yield chunk;
  } finally {
    for (const input of inputs) input.recycle();
  }
}
