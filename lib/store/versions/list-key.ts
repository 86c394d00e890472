// Asks the disks what they hold for one key, and makes sure that they are the store's own.

import type { DiskArray, Listening } from '../array/disk-array';
import { Silence } from '../array/failures';
import { type DiskEntry, entriesIn } from '../backends/disk';
import { readMarkers } from '../membership/markers';
import { type Membership, refusal } from '../membership/membership';
import { History } from './history';

export interface KeyListening extends Listening {
  /** Whether the blobs' times will be looked at. */
  readonly needsTimes?: boolean;
  readonly checksIndex?: boolean;
  /** One that was just made, and that the caller checks again afterwards. */
  readonly membership?: Membership;
  readonly ownRecord?: string;
}

export async function listKey(
  array: DiskArray,
  folder: string,
  listening: KeyListening,
): Promise<History> {
  const [skipsTimes, checksIndex] = [!listening.needsTimes, listening.checksIndex];
  const membership = listening.membership ?? (await array.identity.check(listening));
  const { answers, errors } = await array.askAll({
    ...listening,
    operation: 'list',
    disks: membership.members,
    ask: (disk, _, signal) => entriesIn(disk, folder, { signal, skipsTimes, checksIndex }),
  });
  // A disk that was unmounted or swapped just now would have answered unlike the others.
  const later =
    listening.membership || areAlike(answers, listening.ownRecord)
      ? membership
      : await array.identity.check(listening);
  for (const disk of answers.keys()) {
    if (later === membership || membership.isStill(disk, later)) continue;
    answers.delete(disk);
    errors.set(disk, later.errors.get(disk) ?? refusal(disk, 'swapped'));
  }
  const unheard = new Map([...membership.errors, ...errors]);
  return new History(folder, membership, answers, unheard, later);
}

/** A swap of all disks shows in the caller's own record, or when a value is read, but not in a deletion. */
function areAlike(listings: ReadonlyMap<number, readonly DiskEntry[]>, own?: string): boolean {
  const [first = '', ...rest] = Array.from(listings.values(), (entries) =>
    entries.map(({ name }) => name.replace(/\.\d+\.shard$/, '')).join(),
  );
  const isTelling = own ? first.includes(own) : first !== '' && !first.includes('.deleted.');
  return isTelling && rest.every((summary) => summary === first);
}

/** Lists a key with a read quorum. Whether that proved enough is for its `doubt` to say. */
export async function listForJudging(
  array: DiskArray,
  folder: string,
  listening: KeyListening,
): Promise<History> {
  const history = await listKey(array, folder, listening);
  const wasHasty =
    history.heard.length >= array.quorums.witnesses &&
    [...history.errors.values()].some((error) => error instanceof Silence);
  // A slow disk was left out for one whose word turned out not to count.
  return wasHasty && history.doubt
    ? listKey(array, folder, { ...listening, enough: array.all.length })
    : history;
}

/**
 * For a store whose disks were all in order when last seen. If those that answer show the same
 * versions they are of one store, and the marker of any one says which. Undefined if anything has changed.
 */
async function listAsBefore(
  array: DiskArray,
  folder: string,
  listening: Listening,
): Promise<History | undefined> {
  const { identity } = array;
  const membership = identity.latest;
  if (!membership?.id || !membership.isComplete) return undefined;
  let [isSampled, isSameStore] = [false, false];
  const { answers, errors } = await array.askAll({
    ...listening,
    operation: 'list',
    ask: async (disk, _, signal) => {
      const entries = await entriesIn(disk, folder, { signal, skipsTimes: true });
      if (isSampled || entries.length === 0) return entries;
      isSampled = true;
      isSameStore = (await readMarkers(disk, signal)).stores.includes(membership.id as string);
      return entries;
    },
  });
  if (isSameStore && areAlike(answers)) return new History(folder, membership, answers, errors);
  if (errors.size > 0 || [...answers.values()].some((entries) => entries.length > 0))
    return undefined;
  // Blank disks show nothing too. The key is absent if they did so both before a check and after.
  const checked = { ...listening, membership: await identity.check(listening) };
  const again = await listKey(array, folder, checked);
  return again.latest ? undefined : again;
}

/** Throws unless enough disks answer that the latest version must be among what they show. */
export async function listForReading(
  array: DiskArray,
  folder: string,
  listening: Listening,
): Promise<History> {
  const quick = await listAsBefore(array, folder, listening);
  if (quick && !quick.doubt) return quick;
  const history = await listForJudging(array, folder, listening);
  const { doubt } = history;
  if (doubt) throw doubt.error;
  return history;
}
