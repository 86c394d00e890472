// The commit of a version: a record makes it the value, and only when a quorum holds that record is
// anything older removed.
import { ShardwrightError } from '../../errors';
import type { DiskArray, Listening, Replies } from '../disks/disk-array';
import { enrol } from '../disks/enrol';
import { isFull, isOwnTrouble, tooFewDisks } from '../disks/failures';
import { writeMarker } from '../disks/markers';
import { type Roster, refusal } from '../disks/roster';
import type { Commit, History } from '../versions/history';
import { onceUnread } from '../versions/leases';
import { type KeyListening, listKey } from '../versions/list-key';
import { labelOf, parseRecordName, recordName, shardName, type Version } from '../versions/names';
import { formatRecord, type VersionRecord } from '../versions/record';

export function writeRule({ settings }: DiskArray, signal: AbortSignal | undefined): Listening {
  return { enough: settings.quorum, patience: settings.writeDeadline, signal };
}

/** `what` is what too few disks did. It says so if a lower quorum would let the write through. */
export function noQuorum(
  { settings, all }: DiskArray,
  what: string,
  errors: ReadonlyMap<number, unknown>,
): ShardwrightError {
  const left = all.length - errors.size;
  const isTheDisks = ![...errors.values()].some((error) => isOwnTrouble(error));
  if (left >= settings.quorum && errors.size > 0)
    return tooFewDisks(
      'ERR_QUORUM',
      `${what}, not counting those that need a repair`,
      settings.layout.shardsSufficient,
      errors,
      'run repair',
    );
  const advice =
    isTheDisks && left >= settings.leastQuorum
      ? `mend or replace it, or set the quorum option to ${left} to write without it`
      : '';
  return tooFewDisks('ERR_QUORUM', what, settings.quorum, errors, advice);
}

/**
 * A disk that is being filled may be a bare mount point, and one that is behind may be there by
 * mistake. So unless every disk takes part, the others must be enough by themselves.
 */
export function isQuorum(
  { settings, all }: DiskArray,
  roster: Roster,
  errors: Pick<ReadonlySet<number>, 'has' | 'size'>,
): boolean {
  const able = all.filter((disk) => !errors.has(disk));
  const lasting = able.filter((disk) => roster.isSettled(disk));
  return (
    errors.size === 0 ||
    (able.length >= settings.quorum && lasting.length >= settings.layout.shardsSufficient)
  );
}

export async function rosterForWriting(
  array: DiskArray,
  signal: AbortSignal | undefined,
  found?: Roster,
): Promise<Roster> {
  const roster = await enrol(array, writeRule(array, signal), found);
  if (isQuorum(array, roster, roster.errors)) return roster;
  const [duplicate] = roster.withState('duplicate');
  if (duplicate !== undefined) throw roster.errors.get(duplicate);
  // Blank disks that were only waiting for the others are not what stands in the way.
  const isCause = (disk: number): boolean =>
    !roster.isNew || roster.standings[disk].state !== 'blank';
  throw noQuorum(array, 'answered', new Map([...roster.errors].filter(([disk]) => isCause(disk))));
}

export async function listForWriting(
  array: DiskArray,
  folder: string,
  listening: Omit<KeyListening, 'enough'>,
): Promise<History> {
  const { quorum } = array.settings;
  const history = await listKey(array, folder, { ...listening, enough: quorum });
  if (isQuorum(array, history.roster, history.errors)) return history;
  throw noQuorum(array, 'answered', history.errors);
}

export function shardsRemoved(): ShardwrightError {
  const message = 'the new shards were removed before they could be committed';
  return new ShardwrightError('ERR_QUORUM', message);
}

export function writeRecords(
  array: DiskArray,
  disks: readonly number[],
  name: string,
  bytes: Uint8Array,
  rule: Listening,
  holders: readonly number[] = [],
): Promise<Replies<void>> {
  async function* once(): AsyncGenerator<Uint8Array> {
    yield Buffer.from(bytes);
  }
  return array.askAll({
    ...rule,
    operation: 'write',
    disks,
    ask: (disk, at, signal) =>
      disk.write(name, once(), { signal, isFolderInUse: holders.includes(at) }).catch((error) => {
        // A deletion's name says it all, and an empty blob needs no room on most file systems.
        if (!isFull(error) || parseRecordName(name)?.size !== undefined) throw error;
        return writeMarker(disk, name, signal);
      }),
  });
}

export interface Proposal {
  /** The key as it was just before. */
  readonly history: History;
  readonly version: Version;
  readonly record: VersionRecord;
  /** The disks that took its shards. */
  readonly holders: readonly number[];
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
  const { quorum, readDeadline } = array.settings;
  const name = recordName(folder, version);
  const bytes = formatRecord(version, proposal.record);
  const write = (disks: readonly number[]): Promise<Replies<void>> =>
    writeRecords(array, disks, name, bytes, writeRule(array, undefined), holders);
  const replies = await write(heard);
  const isFinal = replies.errors.size > 0 && (await proposal.retry?.(replies, write));
  // The shards stay, for repair to clear: a record that survives this must still be readable.
  const withdraw = (): Promise<number> =>
    array.remove(isFinal ? [] : heard.map((disk) => ({ disk, name })));
  const errors = new Map([...before.errors, ...replies.errors]);
  if (!isQuorum(array, before.roster, errors)) {
    await withdraw();
    throw noQuorum(array, 'took the commit', errors);
  }

  const after = await listKey(array, folder, {
    enough: quorum,
    patience: readDeadline,
    signal: undefined,
  });
  // What went to an empty mount point, or to a disk that was plugged in meanwhile, does not count.
  const strays = heard.filter(
    (disk) =>
      after.roster.standings[disk].state !== 'failed' && !before.roster.isStill(disk, after.roster),
  );
  const later = after.commits
    .filter((other) => labelOf(other) >= labelOf(version))
    .flatMap(({ records }) => records);
  for (const disk of replies.answers.keys()) {
    const lacksIt = !after.errors.has(disk) && !later.some((record) => record.disk === disk);
    if (lacksIt || strays.includes(disk)) errors.set(disk, refusal(disk, 'swapped'));
  }
  const stillHolds = (disk: number): boolean =>
    after.errors.has(disk) ||
    strays.includes(disk) ||
    after.shardsOf(version.id).some((shard) => shard.disk === disk);
  const hasShards = holders.every(stillHolds);
  await array.remove(
    strays.flatMap((disk) =>
      [name, shardName(folder, version.id, disk)].map((blob) => ({ disk, name: blob })),
    ),
  );

  if (hasShards && isQuorum(array, before.roster, errors)) {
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
 * may yet be withdrawn. The proof is that this version's record has gone from a disk that took it,
 * since only a successful write removes earlier records.
 */
async function isSuperseded(
  array: DiskArray,
  before: History,
  version: Version,
  takers: readonly number[],
): Promise<boolean> {
  const { commits, roster, errors } = await listKey(
    array,
    before.folder,
    writeRule(array, undefined),
  );
  const disksWith = (isMeant: (label: string) => boolean): Set<number> =>
    new Set(
      commits
        .filter((other) => isMeant(labelOf(other)))
        .flatMap(({ records }) => records.map(({ disk }) => disk)),
    );
  const keepers = disksWith((label) => label === labelOf(version));
  const wasRemovedFrom = (disk: number): boolean =>
    !errors.has(disk) && before.roster.isStill(disk, roster) && !keepers.has(disk);
  return (
    disksWith((label) => label > labelOf(version)).size >= array.settings.quorum &&
    takers.some(wasRemovedFrom)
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
