// Clears the tombstones of deleted keys, once no disk can bring such a key back.
import { advanceAll } from '../membership/epochs';
import { markerName } from '../membership/markers';
import type { Membership } from '../membership/membership';
import { isPast } from '../versions/clock';
import type { Commit, History } from '../versions/history';
import { listKey } from '../versions/list-key';
import { writeRecords } from '../write/commit';
import type { Clearing } from './leftovers';

/** A tombstone that a wrong clock has dated far ahead would never ripen, so it is written again. */
export async function redateTombstone(
  { array, signal }: Clearing,
  history: History,
  key: string | null,
): Promise<void> {
  const { folder, latest, current } = history;
  if (!latest || current) return;
  const ahead = latest.records.filter(({ modified }) => !isPast(modified));
  const disks = ahead.map(({ disk }) => disk);
  const record = { key: key ?? '', content: undefined };
  await writeRecords(array, disks, { folder, version: latest, record }, array.forUpkeep(signal));
}

/** The key's tombstone, if that is old enough to clear. */
export function ripeTombstone(job: Clearing, { latest, current }: History): Commit | undefined {
  return latest?.records.some(({ modified }) => modified <= job.cutoff) && !current
    ? latest
    : undefined;
}

/**
 * For the end of a repair that began at `start` with these disks, and has left every value on all of
 * them. It records that, and clears the tombstones up to `watermark`. Returns how many blobs went.
 */
export async function clearTombstones(
  job: Clearing,
  { start, before, watermark }: { start: number; before: Membership; watermark: number },
  histories: AsyncIterable<History>,
): Promise<number> {
  const { array } = job;
  const listening = array.forUpkeep(job.signal);
  if (watermark === 0 && before.repairs.length === 1 && isPast(before.repairs[0])) return 0;
  const advanced = await advanceAll(array, watermark, listening);
  if (!advanced || !array.all.every((disk) => before.isStill(disk, advanced))) return 0;
  // It differs from the earlier ones, by which a disk is known that is restored from before now.
  let time = start;
  while (advanced.repairs.includes(time)) time--;
  if (!(await array.mark(array.all, markerName.repaired(time), listening))) return 0;
  let cleared = 0;
  for await (const { folder, latest, current } of watermark > 0 ? histories : []) {
    if (!latest || current) continue;
    const history = await listKey(array, folder, { ...listening, needsTimes: true });
    const { commits, shards, expired, errors, membership } = history;
    const tombstone = ripeTombstone(job, history);
    // The disks that show nothing else of the key must be those that took part in the epoch.
    const isOnlyTrace =
      commits.length === 1 &&
      shards.size + expired.length + errors.size === 0 &&
      membership.isComplete &&
      array.all.every((disk) => advanced.isStill(disk, membership));
    if (isOnlyTrace && tombstone && tombstone.sequence <= watermark)
      cleared += await array.remove(tombstone.records);
  }
  const earlier = advanced.repairs.map(markerName.repaired);
  await array.remove(array.all.flatMap((disk) => earlier.map((name) => ({ disk, name }))));
  return cleared;
}
