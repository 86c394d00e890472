// Remembers that a disk has missed a write. That disk cannot be told, so those that took the write
// get a marker that is named after them all, and whoever lacks it was not among them.
import type { DiskArray, Listening } from '../array/disk-array';
import { markerName, namesOf } from './markers';
import type { Membership } from './membership';

/** `membership` must be from after the commit: a marker that it shows is then still to be repaired. */
export async function noteTakers(
  array: DiskArray,
  membership: Membership,
  takers: readonly number[],
): Promise<void> {
  // A disk that is not in sync may be a mount point, which stands in for one that is away.
  if (takers.length === array.all.length && membership.isComplete) return;
  const present = takers.filter((disk) => membership.members.includes(disk));
  const name = markerName.degraded(present.flatMap((disk) => membership.markersOf(disk).diskIds));
  const unmarked = present.filter((disk) => !membership.markersOf(disk).names.includes(name));
  await array.mark(unmarked, name, array.forWriting(undefined));
}

/**
 * For the start of a repair of all keys. If every disk is here, the knowledge moves to those that it
 * concerns, so that a write which they miss from now on is noted afresh. Returns the markers to
 * remove from each disk that the repair then brings up to date.
 */
export async function takeOverMissedWrites(
  array: DiskArray,
  membership: Membership,
  listening: Listening,
): Promise<{ disk: number; name: string }[]> {
  const markersOfKind = (kind: 'degraded' | 'missed'): { disk: number; name: string }[] =>
    membership.members.flatMap((disk) =>
      namesOf(membership.markersOf(disk), kind).map((name) => ({ disk, name })),
    );
  const notes = markersOfKind('degraded');
  if (notes.length === 0 || membership.errors.size > 0) return markersOfKind('missed');
  const name = markerName.missed();
  const lagging = array.all.filter((disk) => membership.hasMissedWrite(disk));
  if (await array.mark(lagging, name, listening)) await array.remove(notes);
  return [...markersOfKind('missed'), ...lagging.map((disk) => ({ disk, name }))];
}
