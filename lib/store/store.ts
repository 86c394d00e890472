// createStore: checks what callers pass, and hands each operation to its own module.
import { EventEmitter } from 'node:events';
import {
  checkChoice,
  checkFlag,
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
import type * as api from './types';
import { nextSequence } from './versions/clock';
import { checkLabels } from './versions/labels';
import { checkText } from './versions/names';
import { deleteObject } from './write/delete';
import { putObject } from './write/put';

const LAYOUT_OPTIONS = ['spec', 'blockSize', 'sectorSize', ...CODEC_OPTION_NAMES];
const DISK_OPTIONS = ['disks', 'quorum', 'id', 'blankDisks'];
const TIME_OPTIONS = ['readDeadline', 'writeDeadline', 'timeout'];
const REPAIR_OPTIONS = ['grace', 'adopt', 'recode', 'rollback', 'scrub'];
const SCAN_OPTIONS = ['concurrency', 'after', 'onProgress'];
const DEFAULT_GRACE = 24 * 60 * 60 * 1000;

/**
 * Makes a store over these disks. It touches none of them until it is used.
 * @throws `ERR_INVALID_SPEC`, or `ERR_INVALID_ARGUMENT` naming the option.
 */
export function createStore(options: api.StoreOptions): api.Store {
  return new ShardStore(options);
}

function whole(value: unknown, name: string, least = 0): number {
  return checkInteger(value, name, least, Number.MAX_SAFE_INTEGER);
}

function checkKey(key: unknown): string {
  return checkText(key, 'key', 1);
}

function checkOptions(options: unknown, ...names: string[]): Fields & AbortOptions {
  const fields = checkKeys(options ?? {}, 'options', [...names, 'signal']);
  return { ...fields, signal: checkSignal(fields.signal) };
}

function checkId(id: unknown): string | undefined {
  if (id === undefined || (typeof id === 'string' && /^[0-9a-f]{32}$/i.test(id)))
    return id?.toLowerCase();
  throw mismatch('ERR_INVALID_ARGUMENT', 'id', 'the 32 hexadecimal digits that status() gives', id);
}

function checkDisks(disks: unknown, count: number): Disk[] {
  if (Array.isArray(disks) && disks.length === count && new Set(disks).size === count)
    return Array.from(disks, (entry, at) => diskFrom(entry, `disks[${at}]`));
  const expected = `an array of ${count} different disks, as the code has`;
  throw mismatch('ERR_INVALID_ARGUMENT', 'disks', expected, disks);
}

class ShardStore extends EventEmitter<api.StoreEvents> implements api.Store {
  readonly spec: Spec;
  readonly quorum: number;
  readonly #array: DiskArray;

  constructor(options: api.StoreOptions) {
    super();
    checkKeys(options, 'options', [...LAYOUT_OPTIONS, ...DISK_OPTIONS, ...TIME_OPTIONS]);
    const { blockSize, sectorSize = 1, engine, kernel, threads } = options;
    const { readDeadline = 250, writeDeadline = 3000, timeout = 120_000 } = options;
    const { spec } = codeFor(options.spec);
    const { layout } = sharedWorkspace({ spec, blockSize, sectorSize, engine, kernel, threads });
    const quorums = new Quorums(layout, options.quorum);
    [this.spec, this.quorum] = [spec, quorums.write];
    const settings = {
      layout,
      id: checkId(options.id),
      blankDisks: checkChoice(options.blankDisks ?? 'adopt', 'blankDisks', ['adopt', 'refuse']),
      readDeadline: whole(readDeadline, 'readDeadline'),
      writeDeadline: whole(writeDeadline, 'writeDeadline'),
      timeout: whole(timeout, 'timeout', 1),
    };
    this.#array = new DiskArray(checkDisks(options.disks, quorums.disks), quorums, settings, this);
  }

  async put(
    key: string,
    source: ByteSource | string,
    options?: api.PutOptions,
  ): Promise<api.ObjectDetails> {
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

  async get(key: string, options?: api.GetOptions): Promise<api.ObjectStream> {
    const { start = 0, end = Infinity, signal } = checkOptions(options, 'start', 'end');
    const first = whole(start, 'start');
    const last = end === Infinity ? end : whole(end, 'end', first);
    return getObject(this.#array, checkKey(key), first, last + 1, signal);
  }

  async stat(key: string, options?: AbortOptions): Promise<api.ObjectDetails> {
    return statObject(this.#array, checkKey(key), checkOptions(options).signal);
  }

  list(options: api.FoldedListOptions): AsyncGenerator<api.ObjectInfo | api.ListedPrefix>;
  list(options?: string | api.ListOptions): AsyncGenerator<api.ObjectInfo>;
  async *list(
    options?: string | api.ListOptions,
  ): AsyncGenerator<api.ObjectInfo | api.ListedPrefix> {
    const given = typeof options === 'string' ? { prefix: options } : options;
    const fields = checkOptions(given, 'prefix', 'after', 'limit', 'delimiter');
    const { prefix = '', after = '', limit = Infinity, delimiter, signal } = fields;
    yield* listObjects(this.#array, {
      prefix: checkText(prefix, 'prefix', 0),
      after: checkText(after, 'after', 0),
      limit: limit === Infinity ? limit : whole(limit, 'limit'),
      delimiter: delimiter === undefined ? undefined : checkText(delimiter, 'delimiter', 1),
      signal,
    });
  }

  async delete(key: string, options?: AbortOptions): Promise<boolean> {
    return this.#writing(() =>
      deleteObject(this.#array, checkKey(key), checkOptions(options).signal),
    );
  }

  async verify(key?: unknown, options?: unknown): Promise<api.StoreReport> {
    return this.#maintain(false, key, options);
  }

  async repair(key?: unknown, options?: unknown): Promise<api.StoreReport> {
    return this.#maintain(true, key, options);
  }

  async status(options?: AbortOptions): Promise<api.StoreStatus> {
    return statusOf(this.#array, checkOptions(options).signal);
  }

  /** A process that has run out of descriptors must not blame the disks that it could not reach. */
  #writing<Result>(write: () => Promise<Result>): Promise<Result> {
    const troubleSince = this.#array.watchOwnTrouble();
    return write().catch((error) => {
      throw (codeOf(error) === 'ERR_QUORUM' && troubleSince()) || error;
    });
  }

  #maintain(repairs: boolean, key: unknown, options: unknown): Promise<api.StoreReport> {
    if (typeof key === 'object' && key !== null) return this.#maintain(repairs, undefined, key);
    const fields = checkOptions(options, ...(repairs ? REPAIR_OPTIONS : ['deep']), ...SCAN_OPTIONS);
    const { grace = DEFAULT_GRACE, scrub = true, concurrency = 8, after = '', onProgress } = fields;
    checkFunction(onProgress, 'onProgress');
    const job: Maintenance = {
      array: this.#array,
      mode: repairs ? 'repair' : fields.deep ? 'deep' : 'verify',
      cutoff: Date.now() - whole(grace, 'grace'),
      scrubs: checkFlag(scrub, 'scrub'),
      adopts: checkFlag(fields.adopt, 'adopt'),
      recodes: checkFlag(fields.recode, 'recode'),
      rollsBack: checkFlag(fields.rollback, 'rollback'),
      concurrency: checkInteger(concurrency, 'concurrency', 1, 1024),
      after: checkText(after, 'after', 0) || undefined,
      onProgress: onProgress as Maintenance['onProgress'],
      signal: fields.signal,
    };
    return maintain(job, key === undefined ? undefined : checkKey(key));
  }
}
