// What the disks hold for one key, and whether that is enough to be sure of its latest version.
import { listOf, ShardwrightError } from '../../errors';
import { tooFewDisks } from '../array/failures';
import type { DiskEntry } from '../backends/disk';
import { type Membership, refusal } from '../membership/membership';
import { isPast } from './clock';
import { labelOf, parseRecordName, parseShardName, type Version } from './names';

export interface Blob extends DiskEntry {
  readonly disk: number;
}

export interface Commit extends Version {
  readonly records: Blob[];
}

export interface Doubt {
  readonly error: ShardwrightError;
  /** Enough disks answered, but too many of them are blank, or not yet backfilled. */
  readonly isForBlanks: boolean;
}

export function isOn(disk: number, blobs: readonly Blob[]): boolean {
  return blobs.some((blob) => blob.disk === disk);
}

export class History {
  /** The latest first. One record is enough, as the shards are complete before it is written. */
  readonly commits: Commit[];
  /** The blobs of versions that the store has cleared, and that some disk has brought back. */
  readonly expired: Blob[] = [];
  /** By set id. */
  readonly shards = new Map<string, (Blob & { readonly shard: number })[]>();
  /** The members that answered. */
  readonly heard: readonly number[];
  /** Of any record, expired or not. */
  readonly highestSequence: number;
  /** Only the disks that were not heard could tell whether its value has expired. */
  #isUndecided = false;

  constructor(
    readonly folder: string,
    readonly membership: Membership,
    listings: Iterable<readonly [disk: number, entries: readonly DiskEntry[]]>,
    /** For every disk that was not heard: it failed, or is no member. */
    readonly errors: ReadonlyMap<number, unknown>,
    /** From after the listings, as a disk may have been put back just before them. */
    private readonly later = membership,
  ) {
    const { members } = membership;
    this.heard = errors.size === 0 ? members : members.filter((disk) => !errors.has(disk));
    const byName = new Map<string, Commit>();
    for (const [disk, entries] of listings) {
      for (const { name, modified, isUnindexed } of entries) {
        const version = byName.get(name) ?? parseRecordName(name);
        const { id, shard } = (!version && parseShardName(name)) || {};
        if (version && !byName.has(name)) byName.set(name, { ...version, records: [] });
        byName.get(name)?.records.push({ disk, name, modified, isUnindexed });
        if (id === undefined || shard === undefined) continue;
        if (!this.shards.has(id)) this.shards.set(id, []);
        this.shards.get(id)?.push({ disk, name, modified, shard });
      }
    }
    const found = [...byName.values()].sort((a, b) => (labelOf(a) < labelOf(b) ? 1 : -1));
    this.highestSequence = found[0]?.sequence ?? 0;
    this.commits = [];
    for (const [at, commit] of found.entries()) {
      const isExpired = this.#isExpired(commit, found.slice(0, at + 1));
      if (isExpired) this.expired.push(...commit.records, ...this.shardsOf(commit.id));
      else this.commits.push(commit);
      // A tombstone with nothing under it leaves the key absent either way.
      if (isExpired === undefined && this.commits.length === 1)
        this.#isUndecided = found.some(({ size }) => size !== undefined);
    }
  }

  /** `since` is this commit and the later ones. */
  #isExpired(commit: Commit, since: readonly Commit[]): boolean | undefined {
    const { membership, heard } = this;
    const { quorums } = membership;
    if (commit.records.length === quorums.disks || membership.isContested) return false;
    const shards = this.shardsOf(commit.id);
    const isHeld = (disk: number): boolean => isOn(disk, commit.records) || isOn(disk, shards);
    const holders = heard.filter(isHeld);
    const unheard = quorums.disks - heard.length;
    const { sequence } = commit;
    if (sequence > membership.watermark) {
      // A failed commit on a disk that was away while the rest of its shards were cleared.
      const isLost = shards.length > 0 && shards.length + unheard < quorums.shards;
      return isLost && holders.every((disk) => this.later.views[disk].isBehind);
    }
    const suspects = holders.filter(
      (disk) => membership.isSuspect(disk) || this.later.isSuspect(disk),
    );
    const lacks = (disk: number): boolean =>
      !isHeld(disk) && !since.some(({ records }) => isOn(disk, records));
    const isRepaired = membership.repairs.some((time) => sequence <= time && isPast(time));
    return quorums.isExpired({
      holding: holders.length - suspects.length,
      suspect: suspects.length,
      lacking: heard.filter((disk) => membership.isInSync(disk) && lacks(disk)).length,
      unheard,
      age: isRepaired ? 'repaired' : isPast(membership.watermark) ? 'cleared' : 'future',
    });
  }

  get latest(): Commit | undefined {
    return this.commits[0];
  }

  /** The latest, unless that is a tombstone. */
  get current(): Commit | undefined {
    return this.latest?.size === undefined ? undefined : this.latest;
  }

  /**
   * The disks whose lack of a later version proves something: those in sync, and those that have
   * been given the key since they joined. One that is behind seldom counts.
   */
  get witnesses(): readonly number[] {
    const { heard, membership } = this;
    if (membership.isComplete) return heard;
    const hasKey = (disk: number): boolean =>
      this.commits.some(({ records }) => isOn(disk, records));
    const inSync = heard.filter((disk) => membership.isInSync(disk)).length;
    if (membership.quorums.countsAll(heard.filter(hasKey).length, inSync)) return heard;
    return heard.filter(
      (disk) => membership.isInSync(disk) || (hasKey(disk) && !membership.views[disk].isBehind),
    );
  }

  /** Why the latest version might not be among what the disks showed, if it might not. */
  get doubt(): Doubt | undefined {
    const { membership, errors, heard, witnesses } = this;
    const { quorums, views } = membership;
    const isAnswered = heard.length + membership.withState('blank').length >= quorums.read;
    const isContested = membership.isContested && witnesses.length < views.length;
    const isKnown = membership.isNew || quorums.knowsLatest(heard.length, witnesses.length);
    if (isAnswered && isKnown && !isContested && !this.#isUndecided) return undefined;
    const reasons = new Map(
      [...views.keys()]
        .filter((disk) => !witnesses.includes(disk))
        .map((disk) => [disk, errors.get(disk) ?? refusal(disk, 'backfilling')]),
    );
    const firstAid = isContested
      ? `disk ${listOf(membership.inSync)} is ahead of the rest, so take it out if it is from a copy of this store; or, if not`
      : 'mount the disks; or, if they are lost for good';
    const error = tooFewDisks(
      'ERR_UNRECOVERABLE',
      'to know the latest version answered',
      this.#isUndecided ? views.length : quorums.read,
      reasons,
      isAnswered ? `${firstAid}, run repair with adopt` : '',
    );
    return { error, isForBlanks: isAnswered };
  }

  shardsOf(id: string): readonly (Blob & { readonly shard: number })[] {
    return this.shards.get(id) ?? [];
  }

  before(version: Version): Commit[] {
    return this.commits.filter((commit) => labelOf(commit) < labelOf(version));
  }
}

export function isReplaced(commit: Commit, now: History): boolean {
  return !now.latest || labelOf(now.latest) !== labelOf(commit);
}

export function notFound(key: string): ShardwrightError {
  const message = `there is no object with the key ${JSON.stringify(key)}`;
  return new ShardwrightError('ERR_NOT_FOUND', message);
}
