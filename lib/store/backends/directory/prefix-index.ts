// Every key's folder lies in the root, which takes long to read. So each key with a slash also has
// an empty file in a tree that follows its slashes, and a listing under a prefix reads only that part.
// docs/store-layout.md defines it. It holds no data, and a repair makes it again.
import { randomBytes } from 'node:crypto';
import { lchown, lstat, unlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../../errors';
import type { Access } from '../../../io/access';
import { ioError } from '../../../io/file-io';
import { replaceFile } from '../../../io/replace';
import { ignore } from '../../../support/waiting';
import { causeOf, despiteRemovals, ifPresent, type Tree } from './tree';

const MAX_DEPTH = 8;

/** The starts of this folder's name that end in a slash of its key, shortest first. */
function levelsOf(folder: string): string[] {
  const levels: string[] = [];
  const { length } = /^k[0-9a-f]*/.exec(folder)?.[0] ?? '';
  for (let end = 3; end <= length && levels.length < MAX_DEPTH; end += 2)
    if (folder.startsWith('2f', end - 2)) levels.push(folder.slice(0, end));
  return levels;
}

function isIndexed(folder: string): boolean {
  return levelsOf(folder).length > 0;
}

export class PrefixIndex {
  readonly #top: string;
  /** It is there once every folder has its entry. */
  readonly #seal: string;

  constructor(private readonly tree: Tree) {
    this.#top = join(tree.root, '.index');
    this.#seal = join(this.#top, 'complete');
  }

  /** Whether it can list the folders that start so. It cannot if their level's path is too long for the system. */
  async covers(start: string): Promise<boolean> {
    if (!isIndexed(start) || !(await this.#exists(this.#seal))) return false;
    return this.#exists(this.#placeOf(start)).then(
      () => true,
      () => false,
    );
  }

  /** Whether a listing under some prefix would miss this folder. */
  async lacks(folder: string): Promise<boolean> {
    if (!isIndexed(folder)) return false;
    const isThere = await this.#exists(join(this.#placeOf(folder), `${folder}.key`)).catch(ignore);
    return !isThere && this.#exists(this.#seal);
  }

  /**
   * Call it once the folder has been made, and before a blob appears in it. Returns false if it has
   * had to take the index out of use instead.
   */
  async add(folder: string, access: Access | undefined): Promise<boolean> {
    try {
      if (isIndexed(folder)) await this.#touch(this.#placeOf(folder), `${folder}.key`, access);
      return true;
    } catch {
      if (await this.#exists(this.#seal))
        await this.tree.queue.run(() => ifPresent('remove', this.#seal, unlink(this.#seal)));
      await this.tree.sync(this.#top);
      return false;
    }
  }

  /** Call it when every folder has been added. */
  seal(access: Access | undefined): Promise<void> {
    return this.#touch(this.#top, 'complete', access);
  }

  /** For a folder that has been removed, and that a writer may be making again. */
  async remove(folder: string): Promise<void> {
    if (!isIndexed(folder)) return;
    const { tree } = this;
    const place = this.#placeOf(folder);
    // Under another name it still counts, and a writer that comes after the check makes its own.
    const [entry, aside] = ['key', randomBytes(4).toString('hex')].map((end) =>
      join(place, `${folder}.${end}`),
    );
    await tree.queue.run(() => replaceFile(entry, aside));
    if (await this.#exists(join(tree.root, folder)))
      return tree.queue.run(() => replaceFile(aside, entry));
    await tree.queue.run(() => unlink(aside));
    for (let empty = place; empty !== this.#top && (await tree.removeIfEmpty(empty)); )
      empty = join(empty, '..');
  }

  /** The folders that start so, in order, less some that are before `after`. A few may be gone. */
  async *folders(
    start: string,
    after: string,
    place = this.#placeOf(start),
  ): AsyncGenerator<string> {
    const names = (await this.tree.read(place)).filter((name) => name.startsWith(start));
    // A level stands for all the names that start with it, and so sorts among the others as they do.
    const entries = new Set(names.map((name) => name.replace(/\..*/, '/')));
    for (const entry of [...entries].sort()) {
      if (entry < after && !after.startsWith(entry)) continue;
      if (entry.endsWith('/')) yield entry.slice(0, -1);
      else yield* this.folders(start, after, join(place, entry));
    }
  }

  #placeOf(folder: string): string {
    return join(this.#top, ...levelsOf(folder));
  }

  #exists(path: string): Promise<boolean> {
    return this.tree.queue
      .run(() => ifPresent('list', path, lstat(path)))
      .then(Boolean, (error) => (causeOf(error) === 'ENOTDIR' ? false : Promise.reject(error)));
  }

  #touch(place: string, name: string, access: Access | undefined): Promise<void> {
    const { tree } = this;
    const path = join(place, name);
    const write = async (): Promise<void> => {
      await writeFile(path, '', { flag: 'wx' });
      if (access?.owner) await lchown(path, access.owner.uid, access.owner.gid).catch(ignore);
    };
    const create = (): Promise<boolean> =>
      tree.queue.run(write).then(
        () => true,
        (error) =>
          codeOf(error) === 'EEXIST' ? false : Promise.reject(ioError('write', path, error)),
      );
    let attempts = 0;
    return despiteRemovals(async () => {
      if (attempts++ > 0 && (await tree.make(place, access))) await tree.sync(join(place, '..'));
      if (await create()) await tree.sync(place);
    });
  }
}
