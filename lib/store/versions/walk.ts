// Merges the disks' listings into one history for each key, in order and in bounded memory.
import { sharedController } from '../../io/signals';
import { ignore } from '../../support/waiting';
import type { DiskArray, Listening } from '../array/disk-array';
import type { Disk, DiskEntry } from '../backends/disk';
import { refusal } from '../membership/membership';
import { type Doubt, History } from './history';
import { isKeyFolder } from './names';

/** Pages start small, for a caller who wants only a few keys. */
const FIRST_PAGE = 32;
const LARGEST_PAGE = 1024;

interface Folder {
  /** With its slash, as that is the order of a listing. */
  readonly name: string;
  readonly entries: DiskEntry[];
  /** Present if it could not be read. */
  readonly failure?: { readonly error: unknown };
}

export interface Walk extends Listening {
  readonly prefix: string;
  /** Only the folders that sort after this. */
  readonly after: string;
  readonly checksIndex?: boolean;
  /** Hears that keys may be missed, and throws unless the walk should go on regardless. */
  onDoubt(doubt: Doubt): void;
  /** Hears of a disk whose keys have been passed over for a stretch. */
  onLeftOut?(disk: number): void;
}

async function* foldersOn(
  disk: Disk,
  walk: Walk,
  after: string,
  signal: AbortSignal,
): AsyncGenerator<Folder, undefined> {
  const ready: Folder[] = [];
  const onUnreadable = (folder: string, error: unknown): void => {
    ready.push({ name: `${folder}/`, entries: [], failure: { error } });
  };
  const options = {
    signal,
    after: after || undefined,
    onUnreadable,
    skipsTimes: true,
    checksIndex: walk.checksIndex,
  };
  for await (const entry of disk.list(walk.prefix, options)) {
    const name = entry.name.slice(0, entry.name.indexOf('/') + 1);
    if (ready.at(-1)?.name !== name) {
      for (const folder of ready.splice(0)) yield folder;
      ready.push({ name, entries: [] });
    }
    ready[ready.length - 1].entries.push(entry);
  }
  yield* ready;
}

/** One disk's place in the walk. It outlasts a pause of the disk, and starts again after a failure. */
class Cursor {
  /** Those past the walk's position. */
  page: Folder[] = [];
  isOver = false;
  #folders: AsyncGenerator<Folder, undefined> | undefined;
  #filling: Promise<void> | undefined;
  #position = '';

  constructor(private readonly open: (after: string) => AsyncGenerator<Folder, undefined>) {}

  skipTo(position: string): void {
    this.#position = position;
    this.page = this.page.filter(({ name }) => name > position);
  }

  get isReady(): boolean {
    return !this.#filling && (this.isOver || this.page.length > 0);
  }

  fill(size: number): Promise<void> {
    this.#filling ??= this.#read(size).finally(() => {
      this.#filling = undefined;
    });
    return this.#filling;
  }

  close(): void {
    this.#folders?.return(undefined).catch(ignore);
  }

  async #read(size: number): Promise<void> {
    this.#folders ??= this.open(this.#position);
    try {
      while (!this.isOver && this.page.length < size) {
        const { value } = await this.#folders.next();
        this.isOver = !value;
        if (value && value.name > this.#position) this.page.push(value);
      }
    } catch (error) {
      this.#folders = undefined;
      if (this.page.length === 0) throw error;
    }
  }
}

export async function* allHistories(array: DiskArray, walk: Walk): AsyncGenerator<History> {
  const cursors = new Map<number, Cursor>();
  let membership = await array.identity.check(walk);
  const listing = sharedController(walk.signal);
  try {
    for (let position = walk.after, size = FIRST_PAGE; ; size = Math.min(4 * size, LARGEST_PAGE)) {
      for (const disk of membership.members) {
        const cursor =
          cursors.get(disk) ??
          new Cursor((after) => foldersOn(array.disks[disk], walk, after, listing.signal));
        cursors.set(disk, cursor);
        cursor.skipTo(position);
      }
      const unready = membership.members.filter((disk) => !cursors.get(disk)?.isReady);
      const { errors } = await array.askAll({
        ...walk,
        operation: 'list',
        disks: unready,
        ask: (_, disk) => (cursors.get(disk) as Cursor).fill(size),
        enough: walk.enough + unready.length - membership.inSync.length,
      });

      // The pages count only if their disks are still the ones that were asked.
      const later = await array.identity.check(walk);
      for (const disk of cursors.keys()) {
        if (membership.members.includes(disk) && membership.isStill(disk, later)) continue;
        errors.set(disk, later.errors.get(disk) ?? refusal(disk, 'swapped'));
        cursors.get(disk)?.close();
        cursors.delete(disk);
      }
      for (const [disk, error] of membership.errors) errors.set(disk, error);
      for (const disk of errors.keys()) walk.onLeftOut?.(disk);
      const { heard, doubt } = new History('', membership, [], errors);
      if (doubt) walk.onDoubt(doubt);

      const live = new Map(heard.map((disk) => [disk, cursors.get(disk) as Cursor]));
      // Every disk has shown all that it has up to here.
      const [end] = [...live.values()]
        .flatMap(({ page, isOver }) => (isOver ? [] : page[page.length - 1].name))
        .sort();
      for (const [name, found] of foldersUpTo(end, live)) {
        const listings = found.map(([disk, { entries }]) => [disk, entries] as const);
        let all = errors;
        for (const [disk, { failure }] of found)
          if (failure) all = new Map(all).set(disk, failure.error);
        yield new History(name.slice(0, -1), membership, listings, all, later);
      }
      if (end === undefined) return;
      [position, membership] = [end, later];
    }
  } finally {
    listing.unlink();
    listing.abort();
    for (const cursor of cursors.values()) cursor.close();
  }
}

function foldersUpTo(
  end: string | undefined,
  cursors: ReadonlyMap<number, Cursor>,
): [name: string, found: [disk: number, folder: Folder][]][] {
  const byName = new Map<string, [disk: number, folder: Folder][]>();
  for (const [disk, { page }] of cursors) {
    for (const folder of page) {
      if (end !== undefined && folder.name > end) break;
      const found = byName.get(folder.name) ?? [];
      if (found.push([disk, folder]) === 1) byName.set(folder.name, found);
    }
  }
  const ofKeys = [...byName].filter(([name]) => isKeyFolder(name.slice(0, -1)));
  return ofKeys.sort(([a], [b]) => (a < b ? -1 : 1));
}
