// Clears what no read will ever want: replaced versions, and the shards of puts that never committed.
import type { DiskArray } from '../array/disk-array';
import type { Membership } from '../membership/membership';
import type { ObjectReport } from '../types';
import type { Blob, Commit, History } from '../versions/history';
import { onceUnread } from '../versions/leases';
import { listKey } from '../versions/list-key';
import { idInName, parseRecordName } from '../versions/names';
import { readRecord } from '../versions/read-record';
import { removeVersions } from '../write/commit';

const MILLISECONDS_PER_KEY = 20;

export interface Clearing {
  readonly array: DiskArray;
  /** What was written before this time belongs to no put in progress. */
  readonly cutoff: number;
  readonly signal: AbortSignal | undefined;
}

function isPastGrace({ cutoff }: Clearing, blobs: readonly Blob[]): boolean {
  return blobs.every(({ modified }) => modified <= cutoff);
}

/** A commit that is under way may look expired too, so a young one is left on the disks that count. */
export function clearExpired(job: Clearing, history: History): Promise<number> {
  const { expired, membership } = history;
  const isOld = ({ name, modified }: Blob): boolean =>
    modified <= job.cutoff || (parseRecordName(name)?.sequence ?? 0) <= job.cutoff;
  const isBehind = ({ disk }: Blob): unknown => membership.views[disk].isBehind;
  return clearOneByOne(job, history, expired.every(isOld) ? expired : expired.filter(isBehind));
}

export async function clearLeftovers(
  job: Clearing,
  history: History,
  report: ObjectReport | undefined,
  advanceEpoch: () => Promise<Membership | undefined>,
): Promise<number> {
  const { array } = job;
  const { latest, expired } = history;
  let cleared = 0;
  const lacking =
    report?.staleDisks.filter((disk) => !report.repairedDisks.includes(disk)) ?? array.all;
  if (report?.health === 'unrecoverable') return cleared;
  if (latest && array.all.length - lacking.length >= array.quorums.write) {
    // A young commit may yet be withdrawn, and the version before it is then the value again.
    const older: Commit[] = [];
    for (const commit of history.before(latest)) {
      if (isPastGrace(job, latest.records) || (await isPastReading(job, history, commit)))
        older.push(commit);
    }
    cleared += await removeVersions(array, history, older);
  }

  // A disk that is not heard from may hold the record of shards that look abandoned.
  for (const [id, shards] of history.errors.size === 0 ? history.shards : []) {
    const isAbandoned =
      !history.commits.some((commit) => commit.id === id) &&
      !expired.includes(shards[0]) &&
      isPastGrace(job, shards);
    // So may one that has been replaced. A new epoch keeps that from being believed if it returns.
    const advanced = isAbandoned ? await advanceEpoch() : undefined;
    if (advanced && array.all.every((disk) => advanced.isStill(disk, history.membership)))
      cleared += await onceUnread(id, () => clearOneByOne(job, history, shards));
  }
  return cleared;
}

/** Whether a later writer has removed too much of a version for any disks, heard or not, to give it. */
async function isPastReading(
  { array, signal }: Clearing,
  history: History,
  commit: Commit,
): Promise<boolean> {
  const shards = history.shardsOf(commit.id);
  const most = Math.max(commit.records.length, shards.length) + history.errors.size;
  // A deletion, or content in the record, is whole for as long as one copy is left.
  if (shards.length === 0 || most >= array.settings.layout.shardsNecessary) return false;
  // It may be from before the store grew, and need fewer.
  const record = await readRecord(array, history.folder, commit, signal).catch(() => undefined);
  return !!record?.content?.set && most < record.content.set.shardsNecessary;
}

/**
 * A put that has outlasted the grace may commit these blobs at any moment. Looking for its commit
 * before each removal means that it then loses one of them at most.
 */
async function clearOneByOne(
  { array, signal }: Clearing,
  history: History,
  blobs: readonly Blob[],
): Promise<number> {
  let cleared = 0;
  for (const blob of blobs) {
    const now = await listKey(array, history.folder, array.forUpkeep(signal));
    const isNamed = now.commits.some(({ id }) => id === idInName(blob.name));
    if (isNamed || now.heard.length < history.heard.length) break;
    cleared += await array.remove([blob]);
  }
  return cleared;
}

export async function clearUnfinished(
  { array, cutoff, signal }: Clearing,
  prefix: string,
  keys: number,
): Promise<number> {
  const listening = array.forUpkeep(signal);
  const { members } = await array.identity.check(listening);
  const { answers } = await array.askAll({
    ...listening,
    operation: 'clearUnfinished',
    disks: members,
    // A disk may go through every key's folder in this one call.
    timeout: array.settings.timeout + keys * MILLISECONDS_PER_KEY,
    patience: listening.patience + keys * MILLISECONDS_PER_KEY,
    ask: (disk, _, inner) => disk.clearUnfinished(prefix, cutoff, { signal: inner }),
  });
  return [...answers.values()].reduce((sum, count) => sum + count, 0);
}
