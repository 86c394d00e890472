// Every count of disks that the protocol relies on, and why it is enough. docs/store-protocol.md has
// the rest of the protocol. Of n disks, any k shards decode, and m = n − k may be faulty at once.
import { checkInteger } from '../checks';
import type { ShardSet } from '../shards/format/shard-set';

/** What the disks say of a version that is at or below the watermark. */
export interface Votes {
  /** The disks at the current epoch that have some of it. */
  readonly holding: number;
  /** The disks in sync that have neither it nor a later one. */
  readonly lacking: number;
  /** Those of the lacking that have never missed a write. */
  readonly lackingUnexcused: number;
  readonly unheard: number;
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
  readonly #majority: number;

  constructor(
    private readonly layout: ShardSet,
    write: unknown,
  ) {
    const { code, shardsSufficient, shardsNecessary } = layout;
    this.disks = code.disks;
    this.shards = shardsSufficient;
    this.#majority = Math.floor(this.disks / 2) + 1;
    this.leastWrite = code.tolerance.proven ? this.shards : this.disks;
    this.write = checkInteger(write ?? this.disks, 'quorum', this.leastWrite, this.disks);
    this.witnesses = Math.max(shardsNecessary, Math.min(this.shards, this.#majority));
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

  /** A blank disk may only be unmounted, and then loses what it is given. The rest must do without it. */
  mayAdmit(inSync: readonly number[]): boolean {
    return inSync.length >= this.witnesses && this.layout.decodesFrom(new Set(inSync));
  }

  /**
   * Whether the version is a relic of a deleted key. An acknowledged write is lacked by at most n − s
   * disks, so one more disproves it. In a mirror that is all of them, so there a majority does, if the
   * write could not have gone without them: they are more than n − w, and have missed no write.
   * Undefined if the unheard disks would decide, and those that hold it could all be faulty.
   */
  isExpired({ holding, lacking, lackingUnexcused, unheard }: Votes): boolean | undefined {
    const faults = this.disks - this.witnesses;
    const least = Math.max(this.#majority, this.disks - this.write + 1);
    const isDisproved = (more: number): boolean =>
      lacking + more > faults || (lackingUnexcused > 0 && lackingUnexcused + more >= least);
    if (holding === 0 || isDisproved(0)) return true;
    return lacking > 0 && holding <= faults && isDisproved(unheard) ? undefined : false;
  }

  /** For content that is in its record. One copy gives it, but a read needs s witnesses all the same. */
  marginOfCopies(copies: number): number {
    return Math.max(0, copies - this.witnesses);
  }
}
