// What each of a store's disks was found to be, at one moment.
import { ShardwrightError } from '../../errors';
import type { Quorums } from '../quorum';
import type { DiskState } from '../types';
import { type Markers, namesOf } from './markers';

export interface DiskView {
  readonly state: DiskState;
  /** Undefined for a disk that failed. */
  readonly markers?: Markers;
  /** Why it is not used, unless it is `ok`. */
  readonly error?: unknown;
  /** It may lack objects that the store has, so it proves nothing by lacking one. */
  readonly isBackfilling?: boolean;
  /** It has missed an epoch, so it may lack objects, and hold some that the store no longer has. */
  readonly isBehind?: boolean;
  /** Of a duplicate: the disk that it repeats. */
  readonly original?: number;
  /** How many milliseconds it took to answer. */
  readonly latency?: number;
}

const REFUSALS = {
  blank: 'is blank: it may be unmounted',
  readOnly: 'takes no writes: check how it is mounted, and its permissions',
  backfilling: 'is new or has been away, and may lack objects until a repair of all keys',
  swapped: 'was swapped or unmounted during the call',
  foreign: 'belongs to another store',
  stranger:
    "holds objects but no marker, and shares none with this store's disks: empty it if they are of no use",
  unmarked:
    'holds objects but no marker: if the markers were lost, repair without the id option, and use the new id',
  contested: 'belongs to one of several stores here, none of which has the most disks',
} as const;

export function refusal(disk: number, reason: keyof typeof REFUSALS): ShardwrightError {
  return new ShardwrightError('ERR_IO', `disk ${disk} ${REFUSALS[reason]}`);
}

export function samePlace(a: number, b: number): ShardwrightError {
  const pair = [a, b].sort((x, y) => x - y).join(' and ');
  const message = `disks ${pair} are the same place, or one is a copy of the other; give each its own folder or prefix`;
  return new ShardwrightError('ERR_INVALID_ARGUMENT', message);
}

export class Membership {
  /** The disks that may be read and written. */
  readonly members: readonly number[];
  /** For every other disk. */
  readonly errors: ReadonlyMap<number, unknown>;
  readonly inSync: readonly number[];
  /** Every disk is here, and in sync. */
  readonly isComplete: boolean;
  readonly isContested: boolean;
  readonly epoch: number;
  readonly watermark: number;
  /** When the repairs began that left every value on every disk, the latest first. */
  readonly repairs: readonly number[];

  constructor(
    readonly quorums: Quorums,
    /** Undefined until the store has markers. */
    readonly id: string | undefined,
    /** Nothing says that there is a store here yet, so blank disks may become one. */
    readonly isNew: boolean,
    readonly views: readonly DiskView[],
  ) {
    const members = this.withState('ok');
    this.members = members;
    this.errors = new Map(
      views.flatMap(({ state, error }, disk) => (state === 'ok' ? [] : [[disk, error]])),
    );
    this.inSync = members.filter((disk) => this.isInSync(disk));
    this.isComplete = this.inSync.length === views.length;
    const behind = members.filter((disk) => views[disk].isBehind);
    this.isContested = quorums.isContested(behind.length, this.inSync.length);
    const repairs = new Set(members.flatMap((disk) => namesOf(this.markersOf(disk), 'repaired')));
    this.repairs = Array.from(repairs, (name) => Number(/\d+/.exec(name))).sort((a, b) => b - a);
    this.epoch = Math.max(0, ...members.map((disk) => this.markersOf(disk).epoch));
    this.watermark = Math.max(0, ...members.map((disk) => this.markersOf(disk).watermark));
  }

  withState(state: DiskState): number[] {
    return [...this.views.keys()].filter((disk) => this.views[disk].state === state);
  }

  /** Of a disk that has answered. */
  markersOf(disk: number): Markers {
    return this.views[disk].markers as Markers;
  }

  /** A member that is neither backfilling nor behind, so that what it lacks of a key is evidence too. */
  isInSync(disk: number): boolean {
    const { state, isBackfilling, isBehind } = this.views[disk];
    return state === 'ok' && !isBackfilling && !isBehind;
  }

  /**
   * Of a member: it is behind, or has an earlier repair's marker that others have had removed. If that
   * is its only one, the disks that lack it may be the restored ones, so it takes most of them.
   */
  isSuspect(disk: number): boolean {
    const own = namesOf(this.markersOf(disk), 'repaired');
    const isGone = (name: string): boolean =>
      this.inSync.filter((other) => !this.markersOf(other).names.includes(name)).length >
      (own.length > 1 ? 0 : this.inSync.length / 2);
    return !!this.views[disk].isBehind || own.some(isGone);
  }

  /** Of a member. See missed-writes.ts. */
  hasMissedWrite(disk: number): boolean {
    const own = this.markersOf(disk);
    const others = this.members.filter((other) => !this.isSuspect(other));
    const notes = others.flatMap((other) => namesOf(this.markersOf(other), 'degraded'));
    return namesOf(own, 'missed').length > 0 || notes.some((name) => !own.names.includes(name));
  }

  /** Whether a write that all but these disks took has its quorum. */
  isWrittenWithout(left: Pick<ReadonlySet<number>, 'has' | 'size'>): boolean {
    const lasting = this.inSync.filter((disk) => !left.has(disk));
    return this.quorums.isWritten(this.views.length - left.size, lasting.length);
  }

  /** Whether it has answered as something other than a member, which a failed disk has not. */
  isOutsider(disk: number): boolean {
    return !['ok', 'failed'].includes(this.views[disk].state);
  }

  /** Whether that is one of these disks, at any position. */
  hasDisk({ markers }: DiskView): boolean {
    return this.views.some((own) =>
      own.markers?.diskIds.some((id) => markers?.diskIds.includes(id)),
    );
  }

  /** Whether a member here is still that same disk in a later membership. */
  isStill(disk: number, later: Membership): boolean {
    const [before, after] = [this, later].map(({ views }) => views[disk].markers?.diskIds ?? []);
    return (
      later.views[disk].state === 'ok' &&
      (before.length === 0 || before.some((id) => after.includes(id)))
    );
  }
}
