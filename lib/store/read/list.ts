// list: the keys in order, a page at a time, and folded at a delimiter.
import { codeOf } from '../../errors';
import type { DiskArray } from '../array/disk-array';
import type { ListedPrefix, ObjectInfo } from '../types';
import { type History, isReplaced } from '../versions/history';
import { listForReading } from '../versions/list-key';
import { folderPrefix, infoOf, keyOfFolder, pastPrefix } from '../versions/names';
import { readRecord } from '../versions/read-record';
import { allHistories } from '../versions/walk';

export interface Listing {
  readonly prefix: string;
  readonly after: string;
  readonly limit: number;
  readonly delimiter: string | undefined;
  readonly signal: AbortSignal | undefined;
}

const KEYS_BEFORE_SKIP = 16;

function compareKeys(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** A key whose state cannot be known does not hide the others: its error comes after them. */
export async function* listObjects(
  array: DiskArray,
  listing: Listing,
): AsyncGenerator<ObjectInfo | ListedPrefix> {
  const { prefix, after, limit, delimiter } = listing;
  const failures: unknown[] = [];
  let [count, folded] = [0, ''];
  // Each round is one walk. It is left to skip the rest of a prefix that has many keys.
  for (
    let position: string | undefined = after && folderPrefix(after);
    position !== undefined && count < limit;
  ) {
    const objects = objectsInOrder(array, listing, position, failures);
    let passedOver = 0;
    position = undefined;
    for await (const info of objects) {
      const cut = delimiter === undefined ? -1 : info.key.indexOf(delimiter, prefix.length);
      const name = cut < 0 ? info.key : info.key.slice(0, cut + (delimiter as string).length);
      const isWanted = name !== folded && (after === '' || compareKeys(name, after) > 0);
      passedOver = name === folded ? passedOver + 1 : 0;
      if (cut >= 0) folded = name;
      if (isWanted) yield cut < 0 ? info : { prefix: name };
      if (isWanted && ++count === limit) break;
      if (passedOver === KEYS_BEFORE_SKIP) position = pastPrefix(name);
      if (position !== undefined) break;
    }
  }
  if (failures.length > 0) throw failures[0];
}

async function* objectsInOrder(
  array: DiskArray,
  { prefix, after, signal }: Listing,
  position: string,
  failures: unknown[],
): AsyncGenerator<ObjectInfo> {
  const histories = allHistories(array, {
    prefix: folderPrefix(prefix),
    after: position,
    ...array.forReading(signal),
    onDoubt({ error }): never {
      throw error;
    },
  });
  // Long keys that start alike are stored in the order of their hashes, and are sorted here.
  let alike: ObjectInfo[] = [];
  let start = '';
  const sorted = (): ObjectInfo[] => alike.sort((a, b) => compareKeys(a.key, b.key));
  for await (const history of histories) {
    if (history.folder.split('-')[0] !== start) {
      for (const info of sorted()) yield info;
      [alike, start] = [[], history.folder.split('-')[0]];
    }
    const [key, current] = [keyOfFolder(history.folder), history.current];
    try {
      // The listings alone describe the usual key.
      const isPlain = key !== undefined && !history.doubt;
      const info = isPlain
        ? current && infoOf(key, current)
        : await describe(array, history, signal);
      if (info?.key.startsWith(prefix)) alike.push(info);
    } catch (error) {
      signal?.throwIfAborted();
      // One that comes before the page is no concern of it.
      if (key === undefined || compareKeys(key, after) > 0) failures[0] ??= error;
    }
  }
  yield* sorted();
}

async function describe(
  array: DiskArray,
  listed: History,
  signal: AbortSignal | undefined,
): Promise<ObjectInfo | undefined> {
  const { folder } = listed;
  const relist = (): Promise<History> => listForReading(array, folder, array.forReading(signal));
  const { current } = listed.doubt ? await relist() : listed;
  if (!current) return undefined;
  try {
    const key = keyOfFolder(folder) ?? (await readRecord(array, folder, current, signal)).key;
    return infoOf(key, current);
  } catch (error) {
    if (codeOf(error) !== 'ERR_UNRECOVERABLE') throw error;
    const now = await relist();
    if (!isReplaced(current, now)) throw error;
    return describe(array, now, signal);
  }
}
