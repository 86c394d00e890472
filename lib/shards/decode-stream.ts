import type { Readable } from 'node:stream';
import { checkFunction, checkInteger, checkKeys, checkSignal } from '../checks';
import { createCodec } from '../codec/codec';
import { CODEC_OPTION_NAMES, type CodecOptions, chooseEngine } from '../engine/choose';
import { messageOf, mismatch, ShardwrightError } from '../errors';
import { DEFAULT_STALL_TIMEOUT } from './batch-reader';
import { type ByteSource, openSource, releaseSource } from './byte-source';
import type { Damage, DamageKind } from './damage';
import { isValid, newerFormat, type Parsed } from './descriptor';
import { copiesOf, readableFrom } from './output';
import { Scan } from './scan';
import type { ShardSet } from './shard-set';
import { StreamInput } from './stream-input';
import { Doorbell } from './waiting';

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
    const {
      signal,
      onDamage,
      stallTimeout = DEFAULT_STALL_TIMEOUT,
      ...codecOptions
    } = checkOptions(options);
    readables.forEach((readable, at) => {
      // Two readers of one stream would each get half of it.
      const isRepeat = readables.indexOf(readable) < at;
      if (readable === null || readable === undefined || isRepeat) return;
      inputs.push(new StreamInput(at, openSource(readable, `readables[${at}]`)));
    });
    const report = (damage: Damage): void => {
      onDamage?.(damage);
      stream.emit('damage', damage);
    };
    const stream: Readable = readableFrom(
      (inner) => decode(inputs, codecOptions, { signal: inner, onDamage: report, stallTimeout }),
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
  checkKeys(options, 'options', ['signal', 'onDamage', 'stallTimeout', ...CODEC_OPTION_NAMES]);
  const { signal, onDamage, stallTimeout = 0, ...codecOptions } = options;
  checkSignal(signal);
  checkFunction(onDamage, 'onDamage');
  checkInteger(stallTimeout, 'stallTimeout', 0, Number.MAX_SAFE_INTEGER);
  chooseEngine(codecOptions);
  return options;
}

async function* decode(
  inputs: readonly StreamInput[],
  codecOptions: CodecOptions,
  options: Required<Pick<DecodeStreamOptions, 'signal' | 'onDamage' | 'stallTimeout'>>,
): AsyncGenerator<Buffer> {
  const set = await chooseSet(inputs, options.stallTimeout, options.signal);
  for (const input of inputs) {
    if (isValid(input.header) && input.header.set.key === set.key)
      input.claimedDisk = input.header.disk;
  }
  const codec = createCodec(set.code.spec, codecOptions);
  const scan = new Scan(
    { set, ending: undefined, inputs, codec },
    { ...options, depth: 'content' },
  );
  scan.members.forEach((member, at) => {
    member.isStalled = inputs[at].header === undefined;
  });

  for await (const batch of scan.batches()) {
    if (scan.failure) break;
    yield* copiesOf(batch.content().map(({ bytes }) => bytes));
  }
  scan.members.forEach(({ disk, isStalled }, at) => {
    if (disk === undefined && !isStalled)
      options.onDamage({ kind: kindOf(inputs[at]), disk: null, source: inputs[at].source });
  });
  if (scan.failure) throw scan.failure;
}

function kindOf({ header, error }: StreamInput): DamageKind {
  if (error !== undefined) return 'unreadable';
  return isValid(header) ? 'foreign' : header?.status === 'newer' ? 'newer' : 'unrecognised';
}

/** Waits for the headers, or for enough of them once the rest are overdue. */
async function chooseSet(
  inputs: readonly StreamInput[],
  stallTimeout: number,
  signal: AbortSignal,
): Promise<ShardSet> {
  const doorbell = new Doorbell();
  for (const input of inputs) input.readHeader().then(doorbell.ring);

  for (let deadline = Number.POSITIVE_INFINITY; ; ) {
    const headers = inputs.flatMap(({ header }) => header ?? []);
    if (headers.length > 0) deadline = Math.min(deadline, performance.now() + stallTimeout);
    const candidates = rankSets(headers);
    const nameless = headers.filter(({ status }) => status === 'damaged').length;
    const [best, second] = candidates;
    const isOverdue = performance.now() >= deadline;
    if (
      headers.length === inputs.length ||
      (isOverdue && best && best.shards + nameless >= best.set.shardsNeeded)
    ) {
      if (!best) throw noShards(inputs);
      if (!second || second.shards < second.set.shardsNeeded) return best.set;
      throw new ShardwrightError(
        'ERR_AMBIGUOUS',
        'the streams hold two different sets, each whole; pass the shards of one',
      );
    }
    await doorbell.wait(signal, isOverdue ? undefined : deadline);
  }
}

/** Those with the most shards beyond what they need come first. */
function rankSets(headers: readonly Parsed[]): { set: ShardSet; shards: number }[] {
  const byKey = new Map<string, { set: ShardSet; disks: Set<number> }>();
  for (const { set, disk } of headers.filter(isValid)) {
    byKey.set(set.key, { set, disks: (byKey.get(set.key)?.disks ?? new Set<number>()).add(disk) });
  }
  return Array.from(byKey.values(), ({ set, disks }) => ({ set, shards: disks.size })).sort(
    (a, b) => b.shards - b.set.shardsNeeded - (a.shards - a.set.shardsNeeded),
  );
}

function noShards(inputs: readonly StreamInput[]): ShardwrightError {
  for (const { header, source } of inputs) {
    if (header?.status === 'newer') return newerFormat(`readables[${source}]`, header.version);
    if (header?.status === 'refused') {
      return new ShardwrightError(
        'ERR_CORRUPT',
        `the header of readables[${source}] is refused: ${header.reason}`,
      );
    }
  }
  const cause = inputs.find(({ error }) => error !== undefined)?.error;
  const detail = cause === undefined ? '' : ` (${messageOf(cause)})`;
  return new ShardwrightError(
    'ERR_UNRECOVERABLE',
    `none of the ${inputs.length} streams starts with a shard's header${detail}`,
    { cause },
  );
}
