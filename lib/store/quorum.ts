// Every count of disks that the protocol relies on, and why it is enough. docs/store-protocol.md has
// the rest of the protocol. Of n disks, any k shards decode, and m = n − k may be faulty at once.
import { checkInteger } from '../checks';
import type { ShardSet } from '../shards/format/shard-set';

/** What the disks say of a version that is at or below the watermark. */
export interface Votes {
  /** The disks that have some of it, and are neither behind nor restored from a copy. */
  readonly holding: number;
  /** The other disks that have some of it. */
  readonly suspect: number;
  /** The disks in sync that have neither it nor a later one. */
  readonly lacking: number;
  readonly unheard: number;
  /** `repaired` if a repair has since left every value on every disk; `future` if the watermark's time is yet to come. */
  readonly age: 'repaired' | 'cleared' | 'future';
}

export class Quorums {
  /** n. */
  readonly disks: number;
  /** k. */
  readonly shards: number;
  /** The least w. With the caller's own coefficients, only all the disks are sure to decode. */
  readonly leastWrite: number;
  /** w, the disks that must take a write. k ≤ w, so that they alone can give it back. */
  readonly write: number;
  /**
   * s, the witnesses that speak for the store. It is k, so that m faults leave enough. Where fewer
   * shards may decode, as in an LRC, it is as low as a majority, since any two of those overlap.
   */
  readonly witnesses: number;
  /** r, the disks that a read must hear. r + w > n, so that one of them took each write; and r ≥ s. */
  readonly read: number;

  constructor(
    private readonly layout: ShardSet,
    write: unknown,
  ) {
    const { code, shardsSufficient, shardsNecessary } = layout;
    this.disks = code.disks;
    this.shards = shardsSufficient;
    const majority = Math.floor(this.disks / 2) + 1;
    this.leastWrite = code.tolerance.proven ? this.shards : this.disks;
    this.write = checkInteger(write ?? this.disks, 'quorum', this.leastWrite, this.disks);
    this.witnesses = Math.max(shardsNecessary, Math.min(this.shards, majority));
    this.read = Math.max(this.witnesses, this.disks - this.write + 1);
  }

  /**
   * A disk that is not in sync may be a bare mount point, or be there by mistake. So unless every
   * disk took a write, k of the takers must be in sync.
   */
  isWritten(takers: number, inSync: number): boolean {
    return takers === this.disks || (takers >= this.write && inSync >= this.shards);
  }

  /**
   * Whether the latest version is among what was heard. No write leaves out more than n − s disks,
   * so more witnesses than that will do too, once the other disks are known not to be unmounted.
   */
  knowsLatest(heard: number, witnesses: number): boolean {
    return (
      witnesses >= this.witnesses || (heard >= this.read && witnesses > this.disks - this.witnesses)
    );
  }

  /** Disks that are behind count too if all n have the key, and i are in sync: i + w > n. */
  countsAll(holders: number, inSync: number): boolean {
    return holders === this.disks && inSync + this.write > this.disks;
  }

  /** A blank disk may only be unmounted, and then loses what it is given. The rest must do without it. */
  mayAdmit(inSync: readonly number[]): boolean {
    return inSync.length >= this.witnesses && this.layout.decodesFrom(new Set(inSync));
  }

  /**
   * Whether the version is a relic of a deleted key. Undefined if the unheard disks would decide.
   * At most n − s disks lack a value after a repair, so one more disproves it. Before a repair, as
   * in a store that has grown, only all the other disks do. If only suspects hold it, any one does.
   */
  isExpired({ holding, suspect, lacking, unheard, age }: Votes): boolean | undefined {
    const faults = this.disks - this.witnesses;
    if (lacking === 0) return false;
    if (holding === 0 && lacking > faults) return true;
    if (holding === 0 && suspect <= faults) return age === 'repaired' || unheard === 0 || undefined;
    const needed = Math.max(faults + 1, age === 'repaired' ? 0 : this.disks - 1);
    if (age === 'future' || lacking + unheard < needed) return false;
    return lacking >= needed || (holding <= faults ? undefined : false);
  }

  /** If most members are behind, the few ahead may be from a copy of the store, so they overrule none. */
  isContested(behind: number, inSync: number): boolean {
    return behind > inSync;
  }

  /** For content that is in its record. One copy gives it, but a read needs s witnesses all the same. */
  marginOfCopies(copies: number): number {
    return Math.max(0, copies - this.witnesses);
  }
}
