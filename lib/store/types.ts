// The store's public types.
import type { EventEmitter } from 'node:events';
import type { Readable } from 'node:stream';
import type { AbortOptions } from '../codec/types';
import type { Spec } from '../codes/spec';
import type { CodecOptions } from '../engine/choose';
import type { ByteSource } from '../io/caller-streams';
import type { Damage } from '../shards/health/damage';
import type { Margin } from '../shards/health/margin';
import type { Health } from '../shards/health/report';
import type { Disk } from './backends/disk';
import type { DiskEntryOption } from './backends/entries';

/** Options of `createStore`. Times are in milliseconds. */
export interface StoreOptions extends CodecOptions {
  /** The code of new objects. Each object keeps the one that it was written with. */
  readonly spec: Spec;
  /** One for each disk of the code. */
  readonly disks: readonly DiskEntryOption[];
  /** How many disks must hold a write: all by default, and never fewer than decode. */
  readonly quorum?: number;
  /** The store that these disks must belong to, as `status` gives it. No new store is made then. */
  readonly id?: string;
  /**
   * With `adopt`, the default, a blank disk joins on the next write or repair, while the blank and
   * failed disks are no more than the code survives. With `refuse`, only by `repair({ adopt: true })`.
   */
  readonly blankDisks?: 'adopt' | 'refuse';
  /** The room for each block with its checksum. The default is about 64 KiB. */
  readonly blockSize?: number;
  /** The default is 1, for no padding. With 4096, a bad sector costs exactly one block. */
  readonly sectorSize?: number;
  /** How long a read waits for a slow disk before it races it with a rebuild. The default is 250. */
  readonly readDeadline?: number;
  /** How long a write that has its quorum waits for the other disks. The default is 3000. */
  readonly writeDeadline?: number;
  /** How long a disk that cannot be done without may be silent. The default is 120,000. */
  readonly timeout?: number;
}

/** One version of an object. */
export interface ObjectInfo {
  readonly key: string;
  /** In bytes. */
  readonly size: number;
  /** Differs for every put; a later one sorts higher. */
  readonly version: string;
  /** When it was put, by the writer's clock. */
  readonly modified: Date;
}

/** A version with all that its record says. */
export interface ObjectDetails extends ObjectInfo {
  /** The CRC-64/NVME of the content, in 16 hexadecimal digits. */
  readonly checksum: string;
  readonly contentType: string | null;
  readonly metadata: Record<string, string>;
}

/** Options of `put`. */
export interface PutOptions extends AbortOptions {
  /** Up to 1024 bytes. */
  readonly contentType?: string | null;
  /** Up to 8192 bytes of UTF-8, names and values together. */
  readonly metadata?: Readonly<Record<string, string>>;
}

/** A byte range, as in node:fs. One that runs past the object is cut to fit. */
export interface GetOptions extends AbortOptions {
  /** The default is 0. */
  readonly start?: number;
  /** Inclusive. The default is the last byte. */
  readonly end?: number;
}

/** An object's bytes. Read it to its end or destroy it, as it holds the shards open. */
export interface ObjectStream extends Readable {
  /** The version that is being read. */
  readonly info: ObjectDetails;
}

/** Options of `list`. */
export interface ListOptions extends AbortOptions {
  /** Only the keys that start with this. */
  readonly prefix?: string;
  /** Only the entries that sort after this: the last key or prefix of the page before. */
  readonly after?: string;
  /** The most entries to give. */
  readonly limit?: number;
}

/** Options of a `list` that folds keys. */
export interface FoldedListOptions extends ListOptions {
  /** Keys that hold this past the prefix are folded into one entry, up to and with it. */
  readonly delimiter: string | undefined;
}

/** Stands for all the keys that start with it. */
export interface ListedPrefix {
  readonly prefix: string;
}

/** A scan has finished with this key, and with all before it. */
export interface ScanProgress {
  /** Pass it as `after` to resume. */
  readonly key: string;
  /** How many keys that makes. */
  readonly checked: number;
  readonly report: ObjectReport;
}

/** What `verify` and `repair` take when they go through all keys. */
export interface ScanOptions extends AbortOptions {
  /** How many keys are worked on at once. The default is 8. */
  readonly concurrency?: number;
  /** Starts past this key. */
  readonly after?: string;
  readonly onProgress?: (progress: ScanProgress) => void;
}

/** Options of `verify`. */
export interface VerifyOptions extends ScanOptions {
  /** Also checks the parity equations and the content's checksum. */
  readonly deep?: boolean;
}

/** Options of `repair`. */
export interface RepairOptions extends ScanOptions {
  /**
   * What is younger than this many milliseconds may belong to a put in progress, and is not cleared.
   * The default is a day.
   */
  readonly grace?: number;
  /** Takes in every blank disk, however many, also new ones that widen the store. */
  readonly adopt?: boolean;
  /** Rewrites the objects that are in another code into the store's `spec`. */
  readonly recode?: boolean;
  /** Makes an `olderVersion` the value, unless the latest may yet be read, as when a disk is away. */
  readonly rollback?: boolean;
  /**
   * With `false`, restores only the shards that are missing, and reads only the blocks that those need.
   * Damage elsewhere goes unseen.
   */
  readonly scrub?: boolean;
}

/** The state in which `verify` or `repair` found one key. */
export interface ObjectReport {
  /** `null` only for a long key none of whose records can be read. */
  readonly key: string | null;
  /** The latest, which is the one examined. A deletion is a version too. */
  readonly version: string;
  readonly isDeleted: boolean;
  /** As it was found, before any repair. */
  readonly health: Health;
  /** Why it is unrecoverable, or could not be recoded. */
  readonly reason: string | null;
  /** If the latest is lost, the last before it that is still whole. */
  readonly olderVersion: string | null;
  /** In each entry, `disk` is the shard's index and `source` the position of the disk that holds it. */
  readonly damage: readonly Damage[];
  /** The disks that lack an intact record of this version, or its entry in their index. */
  readonly staleDisks: readonly number[];
  /** How much more loss it is sure to survive; `null` for a deleted key. */
  readonly margin: Margin | null;
  /** The disks that `repair` wrote to. */
  readonly repairedDisks: readonly number[];
  /** Whether it is whole on every disk now. */
  readonly isWhole: boolean;
}

/** The result of `verify` or `repair`. */
export interface StoreReport {
  /** The worst that was found, before any repair. */
  readonly health: Health;
  /** Whether everything is whole on every disk now. */
  readonly isWhole: boolean;
  /** How many keys were looked at, deleted ones included. */
  readonly checked: number;
  /** The one key that was asked for; or, of all keys, those that were not healthy. */
  readonly objects: readonly ObjectReport[];
  /** How many more disks the weakest of those objects is sure to survive; `null` if there is none. */
  readonly margin: number | null;
  /** How many leftover blobs and unfinished writes `repair` removed. */
  readonly cleared: number;
  /** How many objects `repair` rewrote in the store's code. */
  readonly recoded: number;
}

/** Only a disk that is `ok` is written, and only that or a `read-only` one is read. */
export type DiskState = 'ok' | 'read-only' | 'blank' | 'foreign' | 'duplicate' | 'failed';

/** One disk, as `status` found it. */
export interface DiskStatus {
  /** Its position in `disks`. */
  readonly disk: number;
  readonly state: DiskState;
  /** Why it is not `ok`. */
  readonly reason: string | null;
  /** It is new or has missed a write, and no repair of all keys has brought it up to date yet. */
  readonly needsRepair: boolean;
  /** How many milliseconds it took to answer; `null` if it failed. */
  readonly latency: number | null;
  /** `null` where that is not known, as on S3. */
  readonly freeBytes: number | null;
}

/** The result of `status`. */
export interface StoreStatus {
  /** 32 hexadecimal digits; `null` until the first write or repair has marked the disks. */
  readonly id: string | null;
  readonly disks: readonly DiskStatus[];
}

/**
 * What a store tells its listeners. `disk` is a position in its `disks`, except in `damage`,
 * where it is the number of the shard, as in any report of damage.
 */
export interface StoreEvents {
  /** Bytes were read from a disk. `key` is `null` for the record of a long key. */
  fetch: [{ readonly key: string | null; readonly disk: number; readonly bytes: number }];
  /** A read rebuilt blocks that it could not fetch. */
  rebuild: [{ readonly key: string; readonly blocks: number }];
  /** A read met a block that fails its checksum, or is cut off. */
  damage: [Damage & { readonly key: string }];
  /** A disk missed a deadline, and was not waited for. */
  slowDisk: [{ readonly disk: number }];
  /** A disk failed. The operation may well succeed without it. */
  diskError: [
    { readonly disk: number; readonly operation: keyof Disk | 'read'; readonly error: unknown },
  ];
}

/**
 * Erasure-coded objects on several disks. A key is 1 to 1024 bytes of UTF-8.
 *
 * Every method rejects with `ERR_INVALID_ARGUMENT` for a wrong key or option, and with the signal's
 * reason if it is aborted. A read rejects with `ERR_UNRECOVERABLE` if too few disks answer to be
 * sure of the latest version.
 */
export interface Store extends EventEmitter<StoreEvents> {
  /** The code of new objects, with every default filled in. */
  readonly spec: Spec;
  /** How many disks must hold a write. */
  readonly quorum: number;

  /**
   * Writes a new version, and removes the earlier ones once a quorum of disks hold it durably.
   * A string is stored as UTF-8.
   * @throws `ERR_QUORUM`, or the source's error. The previous value then stays readable, unless a
   * disk took the commit and failed before it could be withdrawn: then the new one may stand, whole.
   */
  put(key: string, source: ByteSource | string, options?: PutOptions): Promise<ObjectDetails>;

  /**
   * Reads one version, whole or in part, and writes nothing. The stream may still fail, with
   * `ERR_UNRECOVERABLE`, `ERR_CORRUPT`, or `ERR_REPLACED` if another process removes that version.
   * @throws `ERR_NOT_FOUND`, `ERR_UNRECOVERABLE`, `ERR_CORRUPT` or `ERR_NEWER_FORMAT`.
   */
  get(key: string, options?: GetOptions): Promise<ObjectStream>;

  /**
   * The current version, without reading its shards.
   * @throws as `get` does.
   */
  stat(key: string, options?: AbortOptions): Promise<ObjectDetails>;

  /** Like the plain `list`, with one entry for each group of keys that go on past the delimiter. */
  list(options: FoldedListOptions): AsyncIterable<ObjectInfo | ListedPrefix>;
  /**
   * The objects, in the order of their keys' UTF-8 bytes. A string stands for `{ prefix }`.
   * @throws `ERR_UNRECOVERABLE` if too few disks answer.
   */
  list(options?: string | ListOptions): AsyncIterable<ObjectInfo>;

  /**
   * Records that the key is deleted, and removes its shards. Resolves to whether it had a value.
   * @throws `ERR_QUORUM`. The value then stays readable, with the same exception as for `put`.
   */
  delete(key: string, options?: AbortOptions): Promise<boolean>;

  /**
   * Reads every byte of one key, or of all, and writes nothing.
   * @throws `ERR_NOT_FOUND` for a key that was never put; `ERR_UNRECOVERABLE` if too few disks answer.
   */
  verify(key?: string, options?: VerifyOptions): Promise<StoreReport>;
  /** The same, for all keys. */
  verify(options: VerifyOptions): Promise<StoreReport>;

  /**
   * Rewrites the missing and damaged shards and records of one key, or of all, and clears leftovers.
   * @throws `ERR_NOT_FOUND` for a key that was never put; `ERR_UNRECOVERABLE` if too few disks answer.
   */
  repair(key?: string, options?: RepairOptions): Promise<StoreReport>;
  /** The same, for all keys. */
  repair(options: RepairOptions): Promise<StoreReport>;

  /** The store's id and the state of each disk. It writes nothing, and a failed disk is no error. */
  status(options?: AbortOptions): Promise<StoreStatus>;
}
