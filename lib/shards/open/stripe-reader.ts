// Goes through some stripes of an open set a batch at a time, and restores only the wanted blocks.
import { among } from '../../algebra/integers';
import type { Targets } from '../../engine/batch';
import { codeOf, ShardwrightError } from '../../errors';
import { sharedController } from '../../io/signals';
import { UNWANTED } from '../../support/waiting';
import { Batch, batchCapacity } from '../format/batch';
import type { ContentDigest } from '../format/shard-set';
import { type Gathered, gather } from '../read/gather';
import { Candidate } from '../read/input';
import { SetReader } from '../read/reader';
import type { Goal } from '../read/restore';
import { Runner } from '../work';
import { Fetch, type Order } from './fetch';
import type { OpenSet } from './open-set';

export interface Reading extends Pick<Order, 'avoided' | 'reportsFailures' | 'onDamage'> {
  /** The content that it covers. */
  readonly start: number;
  readonly end: number;
  readonly batchBytes: number;
  /** Whether the wanted blocks hold all the content, which is then checked against its checksum. */
  readonly isSummed: boolean;
  /** As in a Goal. */
  wantedIn(batch: Batch, stripe: number): readonly number[];
  readonly signal: AbortSignal | undefined;
}

export type RestoredBatch = Pick<Gathered, 'batch' | 'runs'>;
type Outcome = Pick<Gathered, 'runs' | 'contentSum'>;

export class StripeReader {
  readonly #digest: ContentDigest;
  readonly #runner: Runner;
  readonly #endStripe: number;
  #next: number;
  #contentSum: bigint | undefined;

  constructor(
    private readonly open: OpenSet,
    private readonly reading: Reading,
  ) {
    const { set } = open;
    this.#digest = open.digest as ContentDigest;
    this.#runner = new Runner(set.workspace.pace, reading.signal);
    this.#next = set.fullStripes(reading.start);
    this.#endStripe = set.stripeCount(reading.end);
    this.#contentSum = reading.isSummed ? 0n : undefined;
  }

  get isOver(): boolean {
    return this.#next >= this.#endStripe;
  }

  /** Restores the next batch into its targets. The last one fails if the content's checksum does. */
  async next(targetsFor: (batch: Batch) => Targets): Promise<RestoredBatch> {
    const { set, name } = this.open;
    const { reading } = this;
    const most = Math.min(batchCapacity(set, reading.batchBytes), this.#endStripe - this.#next);
    const batch = Batch.within(set, this.#next, most, this.#digest.length);
    let targets: Targets | undefined;
    const { runs, contentSum } = await this.#restore(batch, {
      wantedIn: (stripe) => reading.wantedIn(batch, stripe),
      checksParity: false,
      contentSum: this.#contentSum,
      // Only once the blocks have come: memory that waits for them takes a full collection to free.
      get targets(): Targets {
        targets ??= targetsFor(batch);
        return targets;
      },
    });
    this.#next = batch.end;
    if (!reading.isSummed) return { batch, runs };
    this.#contentSum = contentSum;
    if (!this.isOver || contentSum === this.#digest.checksum) return { batch, runs };
    throw new ShardwrightError(
      'ERR_CORRUPT',
      `${name} does not match its checksum: some block is wrong though its own checksum is right`,
    );
  }

  async #restore(batch: Batch, goal: Goal): Promise<Outcome> {
    const { open } = this;
    const { end, avoided, reportsFailures, onDamage, signal } = this.reading;
    const readsUpTo =
      end === this.#digest.length
        ? open.set.trailerOffset(end, 0)
        : open.set.stripeOffset(open.set.fullStripes(end));
    const order = { goal, readsUpTo, avoided, reportsFailures, onDamage };
    try {
      return await new Fetch(open, batch, order).run(this.#runner, signal);
    } catch (error) {
      if (codeOf(error) !== 'ERR_UNRECOVERABLE' || !open.hasSpares) throw error;
      return (await this.#gatherFromAll(batch, goal)) ?? Promise.reject(error);
    }
  }

  /** The last resort reads the batch from every input, as one that is unknown may have what is lacking. */
  async #gatherFromAll(batch: Batch, goal: Goal): Promise<Outcome | undefined> {
    const { open } = this;
    const pass = sharedController(this.reading.signal);
    try {
      const candidates = open.forScan(pass.signal).inputs.map((input) => new Candidate(input));
      const patience = { signal: pass.signal, stallTimeout: open.limits.readDeadline };
      const reader = new SetReader(open.set, this.#digest, candidates, batch.count, patience);
      reader.position = batch.first;
      const gathered = await this.#runner.run(
        reader.next((same, arrived) => gather(same, arrived, goal, false)),
      );
      const isComplete = gathered?.runs.every(
        ({ from, lost, rebuilt }) => among(lost, goal.wantedIn(from)).length === rebuilt.length,
      );
      return isComplete ? gathered : undefined;
    } finally {
      pass.unlink();
      pass.abort(UNWANTED);
    }
  }
}
