// delete: a tombstone, which keeps a stale disk from bringing the key back.
import type { DiskArray, Replies } from '../array/disk-array';
import { isFull } from '../array/failures';
import { randomId } from '../membership/markers';
import { nextSequence } from '../versions/clock';
import { type History, isOn } from '../versions/history';
import { folderFor, idInName } from '../versions/names';
import { commit, listForWriting, membershipForWriting } from './commit';

export async function deleteObject(
  array: DiskArray,
  key: string,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  const folder = folderFor(key);
  const rule = array.forWriting(signal);
  const found = await array.identity.check(rule);
  // Deleting from disks that are all blank is no reason to make a store of them.
  if (found.isNew && found.withState('failed').length === 0) return false;
  await membershipForWriting(array, signal, found);
  const history = await listForWriting(array, folder, rule);
  const { doubt } = history;
  if (doubt?.isForBlanks) throw doubt.error;
  // If every disk has answered and none has heard of the key, no tombstone is needed.
  if (history.latest || history.errors.size > 0) {
    signal?.throwIfAborted();
    const version = { sequence: nextSequence(history), id: randomId(), size: undefined };
    await commit(array, {
      history,
      version,
      record: { key, content: undefined },
      holders: [],
      retry: (replies, write) => writeToFullDisks(array, history, replies, write),
    });
  }
  return history.current !== undefined;
}

/**
 * A disk that is too full even for an empty record gets room by giving up its part of the value. Until
 * a record stands only one does so, and only from a value that is whole, so that failures leave it
 * readable. Returns whether the value may be gone.
 */
async function writeToFullDisks(
  array: DiskArray,
  history: History,
  { answers, errors }: Replies<void>,
  write: (disks: readonly number[]) => Promise<Replies<void>>,
): Promise<boolean> {
  const shards = [...history.shards.values()].flat();
  const blobs = shards.length > 0 ? shards : history.commits.flatMap(({ records }) => records);
  const full = [...errors.keys()].filter((disk) => isFull(errors.get(disk)) && isOn(disk, blobs));
  if (answers.size + full.length < array.quorums.write) return false;
  const holders = new Set(
    blobs.filter(({ name }) => idInName(name) === history.latest?.id).map(({ disk }) => disk),
  );
  const canSpareOne =
    holders.size > array.quorums.shards && history.heard.every((disk) => holders.has(disk));
  if (answers.size === 0 && !canSpareOne) return false;
  let hasFreed = false;
  while (full.length > 0 && (answers.size > 0 || !hasFreed)) {
    const disks = full.splice(0, answers.size > 0 ? full.length : 1);
    await array.remove(blobs.filter(({ disk }) => disks.includes(disk)));
    hasFreed = true;
    for (const disk of (await write(disks)).answers.keys()) {
      answers.set(disk, undefined);
      errors.delete(disk);
    }
  }
  return hasFreed && answers.size > 0;
}
