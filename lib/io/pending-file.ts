// One file on its way: written under a temporary name, and renamed once it is complete.
import type { BigIntStats } from 'node:fs';
import { type FileHandle, lstat, open } from 'node:fs/promises';
import { codeOf, ShardwrightError } from '../errors';
import { ignore } from '../support/waiting';
import type { Access } from './access';
import { attempt, ioError, isSyncUnsupported, reasonOf, writeFully } from './file-io';
import { toSystem } from './paths';
import { replaceFile } from './replace';
import { removeQuietly } from './temporaries';
import type { Sink } from './types';

export interface Target extends Access {
  readonly path: string;
  /** Whether a file there may be replaced. */
  readonly replaces: boolean;
  /** In milliseconds since 1970. */
  readonly modified?: number;
}

/** Undefined if nothing is there. A link is not followed. */
export async function lookAt(path: string): Promise<BigIntStats | undefined> {
  try {
    return await lstat(toSystem(path), { bigint: true });
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw ioError('write', path, error);
  }
}

export class PendingFile implements Sink {
  readonly borrowsChunks = true;
  #handle: FileHandle | undefined;

  constructor(
    readonly target: Target,
    readonly temporary: string,
  ) {}

  async open(): Promise<void> {
    const { mode, owner, isExact } = this.target;
    const handle = await this.#attempt(open(toSystem(this.temporary), 'wx', mode));
    this.#handle = handle;
    if (!owner) return;
    // Not every user may choose a group, and not every file system keeps these.
    const hasGroup = await handle.chown(-1, owner.gid).then(
      () => true,
      () => false,
    );
    const narrow = async (): Promise<void> =>
      handle.chmod((await handle.stat()).mode & (0o707 | ((mode & 0o007) << 3)));
    if (!hasGroup) await narrow().catch(ignore);
    else if (isExact) await handle.chmod(mode).catch(ignore);
  }

  write(chunk: Uint8Array): Promise<void> {
    return this.#attempt(writeFully(this.#handle as FileHandle, chunk));
  }

  /** Without anybody to warn, a file that cannot be synced is an error. */
  async finish(warn?: (message: string) => void): Promise<void> {
    const handle = this.#handle as FileHandle;
    const { path, modified, owner } = this.target;
    if (owner) await handle.chown(owner.uid, -1).catch(ignore);
    if (modified !== undefined)
      await handle
        .utimes(new Date(), utimesValue(modified))
        .catch((error) => warn?.(`cannot set the time of ${path}: ${reasonOf(error)}`));
    await handle.sync().catch((error) => {
      if (!warn || !isSyncUnsupported(error)) throw ioError('write', path, error);
      warn(cannotSync(path, error));
    });
    await this.#attempt(handle.close());
    this.#handle = undefined;
  }

  async commit(): Promise<void> {
    const { path, replaces } = this.target;
    if (!replaces && (await lookAt(path))) {
      const message = `${path} already exists: something else made it meanwhile, and it was kept`;
      throw new ShardwrightError('ERR_EXISTS', message);
    }
    await this.#attempt(replaceFile(toSystem(this.temporary), toSystem(path)));
  }

  async discard(): Promise<void> {
    await this.#handle?.close().catch(ignore);
    await removeQuietly([this.temporary]);
  }

  #attempt<Value>(work: Promise<Value>): Promise<Value> {
    return attempt('write', this.target.path, work);
  }
}

export function cannotSync(path: string, error: unknown): string {
  return `cannot sync ${path}: ${reasonOf(error)}; the files are kept, but unmount it before the power goes`;
}

/** A Date drops fractions of a millisecond, and Node takes a negative number to mean now. */
function utimesValue(milliseconds: number): number | Date {
  if (milliseconds < 0) return new Date(milliseconds);
  // Seconds are cut to whole microseconds, so aim for the middle of one.
  return (Math.round(milliseconds * 1000) + 0.5) / 1e6;
}
