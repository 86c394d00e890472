// The folders under a directory disk's root: making, reading and syncing them, each in its turn.
import { chmod, lchown, mkdir, readdir, rmdir, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../../../errors';
import type { Access } from '../../../io/access';
import { ioError, syncDirectory } from '../../../io/file-io';
import { ignore } from '../../../support/waiting';
import { Queue } from './queue';

/** Undefined if the path does not exist. */
export function ifPresent<Value>(
  action: string,
  path: string,
  work: Promise<Value>,
): Promise<Value | undefined> {
  return work.catch((error) => {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw ioError(action, path, error);
  });
}

export function isMissing(error: unknown): boolean {
  return codeOf((error as Error).cause) === 'ENOENT';
}

const MAX_CREATE_ATTEMPTS = 16;

/** A removal takes an empty folder with it, and may do so just after the folder was made. */
export async function despiteRemovals<Result>(create: () => Promise<Result>): Promise<Result> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await create();
    } catch (error) {
      if (!isMissing(error) || attempts === MAX_CREATE_ATTEMPTS) throw error;
    }
  }
}

export class Tree {
  readonly queue: Queue;

  constructor(readonly root: string) {
    this.queue = new Queue(root);
  }

  /** What root makes in another account's folder would lock that account out, unless it is given to it. */
  async accessWithin(folder: string): Promise<Access | undefined> {
    if (process.geteuid?.() !== 0) return undefined;
    const stats = await this.queue.share(`stat ${folder}`, () =>
      ifPresent('write', folder, stat(folder)),
    );
    if (!stats) return this.accessWithin(dirname(folder));
    const { uid, gid, mode } = stats;
    const isOpenToAll = folder === this.root && (mode & 0o002) !== 0;
    return uid === 0 && gid === 0 && !isOpenToAll
      ? undefined
      : { owner: { uid, gid }, mode: mode & 0o2777 };
  }

  /** Makes any parents too, durably. Returns whether it was new: its own entry is not synced yet. */
  async make(folder: string, access: Access | undefined): Promise<boolean> {
    const failure = await this.queue.run(() => mkdir(folder)).then(ignore, (error) => error);
    if (codeOf(failure) === 'ENOENT' && dirname(folder) !== folder) {
      await this.make(dirname(folder), access);
      await this.sync(dirname(dirname(folder)));
      return this.make(folder, access);
    }
    if (failure && codeOf(failure) !== 'EEXIST') throw ioError('make the folder', folder, failure);
    const { owner, mode = 0 } = access ?? {};
    // Also one that is there, as whoever made it may have been killed before this.
    if (owner && (!failure || folder.length > this.root.length))
      await this.queue
        .run(() =>
          lchown(folder, owner.uid, owner.gid).then(() =>
            failure ? undefined : chmod(folder, mode),
          ),
        )
        .catch(ignore);
    return !failure;
  }

  /** One that has been removed needs none. */
  sync(folder: string): Promise<unknown> {
    return this.queue.share(`sync ${folder}`, () =>
      ifPresent('sync', folder, syncDirectory(folder)),
    );
  }

  /** Empty if there is no such folder. Other callers may have the same array. */
  async read(folder: string): Promise<readonly string[]> {
    return (await this.queue.share(folder, () => ifPresent('list', folder, readdir(folder)))) ?? [];
  }

  /** Returns whether it did. */
  removeIfEmpty(folder: string): Promise<boolean> {
    return this.queue
      .run(() => rmdir(folder))
      .then(
        () => true,
        () => false,
      );
  }
}
