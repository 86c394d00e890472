// The epoch is a count that the disks raise together. One that is away meanwhile, or has been
// replaced, is seen to be behind if it returns, and is no witness until a repair has been over it.
import type { DiskArray, Listening } from '../array/disk-array';
import { markerName, namesOf } from './markers';
import type { Membership } from './membership';

async function advance(
  array: DiskArray,
  membership: Membership,
  disks: readonly number[],
  watermark: number,
  listening: Listening,
): Promise<boolean> {
  const { epoch } = membership;
  const outdated = disks.flatMap((disk) =>
    namesOf(membership.markersOf(disk), 'sweep').map((name) => ({ disk, name })),
  );
  // Two steps, each on all disks, so that one which is here is never more than a step behind.
  const isLevel = disks.every((disk) => membership.markersOf(disk).epoch === epoch);
  for (let step = epoch + Number(isLevel); step <= epoch + 2; step++) {
    const name = markerName.epoch(step, watermark);
    if (!(await array.mark(disks, name, listening))) return false;
    if (step < epoch + 2) outdated.push(...disks.map((disk) => ({ disk, name })));
  }
  await array.remove(outdated);
  return true;
}

/**
 * Must succeed before tombstones up to this version are cleared, or shards that no record names.
 * Returns the disks that took part, which are all of the store's, or else nothing.
 */
export async function advanceAll(
  array: DiskArray,
  version: number,
  listening: Listening,
): Promise<Membership | undefined> {
  const membership = await array.identity.check(listening);
  if (!membership.isComplete || !membership.id) return undefined;
  const watermark = Math.max(version, membership.watermark);
  const isDone = await advance(array, membership, array.all, watermark, listening);
  return isDone ? membership : undefined;
}

/** Records that a repair has brought these disks up to date in every key, and retires those that they replace. */
export async function markInSync(
  array: DiskArray,
  before: Membership,
  mended: readonly number[],
  listening: Listening,
): Promise<void> {
  const candidates = mended.filter((disk) => !before.isInSync(disk));
  if (candidates.length === 0) return;
  const now = await array.identity.check(listening);
  const disks = candidates.filter((disk) => before.isStill(disk, now));
  // While another process advances the epoch, a disk may look behind. Leaving it out would make it so.
  const looksLeftOut = before.inSync.some((disk) => now.views[disk].isBehind);
  if (disks.length === 0 || looksLeftOut) return;
  if (await advance(array, now, [...new Set([...now.inSync, ...disks])], now.watermark, listening))
    await array.remove(disks.map((disk) => ({ disk, name: markerName.backfilling })));
}
