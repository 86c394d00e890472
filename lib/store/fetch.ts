// Gets the wanted blocks of one batch by fetching as little as will do. Whenever a block turns out
// bad or a disk slow, it plans again, and takes whichever way is complete first.
import { range } from '../algebra/integers';
import { codeOf, listOf, ShardwrightError } from '../errors';
import type { Batch } from '../shards/batch';
import { runOf } from '../shards/damage';
import { scatter } from '../shards/io';
import { Doorbell, ignore } from '../shards/waiting';
import { silence } from './disk-array';
import type { OpenVersion } from './open-version';
import { sharedController } from './signals';

/** A `failed` block was in a read that failed. If it is needed, it is tried once more, alone. */
type State = 'unasked' | 'asked' | 'overdue' | 'failed' | 'bad' | 'good';

type Doubt = State | 'avoided';

/** What to take as lost, from the best plan to the last resort. */
const DONE_WITHOUT: readonly (readonly Doubt[])[] = [
  ['bad', 'failed', 'overdue', 'avoided'],
  ['bad', 'failed', 'overdue'],
  ['bad', 'overdue'],
  ['bad', 'failed'],
  ['bad'],
];

interface Way {
  readonly lost: number[];
  readonly reads: number[];
}

export class Fetch {
  readonly #states: State[];
  readonly #retried = new Set<number>();
  readonly #doorbell = new Doorbell();
  readonly #controller = sharedController();
  readonly #digests = new Set<Promise<void>>();
  #progressedAt = performance.now();
  #lastError: unknown;

  /** `wanted` lists the blocks to have of each stripe. */
  constructor(
    private readonly version: OpenVersion,
    private readonly batch: Batch,
    private readonly wanted: readonly (readonly number[])[],
  ) {
    this.#states = batch.allSlots().map(() => 'unasked');
  }

  async run(signal: AbortSignal): Promise<void> {
    const { array, codec, key } = this.version;
    const { batch, wanted } = this;
    let ways: Way[];
    try {
      ways = await this.#gather(signal);
    } finally {
      // From here on no late answer touches the batch.
      this.#controller.abort();
      await Promise.all(this.#digests);
    }

    let rebuilt = 0;
    for (const [stripe, { lost }] of ways.entries()) {
      const count = wanted[stripe].filter((block) => lost.includes(block)).length;
      if (count > 0)
        await codec.reconstructAsync(batch.blocks(stripe, stripe + 1), {
          lost,
          wanted: wanted[stripe],
          signal,
        });
      rebuilt += count;
    }
    if (rebuilt > 0) array.emit('rebuild', { key, blocks: rebuilt });
  }

  async #gather(signal: AbortSignal): Promise<Way[]> {
    const { batch } = this;
    const { readDeadline, timeout } = this.version.array.settings;
    const settled: (Way | undefined)[] = [];
    for (;;) {
      // Counted from the last answer, so that disks that are all equally slow are not raced.
      const waited = performance.now() - this.#progressedAt;
      if (waited >= timeout) this.#giveUpOnSilent();
      else if (waited >= readDeadline) this.#markOverdue();

      const needed = range(0, batch.count).flatMap((stripe) => {
        if (settled[stripe]) return [];
        const way = this.#wayFor(stripe);
        const missing = way.reads
          .map((block) => batch.slot(stripe, block))
          .filter((slot) => this.#states[slot] !== 'good');
        if (missing.length === 0) settled[stripe] = way;
        return missing;
      });
      if (needed.length === 0) return settled as Way[];
      this.#request(
        needed.filter(
          (slot) => this.#states[slot] === 'unasked' || this.#states[slot] === 'failed',
        ),
      );
      await this.#doorbell.wait(
        signal,
        this.#progressedAt +
          (this.#states.includes('asked') ? Math.min(readDeadline, timeout) : timeout),
      );
    }
  }

  /** Does without as many doubtful blocks as the code allows. */
  #wayFor(stripe: number): Way {
    const { batch } = this;
    const { codec, avoided, key } = this.version;
    const stateOf = (block: number): State => this.#states[batch.slot(stripe, block)];
    const blocks = range(0, batch.set.blockCount);
    const doubtOf = (block: number): Doubt =>
      stateOf(block) === 'unasked' && avoided.has(block % codec.disks) ? 'avoided' : stateOf(block);
    for (const doubts of DONE_WITHOUT) {
      const lost = blocks.filter((block) => doubts.includes(doubtOf(block)));
      try {
        return { lost, reads: codec.plan(lost, this.wanted[stripe]).reads };
      } catch (error) {
        if (codeOf(error) !== 'ERR_UNRECOVERABLE') throw error;
      }
    }
    const shards = new Set(
      blocks.filter((block) => stateOf(block) === 'bad').map((block) => block % codec.disks),
    );
    throw new ShardwrightError(
      'ERR_UNRECOVERABLE',
      `stripe ${batch.first + stripe} of ${JSON.stringify(key)} has lost blocks of shards ${listOf([...shards])}, ` +
        'which is more than the code can rebuild',
      { cause: this.#lastError },
    );
  }

  /** Blocks that follow one another in a shard are fetched in one read. */
  #request(slots: readonly number[]): void {
    const { disks } = this.batch.set.code;
    const runs: number[][] = [];
    const runEndingAt = new Map<number, number[]>();
    for (const slot of slots) {
      const isRetry = this.#states[slot] === 'failed';
      const run = (!isRetry && runEndingAt.get(slot - disks)) || [];
      if (run.push(slot) === 1) runs.push(run);
      if (isRetry) this.#retried.add(slot);
      else runEndingAt.set(slot, run);
      this.#states[slot] = 'asked';
      this.#progressedAt = performance.now();
    }
    for (const run of runs) this.#read(run).then(this.#doorbell.ring);
  }

  async #read(slots: number[]): Promise<void> {
    const { batch, version } = this;
    const { signal } = this.#controller;
    const shard = slots[0] % batch.set.code.disks;
    const { slotBytes } = batch.shape;
    const isAwaited = (): boolean => !signal.aborted && this.#states[slots[0]] !== 'bad';
    try {
      const bytes = await version.read(
        shard,
        batch.offsetOf(slots[0]),
        slots.length * slotBytes,
        signal,
      );
      if (!isAwaited()) return;
      scatter(bytes, batch.stored(slots));
      const digest = batch.digest(slots);
      this.#digests.add(digest.catch(ignore));
      await digest;
      slots.forEach((slot, at) => {
        const isCut = (at + 1) * slotBytes > bytes.length;
        this.#states[slot] = !isCut && batch.holds(slot) ? 'good' : 'bad';
        if (this.#states[slot] === 'good') return;
        const where = { key: version.key, disk: shard, source: version.diskOf[shard] ?? null };
        version.array.emit('damage', {
          ...where,
          kind: isCut ? 'truncated' : 'checksum',
          blocks: runOf(batch, slot),
        });
      });
    } catch (error) {
      if (!isAwaited()) return;
      const isGone = codeOf(error) === 'ERR_NOT_FOUND';
      for (const slot of slots)
        this.#states[slot] = isGone || this.#retried.has(slot) ? 'bad' : 'failed';
      this.#noteFailure(shard, error);
    }
    this.#progressedAt = performance.now();
  }

  #noteFailure(shard: number, error: unknown): void {
    const { avoided, array, diskOf } = this.version;
    this.#lastError = error;
    avoided.add(shard);
    array.emit('diskError', { disk: diskOf[shard] ?? shard, operation: 'read', error });
  }

  /** Moves every slot in one of these states to another, and returns their shards. */
  #move(from: readonly State[], to: State): Set<number> {
    const shards = new Set<number>();
    this.#states.forEach((state, slot) => {
      if (!from.includes(state)) return;
      this.#states[slot] = to;
      shards.add(slot % this.batch.set.code.disks);
    });
    return shards;
  }

  #markOverdue(): void {
    const { avoided, array, diskOf } = this.version;
    for (const shard of this.#move(['asked'], 'overdue')) {
      avoided.add(shard);
      array.emit('slowDisk', { disk: diskOf[shard] ?? shard });
    }
  }

  #giveUpOnSilent(): void {
    for (const shard of this.#move(['asked', 'overdue'], 'bad')) {
      this.#noteFailure(shard, silence(this.version.diskOf[shard] ?? shard));
    }
  }
}
