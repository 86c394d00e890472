// What the disks hold for one key.
import { codeOf, ShardwrightError } from '../errors';
import { Doorbell, ignore } from '../shards/waiting';
import type { DiskEntry } from './disk';
import { type DiskArray, tooFewDisks } from './disk-array';
import {
  keyOfFolder,
  labelOf,
  parseRecordName,
  parseShardName,
  recordName,
  type Version,
} from './names';
import { MAX_RECORD_BYTES, parseRecord, type VersionRecord } from './record';

export interface Blob extends DiskEntry {
  readonly disk: number;
}

export interface Commit extends Version {
  readonly records: Blob[];
}

export class History {
  /** The latest first. One record on any disk is enough, as shards are complete before it is written. */
  readonly commits: Commit[];
  /** By set id. */
  readonly shards = new Map<string, (Blob & { readonly shard: number })[]>();

  constructor(
    readonly folder: string,
    listings: ReadonlyMap<number, readonly DiskEntry[]>,
    /** The disks that did not answer. */
    readonly errors: ReadonlyMap<number, unknown>,
  ) {
    const byName = new Map<string, Commit>();
    for (const [disk, entries] of listings) {
      for (const { name, modified } of entries) {
        const [version, shard] = [parseRecordName(name), parseShardName(name)];
        if (version) byName.set(name, byName.get(name) ?? { ...version, records: [] });
        byName.get(name)?.records.push({ disk, name, modified });
        if (shard)
          this.shards.set(shard.id, [
            ...this.shardsOf(shard.id),
            { disk, name, modified, shard: shard.shard },
          ]);
      }
    }
    this.commits = [...byName.values()].sort((a, b) => (labelOf(a) < labelOf(b) ? 1 : -1));
  }

  get latest(): Commit | undefined {
    return this.commits[0];
  }

  /** The latest, unless that is a deletion. */
  get current(): Commit | undefined {
    return this.latest?.size === undefined ? undefined : this.latest;
  }

  shardsOf(id: string): readonly (Blob & { readonly shard: number })[] {
    return this.shards.get(id) ?? [];
  }

  before(version: Version): Commit[] {
    return this.commits.filter((commit) => labelOf(commit) < labelOf(version));
  }
}

export interface Listening {
  readonly enough: number;
  readonly patience: number;
  readonly signal: AbortSignal | undefined;
}

export async function listKey(
  array: DiskArray,
  folder: string,
  listening: Listening,
): Promise<History> {
  const { answers, errors } = await array.askAll({
    ...listening,
    operation: 'list',
    ask: async (disk, _, signal) => {
      const entries: DiskEntry[] = [];
      for await (const entry of disk.list(`${folder}/`, { signal })) entries.push(entry);
      return entries;
    },
  });
  return new History(folder, answers, errors);
}

/** Throws unless enough disks answer that the latest version must be among what they show. */
export async function listForReading(
  array: DiskArray,
  folder: string,
  patience: number,
  signal: AbortSignal | undefined,
): Promise<History> {
  const history = await listKey(array, folder, { enough: array.readQuorum, patience, signal });
  requireReadQuorum(array, history.errors);
  return history;
}

export function requireReadQuorum(array: DiskArray, errors: ReadonlyMap<number, unknown>): void {
  if (array.disks.length - errors.size >= array.readQuorum) return;
  throw tooFewDisks(
    'ERR_UNRECOVERABLE',
    'to know the latest version answered',
    array.readQuorum,
    errors,
  );
}

export function notFound(key: string): ShardwrightError {
  return new ShardwrightError(
    'ERR_NOT_FOUND',
    `there is no object with the key ${JSON.stringify(key)}`,
  );
}

export async function readRecordFrom(
  array: DiskArray,
  disk: number,
  folder: string,
  version: Version,
  signal: AbortSignal,
): Promise<VersionRecord> {
  const file = await array.disks[disk].open(recordName(folder, version), { signal });
  try {
    // Few records are longer than this, and a disk may set aside all that it is asked for.
    let bytes = await file.read(0, 4096, { signal });
    if (bytes.length === 4096) bytes = await file.read(0, MAX_RECORD_BYTES, { signal });
    array.emit('fetch', { key: keyOfFolder(folder) ?? null, disk, bytes: bytes.length });
    return parseRecord(bytes, folder, version);
  } finally {
    file.close().catch(ignore);
  }
}

/** Reads one copy, and turns to the next whenever that fails or is slow. */
export async function readRecord(
  array: DiskArray,
  folder: string,
  commit: Commit,
  signal: AbortSignal | undefined,
): Promise<VersionRecord> {
  const { readDeadline, timeout } = array.settings;
  const untried = commit.records.map(({ disk }) => disk);
  const controller = new AbortController();
  const doorbell = new Doorbell();
  const errors = new Map<number, unknown>();
  let record: VersionRecord | undefined;
  try {
    for (
      const end = performance.now() + timeout;
      !record && errors.size < commit.records.length && performance.now() < end;
    ) {
      const disk = untried.shift();
      if (disk !== undefined) {
        readRecordFrom(array, disk, folder, commit, controller.signal)
          .then(
            (read) => {
              record = read;
            },
            (error) => {
              errors.set(disk, error);
              if (!controller.signal.aborted)
                array.emit('diskError', { disk, operation: 'read', error });
            },
          )
          .then(doorbell.ring);
      }
      await doorbell.wait(signal, untried.length > 0 ? performance.now() + readDeadline : end);
    }
  } finally {
    controller.abort();
  }
  if (record) return record;
  throw whyNoRecord(errors);
}

export function whyNoRecord(errors: ReadonlyMap<number, unknown>): unknown {
  const withCode = (code: string): unknown =>
    [...errors.values()].find((error) => codeOf(error) === code);
  return (
    withCode('ERR_NEWER_FORMAT') ??
    withCode('ERR_CORRUPT') ??
    tooFewDisks('ERR_UNRECOVERABLE', "gave the version's record", 1, errors)
  );
}
