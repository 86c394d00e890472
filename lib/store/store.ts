// createStore: checks what callers pass, and hands each operation to its own module.
import { EventEmitter } from 'node:events';
import {
  checkChoice,
  checkFunction,
  checkInteger,
  checkKeys,
  checkSignal,
  type Fields,
} from '../checks';
import type { AbortOptions } from '../codec/types';
import { codeFor } from '../codes';
import type { Spec } from '../codes/spec';
import { CODEC_OPTION_NAMES } from '../engine/choose';
import { codeOf, mismatch } from '../errors';
import { type Chunks, openContent, releaseSource } from '../io/byte-source';
import type { ByteSource } from '../io/caller-streams';
import { sharedWorkspace } from '../shards/shared-workspaces';
import { DiskArray } from './array/disk-array';
import type { Disk } from './backends/disk';
import { diskFrom } from './backends/entries';
import { statusOf } from './membership/status';
import { Quorums } from './quorum';
import { getObject, statObject } from './read/get';
import { listObjects } from './read/list';
import { type Maintenance, maintain } from './repair/maintain';
import type {
  FoldedListOptions,
  GetOptions,
  ListedPrefix,
  ListOptions,
  ObjectDetails,
  ObjectInfo,
  ObjectStream,
  PutOptions,
  RepairOptions,
  Store,
  StoreEvents,
  StoreOptions,
  StoreReport,
  StoreStatus,
  VerifyOptions,
} from './types';
import { nextSequence } from './versions/clock';
import { checkLabels } from './versions/labels';
import { checkText } from './versions/names';
import { deleteObject } from './write/delete';
import { putObject } from './write/put';

const SCAN_OPTIONS = ['concurrency', 'after', 'onProgress'];
const DEFAULT_GRACE = 24 * 60 * 60 * 1000;

/**
 * Makes a store over these disks. It touches none of them until it is used.
 * @throws `ERR_INVALID_SPEC`, or `ERR_INVALID_ARGUMENT` naming the option.
 */
export function createStore(options: StoreOptions): Store {
  return new ShardStore(options);
}

function whole(value: unknown, name: string, least = 0): number {
  return checkInteger(value, name, least, Number.MAX_SAFE_INTEGER);
}

function checkKey(key: unknown): string {
  return checkText(key, 'key', 1);
}

function checkOptions(
  options: unknown,
  ...names: string[]
): Fields & { signal: AbortSignal | undefined } {
  const fields = checkKeys(options ?? {}, 'options', [...names, 'signal']);
  return { ...fields, signal: checkSignal(fields.signal) };
}

/** `verify` and `repair` may leave the key out. */
function keyAndOptions(
  first: unknown,
  second: unknown,
): [key: string | undefined, options: unknown] {
  if (typeof first === 'object' && first !== null) return [undefined, first];
  return [first === undefined ? undefined : checkKey(first), second];
}

function checkFlag(value: unknown, name: string): boolean {
  if (value === undefined || typeof value === 'boolean') return value === true;
  throw mismatch('ERR_INVALID_ARGUMENT', name, 'true or false', value);
}

function checkId(id: unknown): string | undefined {
  if (id === undefined || (typeof id === 'string' && /^[0-9a-f]{32}$/i.test(id)))
    return id?.toLowerCase();
  throw mismatch('ERR_INVALID_ARGUMENT', 'id', 'the 32 hexadecimal digits that status() gives', id);
}

function checkDisks(disks: unknown, count: number): Disk[] {
  if (!Array.isArray(disks) || disks.length !== count || new Set(disks).size !== count) {
    throw mismatch(
      'ERR_INVALID_ARGUMENT',
      'disks',
      `an array of ${count} different disks, as the code has`,
      disks,
    );
  }
  return Array.from(disks, (entry, at) => diskFrom(entry, `disks[${at}]`));
}

class ShardStore extends EventEmitter<StoreEvents> implements Store {
  readonly spec: Spec;
  readonly quorum: number;
  readonly #array: DiskArray;

  constructor(options: StoreOptions) {
    super();
    const times = ['readDeadline', 'writeDeadline', 'timeout'];
    checkKeys(options, 'options', [
      'spec',
      'disks',
      'quorum',
      'id',
      'blankDisks',
      'blockSize',
      'sectorSize',
      ...times,
      ...CODEC_OPTION_NAMES,
    ]);
    const {
      blockSize,
      sectorSize = 1,
      readDeadline = 250,
      writeDeadline = 3000,
      timeout = 120_000,
      engine,
      kernel,
      threads,
    } = options;
    this.spec = codeFor(options.spec).spec;
    const { layout } = sharedWorkspace({
      spec: this.spec,
      blockSize,
      sectorSize,
      engine,
      kernel,
      threads,
    });
    const quorums = new Quorums(layout, options.quorum);
    this.quorum = quorums.write;
    const settings = {
      layout,
      id: checkId(options.id),
      blankDisks: checkChoice(options.blankDisks ?? 'adopt', 'blankDisks', [
        'adopt',
        'refuse',
      ] as const),
      readDeadline: whole(readDeadline, 'readDeadline'),
      writeDeadline: whole(writeDeadline, 'writeDeadline'),
      timeout: whole(timeout, 'timeout', 1),
    };
    this.#array = new DiskArray(checkDisks(options.disks, quorums.disks), quorums, settings, this);
  }

  async put(
    key: string,
    source: ByteSource | string,
    options?: PutOptions,
  ): Promise<ObjectDetails> {
    let chunks: Chunks | undefined;
    try {
      checkKey(key);
      const { signal, ...fields } = checkOptions(options, 'contentType', 'metadata');
      const labels = checkLabels(fields);
      chunks = openContent(typeof source === 'string' ? [source] : source, 'source');
      const set = this.#array.settings.layout.workspace.newSet();
      const put = { key, set, chunks, labels, sequenceAfter: nextSequence, signal };
      return await this.#writing(() => putObject(this.#array, put));
    } finally {
      if (chunks) chunks.release();
      else releaseSource(source);
    }
  }

  async get(key: string, options?: GetOptions): Promise<ObjectStream> {
    const {
      start = 0,
      end = Number.POSITIVE_INFINITY,
      signal,
    } = checkOptions(options, 'start', 'end');
    const first = whole(start, 'start');
    const last = end === Number.POSITIVE_INFINITY ? end : whole(end, 'end', first);
    return getObject(this.#array, checkKey(key), first, last + 1, signal);
  }

  async stat(key: string, options?: AbortOptions): Promise<ObjectDetails> {
    return statObject(this.#array, checkKey(key), checkOptions(options).signal);
  }

  list(options: FoldedListOptions): AsyncGenerator<ObjectInfo | ListedPrefix>;
  list(options?: string | ListOptions): AsyncGenerator<ObjectInfo>;
  async *list(options?: string | ListOptions): AsyncGenerator<ObjectInfo | ListedPrefix> {
    const given = typeof options === 'string' ? { prefix: options } : options;
    const {
      prefix = '',
      after = '',
      limit = Number.POSITIVE_INFINITY,
      delimiter,
      signal,
    } = checkOptions(given, 'prefix', 'after', 'limit', 'delimiter');
    yield* listObjects(this.#array, {
      prefix: checkText(prefix, 'prefix', 0),
      after: checkText(after, 'after', 0),
      limit: limit === Number.POSITIVE_INFINITY ? limit : whole(limit, 'limit'),
      delimiter: delimiter === undefined ? undefined : checkText(delimiter, 'delimiter', 1),
      signal,
    });
  }

  async delete(key: string, options?: AbortOptions): Promise<boolean> {
    return this.#writing(() =>
      deleteObject(this.#array, checkKey(key), checkOptions(options).signal),
    );
  }

  async verify(first?: string | VerifyOptions, second?: VerifyOptions): Promise<StoreReport> {
    const [key, options] = keyAndOptions(first, second);
    const fields = checkOptions(options, 'deep', ...SCAN_OPTIONS);
    return maintain({ ...this.#scan(fields), mode: fields.deep ? 'deep' : 'verify' }, key);
  }

  async repair(first?: string | RepairOptions, second?: RepairOptions): Promise<StoreReport> {
    const [key, options] = keyAndOptions(first, second);
    const fields = checkOptions(
      options,
      'grace',
      'adopt',
      'recode',
      'rollback',
      'scrub',
      ...SCAN_OPTIONS,
    );
    const { grace = DEFAULT_GRACE } = fields;
    const job: Maintenance = {
      ...this.#scan(fields),
      mode: 'repair',
      cutoff: Date.now() - whole(grace, 'grace'),
      scrubs: fields.scrub === undefined || checkFlag(fields.scrub, 'scrub'),
      adopts: checkFlag(fields.adopt, 'adopt'),
      recodes: checkFlag(fields.recode, 'recode'),
      rollsBack: checkFlag(fields.rollback, 'rollback'),
    };
    return maintain(job, key);
  }

  async status(options?: AbortOptions): Promise<StoreStatus> {
    return statusOf(this.#array, checkOptions(options).signal);
  }

  /** A process that has run out of descriptors must not blame the disks that it could not reach. */
  #writing<Result>(write: () => Promise<Result>): Promise<Result> {
    const troubleSince = this.#array.watchOwnTrouble();
    return write().catch((error) => {
      throw (codeOf(error) === 'ERR_QUORUM' && troubleSince()) || error;
    });
  }

  /** A scan that changes nothing. */
  #scan({
    concurrency = 8,
    after = '',
    onProgress,
    signal,
  }: ReturnType<typeof checkOptions>): Maintenance {
    checkFunction(onProgress, 'onProgress');
    return {
      array: this.#array,
      mode: 'verify',
      cutoff: 0,
      scrubs: true,
      adopts: false,
      recodes: false,
      rollsBack: false,
      concurrency: checkInteger(concurrency, 'concurrency', 1, 1024),
      after: checkText(after, 'after', 0) || undefined,
      onProgress: onProgress as Maintenance['onProgress'],
      signal,
    };
  }
}
