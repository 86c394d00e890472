// One pass over a set, which verify, decode and repair all make. It mends each batch as far as it
// is asked to, and keeps the account of what it found.
import { range } from '../algebra/integers';
import type { Codec } from '../codec/types';
import { listOf, ShardwrightError } from '../errors';
import { BoundedCache } from '../planner/bounded-cache';
import { type Batch, toChecksum } from './batch';
import { BatchReader, type ReadOptions } from './batch-reader';
import { type Damage, type DamageKind, DamageLog, extend, type Interval, runOf } from './damage';
import { agreedEnding, findDescriptors, headerFor, trailersFor } from './descriptor';
import { Member } from './gather';
import { readOrEmpty, type ShardInput } from './io';
import { lesserMargin, type Margin, marginOf } from './margin';
import { isWhole, Mender, type Run } from './mend';
import type { Ending, ShardSet } from './shard-set';

/** A set, and the inputs that it is to be read from. */
export interface OpenSet {
  readonly set: ShardSet;
  /** Undefined if no trailer has been found yet. */
  readonly ending: Ending | undefined;
  readonly inputs: readonly ShardInput[];
  readonly codec: Codec;
}

export interface ScanOptions extends ReadOptions {
  /**
   * `checksums` only reads. `content` also rebuilds the data, and checks the parity equations and
   * the content's checksum. `shards` rebuilds the parity too.
   */
  readonly depth: 'checksums' | 'content' | 'shards';
  /** Leaves inconsistent stripes as they are. */
  readonly neverCorrects?: boolean;
  readonly onDamage?: (damage: Damage) => void;
  /** Called with the content bytes read so far. */
  readonly onProgress?: (bytes: number) => void;
}

export class Scan {
  readonly members: readonly Member[];
  /** Stripes that are past the code's reach. */
  readonly lostStripes: Interval[] = [];
  /** Inconsistent stripes in which the fault could not be located. */
  readonly doubtfulStripes: Interval[] = [];
  /** Members, and the numbers of missing disks, that have lost a block that can be had again. */
  readonly mendable = new Set<Member | number>();
  /** Whether the content has its recorded checksum; undefined if that was not, or cannot be, checked. */
  contentMatches: boolean | undefined;
  margin: Margin;
  stripesSeen = 0;
  /** Why the first lost stripe is lost. */
  #firstLoss = '';

  readonly #log = new DamageLog();
  readonly #mender: Mender;
  readonly #reader: BatchReader;
  readonly #reportedStalls = new Set<Member>();
  readonly #identified: Set<Member>;
  readonly #weighedLosses = new BoundedCache<string, true>(1024, 2 ** 20);

  constructor(
    private readonly open: OpenSet,
    private readonly options: ScanOptions,
  ) {
    this.members = open.inputs.map((input) => new Member(input));
    this.#identified = new Set(this.members.filter(({ disk }) => disk !== undefined));
    this.#mender = new Mender(open.codec);
    this.#reader = new BatchReader(open.set, open.ending, this.members, this.#mender, options);
    this.margin = marginOf(open.set.code, open.codec, []);
  }

  get ending(): Ending | undefined {
    return this.#reader.ending;
  }

  get damage(): readonly Damage[] {
    return this.#log.entries;
  }

  get missingDisks(): number[] {
    const present = new Set(this.members.map(({ disk }) => disk));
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

  /** A batch stays as it is until the next but one is asked for. Its `good` says what can be used. */
  async *batches(): AsyncGenerator<Batch> {
    const { depth, onProgress } = this.options;
    const sum = new Uint32Array(2);
    for await (const batch of this.#reader.batches()) {
      const found = new DamageLog();
      const runs = this.#mender.runsOf(batch);
      this.#noteFaults(batch, runs, found);
      for (const run of runs) await this.#takeRun(batch, run, found);
      for (const damage of found.entries) this.#report(damage);
      if (depth !== 'checksums') await batch.digestContent(sum);
      this.stripesSeen = batch.first + batch.count;
      onProgress?.(batch.contentStart + batch.contentBytes);
      yield batch;
    }

    const { ending } = this;
    if (ending) await this.#checkDescriptors(ending);
    else
      this.#loseStripes(
        this.stripesSeen,
        this.stripesSeen + 1,
        'every shard is cut short, so the end of the content is lost',
      );
    for (const disk of this.missingDisks) this.#report({ kind: 'missing', disk, source: null });
    if (ending && depth !== 'checksums' && this.lostStripes.length === 0) {
      this.contentMatches = toChecksum(sum) === ending.checksum;
    }
  }

  async finish(): Promise<this> {
    for await (const _batch of this.batches());
    return this;
  }

  #report(damage: Damage): void {
    this.#log.add(damage);
    this.options.onDamage?.(damage);
  }

  #noteFaults(batch: Batch, runs: readonly Run[], found: DamageLog): void {
    const { set } = this.open;
    const canBeHad = new Set(
      runs.flatMap(({ from, to, recoverable }) =>
        range(from, to).flatMap((stripe) => recoverable.map((block) => batch.slot(stripe, block))),
      ),
    );
    for (const slot of canBeHad) this.mendable.add(slot % set.code.disks);

    for (const member of this.members) {
      this.#noteStall(member);
      const { disk, faults, input } = member;
      if (disk === undefined) continue;
      const where = { disk, source: input.source };
      // It showed no good block before this batch, or it would have been identified then.
      if (!this.#identified.has(member) && batch.first > 0 && !this.#reportedStalls.has(member)) {
        const [offset, count] = [set.stripeOffset(0), batch.first * set.code.rows];
        const blocks = { stripe: 0, row: 0, count, offset, bytes: count * set.full.slotBytes };
        found.add({ kind: 'checksum', ...where, blocks });
      }
      this.#identified.add(member);
      batch.slotsOf(disk).forEach((slot, at) => {
        const kind = faults[at];
        // Checksums alone cannot say which of two copies is the wrong one.
        if (!kind || (kind === 'inconsistent' && this.options.depth === 'checksums')) return;
        found.add({ kind, ...where, blocks: runOf(batch, slot) });
        if (kind !== 'inconsistent' && (batch.good[slot] || canBeHad.has(slot)))
          this.mendable.add(member);
      });
    }
  }

  #noteStall(member: Member): void {
    if (!member.isStalled || this.#reportedStalls.has(member)) return;
    this.#reportedStalls.add(member);
    this.#report({ kind: 'stalled', disk: member.disk ?? null, source: member.input.source });
  }

  async #takeRun(batch: Batch, run: Run, found: DamageLog): Promise<void> {
    const { depth, neverCorrects, signal } = this.options;
    const { rows, disks } = this.open.set.code;
    if (isWhole(run)) this.#weigh(run.lost);
    else
      this.#loseStripes(
        batch.first + run.from,
        batch.first + run.to,
        this.#explainLoss(batch, run),
      );
    if (depth === 'checksums') return;

    const options = { needsParity: depth === 'shards', corrects: !neverCorrects, signal };
    for (const { stripe, blamed, isLocated } of await this.#mender.mend(batch, run, options)) {
      if (!isLocated) extend(this.doubtfulStripes, batch.first + stripe, batch.first + stripe + 1);
      this.#weigh([...run.lost, ...blamed]);
      for (const block of blamed) {
        const blocks = runOf(batch, batch.slot(stripe, block));
        const row = stripe * rows + blocks.row;
        for (const { disk, input } of this.members.filter(
          (member) => member.disk === block % disks && member.faults[row] !== 'inconsistent',
        )) {
          found.add({ kind: 'inconsistent', disk: disk as number, source: input.source, blocks });
        }
      }
    }
  }

  #weigh(lost: readonly number[]): void {
    const key = lost.join();
    if (this.#weighedLosses.get(key)) return;
    this.#weighedLosses.set(key, true, key.length);
    this.margin = lesserMargin(this.margin, marginOf(this.open.set.code, this.open.codec, lost));
  }

  #loseStripes(start: number, end: number, reason: string): void {
    extend(this.lostStripes, start, end);
    this.#firstLoss ||= reason;
    this.margin = { disks: 0, blocks: 0 };
  }

  #explainLoss(batch: Batch, { from, lost }: Run): string {
    const { blockCount, code } = this.open.set;
    const shards = [...new Set(lost.map((block) => block % code.disks))].sort((a, b) => a - b);
    return (
      `stripe ${batch.first + from} has lost ${lost.length} of its ${blockCount} blocks ` +
      `(shards ${listOf(shards)}), which is more than the code can rebuild`
    );
  }

  /** Every byte outside the blocks is known in advance, so it is simply compared. */
  async #checkDescriptors(ending: Ending): Promise<void> {
    const { set } = this.open;
    const [start, end] = [set.trailerOffset(ending.length, 0), set.shardBytes(ending.length)];
    const withEnding = new Set<number>();
    const check = async (member: Member): Promise<void> => {
      const { disk, input } = member;
      if (disk === undefined) return;
      const trailers = await readOrEmpty(input, start, end - start);
      if (agreedEnding(set, findDescriptors(trailers, start))) withEnding.add(disk);
      // A stream's header is long gone, but it was parsed when it came.
      const isHeaderIntact = input.prefetch
        ? input.claimedDisk === disk || this.#reportedStalls.has(member)
        : headerFor(set, disk).equals(await readOrEmpty(input, 0, set.descriptorBytes));
      const faults: [DamageKind, boolean][] = [
        ['header', !isHeaderIntact],
        ['trailer', !Buffer.concat(trailersFor(set, disk, ending)).equals(trailers)],
        ['appended', (await readOrEmpty(input, end, 1)).length > 0],
      ];
      for (const [kind] of faults.filter(([, isFaulty]) => isFaulty)) {
        this.#report({ kind, disk, source: input.source });
        this.mendable.add(member);
      }
    };
    const take = async (arrived: Member[]): Promise<void> => {
      for (const member of arrived) await check(member);
    };
    await this.#reader.visit(start, end + 1, take, () => true);
    for (const member of this.members) this.#noteStall(member);

    // However sound the blocks are, one shard must be left that knows the length.
    const disks = Math.max(0, withEnding.size - 1);
    this.margin =
      ending.length === 0
        ? { disks, blocks: 0 }
        : lesserMargin(this.margin, { disks, blocks: set.blockCount });
  }
}
