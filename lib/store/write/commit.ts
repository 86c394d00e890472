// The commit of a version: a record makes it the value, and only when a quorum holds that record is
// anything older removed.
import { ShardwrightError } from '../../errors';
import { inTurn } from '../../support/waiting';
import type { DiskArray, Listening, Replies } from '../array/disk-array';
import { isFull, isOwnTrouble, tooFewDisks } from '../array/failures';
import type { Disk } from '../backends/disk';
import { admit } from '../membership/join';
import { writeMarker } from '../membership/markers';
import { type Membership, refusal } from '../membership/membership';
import { noteTakers } from '../membership/missed-writes';
import { type Commit, type History, isOn } from '../versions/history';
import { onceUnread } from '../versions/leases';
import { type KeyListening, listKey } from '../versions/list-key';
import { labelOf, recordName, shardName, type Version } from '../versions/names';
import { formatRecord, type VersionRecord } from '../versions/record';

/** `what` is what too few disks did. It says so if a lower quorum would let the write through. */
export function noQuorum(
  { quorums, all }: DiskArray,
  what: string,
  errors: ReadonlyMap<number, unknown>,
): ShardwrightError {
  const left = all.length - errors.size;
  const isTheDisks = ![...errors.values()].some((error) => isOwnTrouble(error));
  const inSync = `${what}, not counting those that need a repair`;
  if (left >= quorums.write && errors.size > 0)
    return tooFewDisks('ERR_QUORUM', inSync, quorums.shards, errors, 'run repair');
  const advice =
    isTheDisks && left >= quorums.leastWrite
      ? `mend or replace it, or set the quorum option to ${left} to write without it`
      : '';
  return tooFewDisks('ERR_QUORUM', what, quorums.write, errors, advice);
}

export async function membershipForWriting(
  array: DiskArray,
  signal: AbortSignal | undefined,
  found?: Membership,
): Promise<Membership> {
  const membership = await admit(array, array.forWriting(signal), found);
  if (membership.isWrittenWithout(membership.errors)) return membership;
  const [duplicate] = membership.withState('duplicate');
  if (duplicate !== undefined) throw membership.errors.get(duplicate);
  // Blank disks that were only waiting for the others are not what stands in the way.
  const isCause = (disk: number): boolean =>
    !membership.isNew || membership.views[disk].state !== 'blank';
  throw noQuorum(
    array,
    'answered',
    new Map([...membership.errors].filter(([disk]) => isCause(disk))),
  );
}

export async function listForWriting(
  array: DiskArray,
  folder: string,
  listening: KeyListening,
): Promise<History> {
  const history = await listKey(array, folder, listening);
  if (history.membership.isWrittenWithout(history.errors)) return history;
  throw noQuorum(array, 'answered', history.errors);
}

export function shardsRemoved(): ShardwrightError {
  const message = 'the new shards were removed before they could be committed';
  return new ShardwrightError('ERR_QUORUM', message);
}

interface Recording {
  readonly folder: string;
  readonly version: Version;
  readonly record: VersionRecord;
  /** The disks that have just taken its shards. */
  readonly holders?: readonly number[];
}

export function writeRecords(
  array: DiskArray,
  disks: readonly number[],
  { folder, version, record, holders = [] }: Recording,
  rule: Listening,
): Promise<Replies<void>> {
  const name = recordName(folder, version);
  let bytes: Buffer | undefined;
  const ask = (disk: Disk, at: number, signal: AbortSignal): Promise<void> => {
    bytes ??= formatRecord(version, record);
    const options = { signal, isFolderInUse: holders.includes(at) };
    return disk.write(name, inTurn([Buffer.from(bytes)]), options).catch((error) =>
      // A tombstone's name says it all, and an empty blob needs no room on most file systems.
      isFull(error) && !record.content ? writeMarker(disk, name, signal) : Promise.reject(error),
    );
  };
  return array.askAll({ ...rule, operation: 'write', disks, ask });
}

export interface Proposal extends Required<Omit<Recording, 'folder'>> {
  /** The key as it was just before. */
  readonly history: History;
  /** Has another go at the disks that failed. Returns whether there is no way back after that. */
  retry?(
    replies: Replies<void>,
    write: (disks: readonly number[]) => Promise<Replies<void>>,
  ): Promise<boolean>;
}

/** It is short, and takes no signal: an abort here would leave the outcome in doubt. */
export async function commit(array: DiskArray, proposal: Proposal): Promise<void> {
  const { history: before, version, holders } = proposal;
  const { folder, heard } = before;
  const [name, rule] = [recordName(folder, version), array.forWriting(undefined)];
  const write = (disks: readonly number[]): Promise<Replies<void>> =>
    writeRecords(array, disks, { ...proposal, folder }, rule);
  const replies = await write(heard);
  const isFinal = replies.errors.size > 0 && (await proposal.retry?.(replies, write));
  // The shards stay, for repair to clear: a record that survives this must still be readable.
  const withdraw = (): Promise<number> =>
    array.remove(isFinal ? [] : heard.map((disk) => ({ disk, name })));
  const errors = new Map([...before.errors, ...replies.errors]);
  if (!before.membership.isWrittenWithout(errors)) {
    await withdraw();
    throw noQuorum(array, 'took the commit', errors);
  }

  const patience = array.settings.readDeadline;
  const after = await listKey(array, folder, { ...rule, patience, ownRecord: name });
  // What went to an empty mount point, or to a disk that was plugged in meanwhile, does not count.
  const strays = heard.filter(
    (disk) =>
      after.membership.views[disk].state !== 'failed' &&
      !before.membership.isStill(disk, after.membership),
  );
  const later = after.commits
    .filter((other) => labelOf(other) >= labelOf(version))
    .flatMap(({ records }) => records);
  for (const disk of replies.answers.keys()) {
    const lacksIt = !after.errors.has(disk) && !isOn(disk, later);
    if (lacksIt || strays.includes(disk)) errors.set(disk, refusal(disk, 'swapped'));
  }
  const stillHolds = (disk: number): boolean =>
    after.errors.has(disk) || strays.includes(disk) || isOn(disk, after.shardsOf(version.id));
  const hasShards = holders.every(stillHolds);
  // One that is now another of the store's disks has that one's record, which must stay.
  for (const disk of strays.filter((at) => !before.membership.hasDisk(after.membership.views[at])))
    for (const blob of [name, shardName(folder, version.id, disk)])
      await array.remove([{ disk, name: blob }]);

  if (hasShards && before.membership.isWrittenWithout(errors)) {
    const tookAll = (disk: number): boolean =>
      !errors.has(disk) && (holders.length === 0 || holders.includes(disk));
    await noteTakers(array, after.membership, heard.filter(tookAll));
    await removeVersions(array, after, after.before(version));
    return;
  }
  // Either a later write has replaced this one already, or a disk was taken away, or a repair that
  // came just before the record is clearing the shards. Then the previous value must stay.
  const takers = [...replies.answers.keys()].filter((disk) => !strays.includes(disk));
  const isDone = await isSuperseded(array, before, version, takers).finally(withdraw);
  if (isDone) return;
  throw hasShards ? noQuorum(array, 'kept the commit', errors) : shardsRemoved();
}

/**
 * Whether a later write has succeeded. Its records alone do not show that, as even a quorum of them
 * may yet be withdrawn. The proof is that this version's record has gone from all that took it,
 * since only a successful write removes earlier records, and a fault explains only some.
 */
async function isSuperseded(
  array: DiskArray,
  before: History,
  version: Version,
  takers: readonly number[],
): Promise<boolean> {
  const now = await listKey(array, before.folder, array.forWriting(undefined));
  const later = now.commits.filter((commit) => labelOf(commit) > labelOf(version));
  const own = now.commits.find((commit) => labelOf(commit) === labelOf(version))?.records;
  const isReplacedOn = (disk: number): boolean =>
    before.membership.isStill(disk, now.membership) &&
    later.some(({ records }) => isOn(disk, records));
  return (
    !own && now.expired.length === 0 && takers.filter(isReplacedOn).length >= array.quorums.write
  );
}

/** Records go first, so that none is left without its shards. Returns how many blobs went. */
export async function removeVersions(
  array: DiskArray,
  history: History,
  commits: readonly Commit[],
): Promise<number> {
  let removed = await array.remove(commits.flatMap(({ records }) => records));
  // Ids are random, and yet two versions share one if their writers were cloned with their randomness.
  const kept = history.commits.filter((commit) => !commits.includes(commit)).map(({ id }) => id);
  for (const { id } of commits.filter((commit) => !kept.includes(commit.id)))
    removed += await onceUnread(id, () => array.remove(history.shardsOf(id)));
  return removed;
}
