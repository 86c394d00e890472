// Clears the tombstones of deleted keys, once no disk can bring such a key back.
import { advanceAll } from '../membership/epochs';
import type { Commit, History } from '../versions/history';
import { listKey } from '../versions/list-key';
import { writeRecords } from '../write/commit';
import { type Clearing, isPastGrace } from './leftovers';

const DAY = 24 * 60 * 60 * 1000;

/** A tombstone that a wrong clock has dated far ahead would never ripen, so it is written again. */
export async function redateTombstone(
  { array, signal }: Clearing,
  history: History,
  key: string | null,
): Promise<void> {
  const { folder, latest, current } = history;
  if (!latest || current) return;
  const ahead = latest.records.filter(({ modified }) => modified > Date.now() + DAY);
  const disks = ahead.map(({ disk }) => disk);
  const record = { key: key ?? '', content: undefined };
  await writeRecords(array, disks, { folder, version: latest, record }, array.forUpkeep(signal));
}

/** The key's tombstone, if that is old enough to clear. */
export function ripeTombstone(job: Clearing, { latest, current }: History): Commit | undefined {
  return latest && !current && isPastGrace(job, latest.records) ? latest : undefined;
}

/** Raises the watermark to this version, and clears the tombstones up to it. Returns how many blobs went. */
export async function clearTombstones(
  job: Clearing,
  watermark: number,
  histories: AsyncIterable<History>,
): Promise<number> {
  const { array } = job;
  const listening = array.forUpkeep(job.signal);
  const advanced = await advanceAll(array, watermark, listening);
  let cleared = 0;
  for await (const { folder, latest, current } of advanced ? histories : []) {
    if (!latest || current) continue;
    const history = await listKey(array, folder, { ...listening, needsTimes: true });
    const { commits, shards, expired, errors, membership } = history;
    const tombstone = ripeTombstone(job, history);
    // The disks that show nothing else of the key must be those that took part in the epoch.
    const isOnlyTrace =
      commits.length === 1 &&
      shards.size + expired.length + errors.size === 0 &&
      membership.isComplete &&
      array.all.every((disk) => advanced?.isStill(disk, membership));
    if (isOnlyTrace && tombstone && tombstone.sequence <= watermark)
      cleared += await array.remove(tombstone.records);
  }
  return cleared;
}
