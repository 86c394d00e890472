// A disk that is a directory.
import { randomUUID } from 'node:crypto';
import { access as checkAccess, constants, lstat, statfs, unlink } from 'node:fs/promises';
import { dirname, resolve, sep } from 'node:path';
import type { AbortOptions } from '../../../codec/types';
import { codeOf, mismatch } from '../../../errors';
import type { Access } from '../../../io/access';
import { NewFile } from '../../../io/new-file';
import { OpenFile } from '../../../io/open-file';
import { ignore, startedAhead } from '../../../support/waiting';
import {
  checkBlobName,
  type Disk,
  type DiskEntry,
  type DiskFile,
  isNamePart,
  type ListBlobsOptions,
  type WriteOptions,
} from '../disk';
import { PrefixIndex } from './prefix-index';
import { causeOf, despiteRemovals, ifPresent, Tree } from './tree';

const FUSE = 0x65735546;
const UNFINISHED = /^\.[0-9a-f]{16}\.tmp$/;

/**
 * A disk that keeps each blob as a file under `path`, which is made when first written to.
 * @throws `ERR_INVALID_ARGUMENT` unless `path` is one. The disk's methods reject with `ERR_IO`.
 */
export function directoryDisk(path: string): Disk {
  if (typeof path === 'string' && path !== '') return new DirectoryDisk(resolve(path));
  throw mismatch('ERR_INVALID_ARGUMENT', 'path', "a folder's path", path);
}

class DirectoryDisk implements Disk {
  readonly #tree: Tree;
  readonly #index: PrefixIndex;

  constructor(private readonly root: string) {
    this.#tree = new Tree(root);
    this.#index = new PrefixIndex(this.#tree);
  }

  async write(
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    { signal, isFolderInUse }: WriteOptions = {},
  ): Promise<void> {
    const [tree, path] = [this.#tree, this.#pathOf(checkBlobName(name))];
    const [folder] = name.split('/');
    const place = dirname(path);
    signal?.throwIfAborted();
    const access = await tree.access();
    const temporary = `${place}${sep}.${randomUUID().replaceAll('-', '').slice(-16)}.tmp`;
    const file = new NewFile(path, temporary, tree.queue, signal);
    try {
      let attempts = 0;
      const isMade = (): boolean => isFolderInUse === true && attempts === 1;
      await despiteRemovals(async () => {
        attempts++;
        if (!isMade()) await tree.make(place, access);
        await file.create(access);
      });
      if (!isMade()) await this.#index.add(folder, access);
      for await (const chunk of chunks) await file.write(chunk);
      await file.commit();
      // The root too, as whoever made the folder may not have synced it yet.
      await Promise.all([tree.sync(place), isMade() || tree.sync(this.root)]);
    } catch (error) {
      await file.discard();
      await this.#removeIfEmpty(folder);
      throw error;
    }
    if (name.endsWith('.disk')) await this.#startIndex(access).catch(ignore);
  }

  async open(name: string, { signal }: AbortOptions = {}): Promise<DiskFile> {
    return OpenFile.at(this.#pathOf(checkBlobName(name)), this.#tree.queue, signal);
  }

  async *list(prefix: string, options: ListBlobsOptions = {}): AsyncGenerator<DiskEntry> {
    const { signal, after = '', onUnreadable, skipsTimes, checksIndex } = options;
    signal?.throwIfAborted();
    const [start, rest] = prefix.split('/');
    const usesIndex = rest === undefined && (await this.#index.covers(start));
    const folders = usesIndex ? this.#index.folders(start, after) : await this.#folders(prefix);
    const read = (folder: string): Promise<readonly string[]> | false =>
      `${folder}0` > after && this.#filesIn(folder);
    for await (const [folder, listing] of startedAhead(folders, read)) {
      signal?.throwIfAborted();
      const entries: DiskEntry[] = [];
      try {
        const files = (await listing).toSorted();
        const isUnindexed = checksIndex && files.length > 0 && (await this.#index.lacks(folder));
        for (const file of files) {
          const name = `${folder}/${file}`;
          if (!isNamePart(file) || !name.startsWith(prefix)) continue;
          // One that has just gone is still listed, as what replaced it may have come too late to be.
          const modified = skipsTimes ? Number.NaN : ((await this.#timeOf(name)) ?? Date.now());
          entries.push(isUnindexed ? { name, modified, isUnindexed } : { name, modified });
        }
      } catch (error) {
        if (!onUnreadable) throw error;
        onUnreadable(folder, error);
        continue;
      }
      for (const entry of entries) yield entry;
    }
  }

  async remove(name: string, { signal }: AbortOptions = {}): Promise<void> {
    await this.#unlink(checkBlobName(name), signal);
  }

  /** Also mends the index, since it goes through every folder anyway. */
  async clearUnfinished(
    prefix: string,
    before: number,
    { signal }: AbortOptions = {},
  ): Promise<number> {
    signal?.throwIfAborted();
    const access = await this.#tree.access();
    const folders = await this.#folders(prefix);
    let [cleared, isAllIndexed] = [0, true];
    for (const folder of folders) {
      signal?.throwIfAborted();
      // What is left in a folder that cannot be read is for a later repair.
      const files = await this.#filesIn(folder).catch(() => undefined);
      if (files?.length !== 0 && !(await this.#index.add(folder, access).catch(() => false)))
        isAllIndexed = false;
      for (const name of (files ?? [])
        .filter((file) => UNFINISHED.test(file))
        .map((file) => `${folder}/${file}`)) {
        if (((await this.#timeOf(name)) ?? Number.POSITIVE_INFINITY) > before) continue;
        await this.#unlink(name, signal);
        cleared++;
      }
    }
    if (prefix === 'k' && folders.length > 0 && isAllIndexed)
      await this.#index.seal(access).catch(ignore);
    return cleared;
  }

  async freeBytes({ signal }: AbortOptions = {}): Promise<number | undefined> {
    const stats = await this.#tree.queue.run(
      () => ifPresent('read', this.root, statfs(this.root)),
      signal,
    );
    // The count is of fragments, whose size Node does not give. On virtiofs they are smaller than blocks.
    const isKnown = stats && (stats.type !== FUSE || stats.bsize <= 4096);
    return isKnown ? stats.bavail * stats.bsize : undefined;
  }

  isWritable({ signal }: AbortOptions = {}): Promise<boolean> {
    return this.#tree.queue
      .run(() => checkAccess(this.root, constants.W_OK), signal)
      .then(
        () => true,
        (error) => !['EROFS', 'EACCES', 'EPERM'].includes(codeOf(error) ?? ''),
      );
  }

  #pathOf(name: string): string {
    return `${this.root}${sep}${name.replace('/', sep)}`;
  }

  /** A disk that is blank when it joins a store has a complete index from the start. */
  async #startIndex(access: Access | undefined): Promise<void> {
    if (!(await this.#tree.read(this.root)).some((name) => name.startsWith('k')))
      await this.#index.seal(access);
  }

  /** The folders that the prefix can match, in the order of their blobs' names. */
  async #folders(prefix: string): Promise<string[]> {
    const [start, rest] = prefix.split('/');
    const names = rest === undefined ? await this.#tree.read(this.root) : [start];
    return names
      .filter((name) => name.startsWith(start) && isNamePart(name))
      .map((name) => `${name}/`)
      .sort()
      .map((name) => name.slice(0, -1));
  }

  async #filesIn(folder: string): Promise<readonly string[]> {
    try {
      return await this.#tree.read(this.#pathOf(folder));
    } catch (error) {
      if (causeOf(error) !== 'ENOTDIR') throw error;
      // A stray file in the root is no folder of blobs. A root that is a file fails here.
      await this.#tree.read(this.root);
      return [];
    }
  }

  async #timeOf(name: string): Promise<number | undefined> {
    const path = this.#pathOf(name);
    const stats = await this.#tree.queue.run(() => ifPresent('list', path, lstat(path)));
    return stats && Math.floor(stats.mtimeMs);
  }

  async #unlink(name: string, signal: AbortSignal | undefined): Promise<void> {
    const path = this.#pathOf(name);
    await this.#tree.queue.run(() => ifPresent('remove', path, unlink(path)), signal);
    const isFolderGone = await this.#removeIfEmpty(name.split('/')[0]);
    // A withdrawn record must not come back after a power cut.
    await this.#tree.sync(isFolderGone ? this.root : dirname(path));
  }

  async #removeIfEmpty(folder: string): Promise<boolean> {
    const isGone = await this.#tree.removeIfEmpty(this.#pathOf(folder));
    // An entry that stays costs a listing one look, and no more.
    if (isGone) await this.#index.remove(folder).catch(ignore);
    return isGone;
  }
}
