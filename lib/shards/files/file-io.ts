// Whole reads and writes on files, with errors that name the file and say what to do.
import { type FileHandle, open } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { codeOf, messageOf, ShardwrightError } from '../../errors';
import { type ShardInput, skipBytes } from '../io';
import { ignore } from '../waiting';

/** The most buffers that one system call takes. */
const MAX_VECTORS = 1024;

const REMEDIES: Record<string, string> = {
  ENOSPC: 'free some space or choose another folder',
  EDQUOT: 'free some space or choose another folder',
  EFBIG: 'choose a file system that allows larger files',
  EACCES: 'check its permissions',
  EPERM: 'check its permissions',
  EROFS: 'choose a folder that can be written',
  ENOENT: 'check the path',
  ENOTDIR: 'check the path',
  EEXIST: 'check the path',
  ENAMETOOLONG: 'choose a shorter name',
  EISDIR: 'name a file, or pipe in an archive of the folder',
  EMFILE: 'raise the limit with "ulimit -n"',
  EPIPE: 'check the command that reads it',
};

export function reasonOf(error: unknown): string {
  const known = getSystemErrorMap().get((error as { errno?: number } | undefined)?.errno ?? 0);
  return known ? `${known[1]} (${known[0]})` : messageOf(error);
}

export function ioError(action: string, path: string, cause: unknown): ShardwrightError {
  if (cause instanceof ShardwrightError) return cause;
  const remedy = REMEDIES[codeOf(cause) ?? ''] ?? 'check the disk and try again';
  return new ShardwrightError('ERR_IO', `cannot ${action} ${path}: ${reasonOf(cause)}; ${remedy}`, {
    cause,
  });
}

export function isOutOfDescriptors(error: unknown): boolean {
  return codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE';
}

export function attempt<Value>(action: string, path: string, work: Promise<Value>): Promise<Value> {
  return work.catch((cause) => Promise.reject(ioError(action, path, cause)));
}

/** From `position`, or from where the file is if that is null. Falls short only at the end. */
export async function readFully(
  handle: FileHandle,
  targets: readonly Uint8Array[],
  position: number | null,
): Promise<number> {
  let total = 0;
  for (let rest = skipBytes(targets, 0); rest.length > 0; ) {
    const { bytesRead } = await handle.readv(
      rest.slice(0, MAX_VECTORS),
      position === null ? undefined : position + total,
    );
    if (bytesRead === 0) break;
    total += bytesRead;
    rest = skipBytes(rest, bytesRead);
  }
  return total;
}

/** A write may stop short without an error, typically just before the disk is full. */
export async function writeFully(handle: FileHandle, chunks: readonly Uint8Array[]): Promise<void> {
  for (let rest = skipBytes(chunks, 0); rest.length > 0; ) {
    const { bytesWritten } = await handle.writev(rest.slice(0, MAX_VECTORS));
    if (bytesWritten === 0) throw new Error('the system accepted no bytes');
    rest = skipBytes(rest, bytesWritten);
  }
}

/** Makes a rename in the folder survive a power cut. Some systems cannot, and need not. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(path, 'r');
  try {
    await handle.sync();
  } catch (error) {
    if (codeOf(error) !== 'EINVAL' && codeOf(error) !== 'ENOTSUP') throw error;
  } finally {
    await handle.close();
  }
}

/** A file that is opened when it is first read. */
export class FileInput implements ShardInput {
  #handle: Promise<FileHandle> | undefined;

  constructor(
    readonly source: string,
    readonly claimedDisk: number | undefined = undefined,
    readonly isExpected: boolean = true,
  ) {}

  async read(position: number, targets: readonly Uint8Array[]): Promise<number> {
    this.#handle ??= open(this.source, 'r');
    return readFully(await this.#handle, targets, position);
  }

  /** Throws only if there are no file descriptors left, which would make a sound shard look lost. */
  async requireOpen(): Promise<void> {
    await this.read(0, []).catch((error) => {
      if (isOutOfDescriptors(error)) throw ioError('open', this.source, error);
    });
  }

  /** Nothing was written, so there is nothing that a failure to close could lose. */
  async close(): Promise<void> {
    await this.#handle?.then((handle) => handle.close()).catch(ignore);
    this.#handle = undefined;
  }
}
