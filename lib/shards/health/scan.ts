// One pass over a set, which verify, decode and repair all make. It restores each batch as far as
// it is asked to, and keeps the account of what it found.
import { range } from '../../algebra/integers';
import type { Targets } from '../../engine/batch';
import { listOf, ShardwrightError } from '../../errors';
import { type Batch, batchCapacity } from '../format/batch';
import type { ContentDigest, ShardSet } from '../format/shard-set';
import { type Gathered, gather } from '../read/gather';
import { Candidate, type ShardInput } from '../read/input';
import { SetReader } from '../read/reader';
import { type Goal, isRecoverable, type Run } from '../read/restore';
import type { Patience } from '../read/stalls';
import { Runner, type Work } from '../work';
import { type Damage, DamageLog, extend, type Interval, runOf } from './damage';
import { checkDescriptors } from './descriptor-check';
import { type Margin, MarginTally } from './margin';

/** A set, and the inputs that it is to be read from. */
export interface SetInputs {
  readonly set: ShardSet;
  /** Undefined if no trailer has been found yet. */
  readonly digest: ContentDigest | undefined;
  readonly inputs: readonly ShardInput[];
  /** One of BATCH_BYTES. */
  readonly batchBytes: number;
}

export interface ScanOptions extends Patience {
  /**
   * `checksums` only reads. `content` also rebuilds the data, and checks the parity equations and
   * the content's checksum. `shards` rebuilds the parity too.
   */
  readonly depth: 'checksums' | 'content' | 'shards';
  /** Leaves inconsistent stripes as they are. */
  readonly neverCorrects?: boolean;
  /** Leaves the headers and trailers unchecked, where nobody would hear of their damage. */
  readonly skipsDescriptors?: boolean;
  readonly onDamage?: (damage: Damage) => void;
  /** Called with the content bytes read so far. */
  readonly onProgress?: (bytes: number) => void;
}

/** What is known of a set: from a scan, or only from which of its shards are there. */
export type Findings = Pick<
  Scan,
  | 'candidates'
  | 'digest'
  | 'missingDisks'
  | 'mendable'
  | 'damage'
  | 'lostStripes'
  | 'margin'
  | 'failure'
  | 'contentMatches'
>;

export class Scan {
  readonly candidates: readonly Candidate[];
  /** Stripes that are past the code's reach. */
  readonly lostStripes: Interval[] = [];
  /** Inconsistent stripes in which the fault could not be located. */
  readonly doubtfulStripes: Interval[] = [];
  /** Candidates, and the numbers of missing disks, that have lost a block that can be had again. */
  readonly mendable = new Set<Candidate | number>();
  /** Whether the content has its recorded checksum; undefined if that was not, or cannot be, checked. */
  contentMatches: boolean | undefined;
  /** Why the first lost stripe is lost. */
  #firstLoss = '';
  #contentSum = 0n;

  readonly #log = new DamageLog();
  readonly #margin: MarginTally;
  readonly #reader: SetReader;
  readonly #wanted: readonly number[];
  readonly #reportedStalls: Candidate[] = [];
  #unidentified: Candidate[];

  constructor(
    private readonly open: SetInputs,
    private readonly options: ScanOptions,
  ) {
    const { set, digest } = open;
    const { depth } = options;
    this.candidates = open.inputs.map((input) => new Candidate(input));
    this.#unidentified = this.candidates.filter(({ disk }) => disk === undefined);
    const capacity = batchCapacity(set, open.batchBytes);
    this.#reader = new SetReader(set, digest, this.candidates, capacity, options);
    this.#margin = new MarginTally(set.coder);
    this.#wanted =
      depth === 'checksums' ? [] : depth === 'content' ? set.dataBlocks : range(0, set.blockCount);
  }

  get digest(): ContentDigest | undefined {
    return this.#reader.digest;
  }

  get stripesSeen(): number {
    return this.#reader.position;
  }

  get mayBeOver(): boolean {
    return this.#reader.mayBeOver;
  }

  get damage(): readonly Damage[] {
    return this.#log.entries;
  }

  get margin(): Margin {
    return this.#margin.least();
  }

  get missingDisks(): number[] {
    const present = new Set(this.candidates.map(({ disk }) => disk));
    return range(0, this.open.set.code.disks).filter((disk) => !present.has(disk));
  }

  /** Why the content cannot be had whole, as far as the scan has come. */
  get failure(): ShardwrightError | undefined {
    if (this.lostStripes.length > 0)
      return new ShardwrightError('ERR_UNRECOVERABLE', this.#firstLoss);
    if (this.contentMatches !== false) return undefined;
    const message =
      'the content does not match its checksum: some block is wrong though its own checksum is right';
    return new ShardwrightError('ERR_CORRUPT', message);
  }

  /**
   * Restores the next batch into its targets, which may be asked for more than once. After the last
   * batch it makes the final checks and returns undefined, and must not be called again.
   */
  *next(targetsFor?: (batch: Batch) => Targets): Work<Gathered | undefined> {
    const { depth, neverCorrects, onProgress } = this.options;
    const gathered = yield* this.#reader.next((batch, arrived) => {
      const goal: Goal = {
        wantedIn: () => this.#wanted,
        checksParity: depth !== 'checksums',
        contentSum: depth === 'checksums' ? undefined : this.#contentSum,
        targets: targetsFor?.(batch),
      };
      return gather(batch, arrived, goal, !neverCorrects);
    });
    if (!gathered) {
      yield* this.#conclude();
      return undefined;
    }
    this.#account(gathered);
    this.#contentSum = gathered.contentSum;
    onProgress?.(gathered.batch.contentStart + gathered.batch.contentBytes);
    return gathered;
  }

  /** Restores batches until the content is whole or is lost. Returns why, if it is lost. */
  *restoreAll(targetsFor?: (batch: Batch) => Targets): Work<ShardwrightError | undefined> {
    while ((yield* this.next(targetsFor)) && !this.failure);
    return this.failure;
  }

  /** Goes through the whole set, for the account alone. */
  async finish(): Promise<this> {
    const runner = new Runner(this.open.set.workspace.pace, this.options.signal);
    while (await runner.run(this.next()));
    return this;
  }

  #report(damage: Damage): void {
    this.#log.add(damage);
    this.options.onDamage?.(damage);
  }

  #account(gathered: Gathered): void {
    const { batch, runs, inconsistencies } = gathered;
    const found = new DamageLog();
    for (const candidate of this.candidates) {
      this.#noteStall(candidate);
      if (candidate.disk === undefined) continue;
      if (this.#unidentified.length > 0) this.#noteIdentity(candidate, batch, found);
      if (candidate.faults.length > 0) this.#noteFaults(candidate, gathered, found);
    }
    for (const run of runs) {
      for (const block of run.recoverable) this.mendable.add(block % batch.set.code.disks);
      if (isRecoverable(run)) this.#margin.addLoss(run.lost);
      else this.#loseStripes(batch.first + run.from, batch.first + run.to, explainLoss(batch, run));
    }
    for (const { stripe, blamed, isLocated } of inconsistencies) {
      if (!isLocated) extend(this.doubtfulStripes, batch.first + stripe, batch.first + stripe + 1);
      this.#margin.addLoss([...runAt(runs, stripe).lost, ...blamed]);
      for (const block of blamed) this.#noteBlame(batch, batch.slot(stripe, block), found);
    }
    for (const damage of found.entries) this.#report(damage);
  }

  #noteStall(candidate: Candidate): void {
    if (!candidate.isStalled || this.#reportedStalls.includes(candidate)) return;
    this.#reportedStalls.push(candidate);
    this.#report({ kind: 'stalled', disk: candidate.disk ?? null, source: candidate.input.source });
  }

  /** A shard that has only now been identified had no good block before this batch. */
  #noteIdentity(candidate: Candidate, { set, first }: Batch, found: DamageLog): void {
    if (!this.#unidentified.includes(candidate)) return;
    this.#unidentified = this.#unidentified.filter((other) => other !== candidate);
    if (first === 0 || this.#reportedStalls.includes(candidate)) return;
    const [offset, count] = [set.stripeOffset(0), first * set.code.rows];
    const blocks = { stripe: 0, row: 0, count, offset, bytes: count * set.full.slotBytes };
    found.add({
      kind: 'checksum',
      disk: candidate.disk as number,
      source: candidate.input.source,
      blocks,
    });
  }

  #noteFaults(candidate: Candidate, { batch, runs, sources }: Gathered, found: DamageLog): void {
    const { blockCount, code } = batch.set;
    const disk = candidate.disk as number;
    candidate.faults.forEach((kind, row) => {
      // Checksums alone cannot say which of two copies is the wrong one.
      if (!kind || (kind === 'inconsistent' && this.options.depth === 'checksums')) return;
      const slot = row * code.disks + disk;
      found.add({ kind, disk, source: candidate.input.source, blocks: runOf(batch, slot) });
      const { recoverable } = runAt(runs, Math.floor(slot / blockCount));
      const canBeHad = !!sources.buffers[slot] || recoverable.includes(slot % blockCount);
      if (kind !== 'inconsistent' && canBeHad) this.mendable.add(candidate);
    });
  }

  #noteBlame(batch: Batch, slot: number, found: DamageLog): void {
    const { disks } = batch.set.code;
    for (const { disk, faults, input } of this.candidates) {
      if (disk !== slot % disks || faults[Math.floor(slot / disks)] === 'inconsistent') continue;
      found.add({ kind: 'inconsistent', disk, source: input.source, blocks: runOf(batch, slot) });
    }
  }

  #loseStripes(start: number, end: number, reason: string): void {
    extend(this.lostStripes, start, end);
    this.#firstLoss ||= reason;
    this.#margin.limitTo({ disks: 0, blocks: 0 });
  }

  *#conclude(): Work<void> {
    const { digest, stripesSeen, options } = this;
    if (!digest) {
      const reason = 'every shard is cut short, so the end of the content is lost';
      this.#loseStripes(stripesSeen, stripesSeen + 1, reason);
    } else if (options.depth !== 'checksums' && this.lostStripes.length === 0) {
      this.contentMatches = this.#contentSum === digest.checksum;
    }
    if (options.skipsDescriptors) return;
    if (digest) yield* this.#checkDescriptors(digest);
    for (const disk of this.missingDisks) this.#report({ kind: 'missing', disk, source: null });
  }

  *#checkDescriptors(digest: ContentDigest): Work<void> {
    const { set } = this.open;
    const knowingLength = new Set<number>();
    const [start, end] = [set.trailerOffset(digest.length, 0), set.shardBytes(digest.length)];
    yield* this.#reader.visit(start, end + 1, (arrived) =>
      this.#checkArrived(arrived, digest, knowingLength),
    );
    for (const candidate of this.candidates) this.#noteStall(candidate);

    // However sound the blocks are, one shard must be left that knows the length.
    const disks = Math.max(0, knowingLength.size - 1);
    if (digest.length === 0) this.#margin.replaceWith({ disks, blocks: 0 });
    else this.#margin.limitTo({ disks, blocks: set.blockCount });
  }

  /** Adds the disks that have an intact trailer to `knowingLength`. No latecomer is needed. */
  *#checkArrived(
    arrived: readonly Candidate[],
    digest: ContentDigest,
    knowingLength: Set<number>,
  ): Work<true> {
    for (const candidate of arrived) {
      const { disk, input } = candidate;
      if (disk === undefined) continue;
      const wasLate = this.#reportedStalls.includes(candidate);
      const { faults, knowsLength } = yield* checkDescriptors(
        this.open.set,
        digest,
        input,
        disk,
        wasLate,
      );
      if (knowsLength) knowingLength.add(disk);
      for (const kind of faults) this.#report({ kind, disk, source: input.source });
      if (faults.length > 0) this.mendable.add(candidate);
    }
    return true;
  }
}

function runAt(runs: readonly Run[], stripe: number): Run {
  return runs.find(({ to }) => stripe < to) as Run;
}

function explainLoss({ set, first }: Batch, { from, lost }: Run): string {
  const shards = [...new Set(lost.map((block) => block % set.code.disks))].sort((a, b) => a - b);
  return (
    `stripe ${first + from} has lost ${lost.length} of its ${set.blockCount} blocks ` +
    `(shards ${listOf(shards)}), which is more than the code can rebuild`
  );
}
