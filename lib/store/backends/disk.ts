// What the store asks of a place that keeps blobs.
import type { AbortOptions } from '../../codec/types';
import { mismatch } from '../../errors';

/** A blob, as a listing shows it. */
export interface DiskEntry {
  /** The whole `folder/file`, including the prefix that was listed. */
  readonly name: string;
  /** When it was written, in milliseconds since 1970. */
  readonly modified: number;
  /** With `checksIndex`: a listing under some other prefix would miss it, until it is written again. */
  readonly isUnindexed?: boolean;
}

/** Options of a read. */
export interface ReadOptions extends AbortOptions {
  /** A hint: the next reads are likely to go on from where this one ends, up to this position. */
  readonly readsUpTo?: number;
}

/** Options of a write. */
export interface WriteOptions extends AbortOptions {
  /** A hint: the caller has written another blob to this folder, and will check that it is still there. */
  readonly isFolderInUse?: boolean;
}

/** A blob that has been opened for reading. */
export interface DiskFile {
  /** Up to `length` bytes from `position`: fewer only where the blob ends, and none past its end. */
  read(position: number, length: number, options?: ReadOptions): Promise<Uint8Array>;
  close(): Promise<void>;
}

/** Options of a listing. A disk may ignore all but the signal. */
export interface ListBlobsOptions extends AbortOptions {
  /** A hint: the names up to this one are not wanted. */
  readonly after?: string;
  /** If given, a folder that cannot be read is passed to this in its turn, and the listing goes on. */
  readonly onUnreadable?: (folder: string, error: unknown) => void;
  /** A hint: `modified` will not be looked at, and may be NaN. */
  readonly skipsTimes?: boolean;
  /** For a disk that keeps an index: the entries should say if that lacks them. */
  readonly checksIndex?: boolean;
}

/**
 * A place that keeps named blobs. A name is `folder/file`; each part has up to 240 of the
 * characters `a-z`, `0-9`, `-` and `.`, and starts with a letter or digit. A disk that has never
 * been written to is empty. Every method rejects if the disk cannot answer.
 */
export interface Disk {
  /**
   * Stores the chunks, which are the disk's to keep, in place of any blob of that name. The blob
   * appears whole or not at all, and is durable when this resolves.
   */
  write(name: string, chunks: AsyncIterable<Uint8Array>, options?: WriteOptions): Promise<void>;
  /**
   * If there is no such blob, this or the first read rejects with `ERR_NOT_FOUND`. Where the disk
   * can, the blob stays readable until it is closed, even if it is removed meanwhile.
   */
  open(name: string, options?: AbortOptions): Promise<DiskFile>;
  /** The whole blobs whose names start with `prefix`, in ascending order of name. */
  list(prefix: string, options?: ListBlobsOptions): AsyncIterable<DiskEntry>;
  /** Resolves also if there was no such blob. */
  remove(name: string, options?: AbortOptions): Promise<void>;
  /**
   * Discards what writes under `prefix` left unfinished before this time. Returns how many. The
   * prefix is a folder with its slash, or the start of folders' names.
   */
  clearUnfinished(prefix: string, before: number, options?: AbortOptions): Promise<number>;
  /** How many more bytes it has room for, if it knows. */
  freeBytes?(options?: AbortOptions): Promise<number | undefined>;
  /** Whether it would take a write, found out without making one. */
  isWritable?(options?: AbortOptions): Promise<boolean>;
}

export async function entriesIn(
  disk: Disk,
  folder: string,
  options: ListBlobsOptions,
): Promise<DiskEntry[]> {
  const entries: DiskEntry[] = [];
  for await (const entry of disk.list(`${folder}/`, options)) entries.push(entry);
  return entries;
}

export function isNamePart(part: string): boolean {
  return part.length <= 240 && /^[a-z0-9][a-z0-9.-]*$/.test(part);
}

export function isBlobName(name: unknown): name is string {
  const parts = typeof name === 'string' ? name.split('/') : [];
  return parts.length === 2 && parts.every(isNamePart);
}

export function checkBlobName(name: unknown): string {
  if (isBlobName(name)) return name;
  throw mismatch('ERR_INVALID_ARGUMENT', 'name', 'of the form folder/file', name);
}
