// The folders under a directory disk's root: making, reading and syncing them, each in its turn.
import { chmod, lchown, rmdir, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../../../errors';
import type { Access } from '../../../io/access';
import { FILE } from '../../../io/file-calls';
import { ioError, isSyncUnsupported } from '../../../io/file-io';
import { FileQueue } from '../../../io/file-queue';
import { ignore } from '../../../support/waiting';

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

export function causeOf(error: unknown): string | undefined {
  return codeOf((error as Error).cause);
}

const MAX_CREATE_ATTEMPTS = 16;

/** A removal takes an empty folder with it, and may do so just after the folder was made. */
export async function despiteRemovals<Result>(create: () => Promise<Result>): Promise<Result> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await create();
    } catch (error) {
      if (causeOf(error) !== 'ENOENT' || attempts === MAX_CREATE_ATTEMPTS) throw error;
    }
  }
}

export class Tree {
  readonly queue: FileQueue;
  #access: Promise<Access | undefined> | undefined;

  constructor(readonly root: string) {
    this.queue = new FileQueue(root);
  }

  /** What root makes in another account's folder would lock that account out, unless it is given to it. */
  access(): Promise<Access | undefined> | undefined {
    if (process.geteuid?.() !== 0) return undefined;
    this.#access ??= this.#accessWithin(this.root).finally(() => {
      this.#access = undefined;
    });
    return this.#access;
  }

  async #accessWithin(folder: string): Promise<Access | undefined> {
    const stats = await this.queue.run(() => ifPresent('write', folder, stat(folder)));
    if (!stats) return this.#accessWithin(dirname(folder));
    const { uid, gid, mode } = stats;
    const isOpenToAll = folder === this.root && (mode & 0o002) !== 0;
    return uid === 0 && gid === 0 && !isOpenToAll
      ? undefined
      : { owner: { uid, gid }, mode: mode & 0o2777 };
  }

  /** Makes any parents too, durably. Returns whether it was new: its own entry is not synced yet. */
  async make(folder: string, access: Access | undefined): Promise<boolean> {
    const isNew = await this.queue.call([FILE.makeFolder, folder], folder).then(
      (result) => (result === undefined ? undefined : true),
      (error) => (causeOf(error) === 'EEXIST' ? false : Promise.reject(error)),
    );
    if (isNew === undefined) {
      if (dirname(folder) === folder) throw ioError('make the folder', folder, 'it has no parent');
      await this.make(dirname(folder), access);
      await this.sync(dirname(dirname(folder)));
      return this.make(folder, access);
    }
    const { owner, mode = 0 } = access ?? {};
    // Also one that is there, as whoever made it may have been killed before this.
    if (owner && (isNew || folder.length > this.root.length))
      await this.queue
        .run(() =>
          lchown(folder, owner.uid, owner.gid).then(() =>
            isNew ? chmod(folder, mode) : undefined,
          ),
        )
        .catch(ignore);
    return isNew;
  }

  /** One that has been removed needs none. */
  sync(folder: string): Promise<unknown> {
    return this.queue
      .call([FILE.syncFolder, folder], folder)
      .catch((error) => isSyncUnsupported(error.cause) || Promise.reject(error));
  }

  /** Empty if there is no such folder. Other callers may have the same array. */
  async read(folder: string): Promise<readonly string[]> {
    return (await this.queue.call<string[]>([FILE.list, folder], folder)) ?? [];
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
