// Gets the wanted blocks of one batch by fetching as little as will do. Whenever a block turns out
// bad or a disk slow, it plans again, and takes whichever plan is complete first.
import { range } from '../../algebra/integers';
import { giveBack, takeMemory } from '../../engine/pool';
import { codeOf, listOf, ShardwrightError } from '../../errors';
import { sharedController } from '../../io/signals';
import { Notifier, UNWANTED } from '../../support/waiting';
import type { Batch } from '../format/batch';
import { type Damage, runOf } from '../health/damage';
import { type Goal, type Restored, restore, SlotSources } from '../read/restore';
import type { Runner } from '../work';
import type { OpenSet, RandomInput } from './open-set';

export interface Order {
  readonly goal: Goal;
  /** Where in a shard the stripes end that later batches will want whole. */
  readonly readsUpTo: number;
  /** Disks to do without if that is possible. */
  readonly avoided?: readonly number[];
  /** Whether blocks that were read around count as damage, where nobody else hears of the failure. */
  readonly reportsFailures?: boolean;
  onDamage(damage: Damage): void;
}

/**
 * A `failed` block was in a read that failed. If it is needed, it is tried once more, alone.
 * A `fetched` one has its checksum checked when the batch is restored.
 */
type State = 'unasked' | 'asked' | 'overdue' | 'failed' | 'bad' | 'fetched';

type Doubt = State | 'avoided';

/** What to take as lost, from the best plan to the last resort. */
const DONE_WITHOUT: readonly (readonly Doubt[])[] = [
  ['bad', 'failed', 'overdue', 'avoided'],
  ['bad', 'failed', 'overdue'],
  ['bad', 'overdue'],
  ['bad', 'failed'],
  ['bad'],
];

export class Fetch {
  readonly #states: State[];
  readonly #retried = new Set<number>();
  readonly #notifier = new Notifier();
  readonly #controller = sharedController();
  readonly #received: SlotSources;
  /** By slot, the input that was last asked for it. */
  readonly #inputOf: RandomInput[] = [];
  /** The slots that the present plans still lack. */
  #awaited = new Set<number>();
  #progressedAt = performance.now();
  #lastError: unknown;
  #readsInFlight = 0;
  readonly #lent: Uint8Array[] = [];
  /** What a caller's `onDamage` threw while nothing was waiting on it. */
  #thrown: { error: unknown } | undefined;

  constructor(
    private readonly open: OpenSet,
    private readonly batch: Batch,
    private readonly order: Order,
  ) {
    this.#states = new Array(batch.slotCount).fill('unasked');
    for (const shard of open.missingDisks)
      for (const slot of batch.slotsOf(shard)) this.#states[slot] = 'bad';
    this.#received = new SlotSources(batch);
  }

  /** Fills the order's targets. */
  async run(runner: Runner, signal: AbortSignal | undefined): Promise<Restored> {
    try {
      for (;;) {
        await this.#gather(signal);
        // A copy, because late answers go on arriving.
        const sources = new SlotSources(this.batch);
        this.#states.forEach((state, slot) => {
          if (state === 'fetched')
            sources.set(slot, this.#received.buffers[slot], this.#received.offsets[slot]);
        });
        const goal: Goal = { ...this.order.goal, isPlanned: true };
        const restored = await runner.run(restore(this.batch, sources, goal));
        this.#reject([...restored.failed.keys()], 'checksum');
        this.#progressedAt = performance.now();
        if (restored.failed.size > 0) continue;
        if (this.#readsInFlight === 0) this.#lent.forEach(giveBack);
        return restored;
      }
    } finally {
      if (this.#readsInFlight > 0) this.#controller.abort(UNWANTED);
    }
  }

  readonly #borrow = (length: number): Uint8Array => {
    const memory = takeMemory(length);
    this.#lent.push(memory);
    return memory.subarray(0, length);
  };

  /** Returns when every stripe has all the blocks that some plan for it reads. */
  async #gather(signal: AbortSignal | undefined): Promise<void> {
    const { batch } = this;
    const { readDeadline, timeout } = this.open.limits;
    const isSettled: boolean[] = [];
    for (;;) {
      if (this.#thrown) throw this.#thrown.error;
      // Counted from the last answer, so that disks that are all equally slow are not hedged.
      const waited = performance.now() - this.#progressedAt;
      if (waited >= timeout) this.#giveUpOnSilent();
      else if (waited >= readDeadline) this.#markOverdue();

      const needed = range(0, batch.count).flatMap((stripe) => {
        if (isSettled[stripe]) return [];
        const missing = this.#readsFor(stripe)
          .map((block) => batch.slot(stripe, block))
          .filter((slot) => this.#states[slot] !== 'fetched');
        isSettled[stripe] = missing.length === 0;
        return missing;
      });
      if (needed.length === 0) return;
      this.#awaited = new Set(needed);
      this.#request(
        needed.filter(
          (slot) => this.#states[slot] === 'unasked' || this.#states[slot] === 'failed',
        ),
      );
      await this.#notifier.wait(
        signal,
        this.#progressedAt +
          (this.#states.includes('asked') ? Math.min(readDeadline, timeout) : timeout),
      );
    }
  }

  /** Does without as many doubtful blocks as the code allows. */
  #readsFor(stripe: number): number[] {
    const { batch, open, order } = this;
    const { codec } = batch.set.coder;
    const stateOf = (block: number): State => this.#states[batch.slot(stripe, block)];
    const blocks = range(0, batch.set.blockCount);
    const avoided = range(0, codec.disks).map(
      (disk) => order.avoided?.includes(disk) || open.holderOf(disk)?.isInDoubt,
    );
    const doubtOf = (block: number): Doubt =>
      stateOf(block) === 'unasked' && avoided[block % codec.disks] ? 'avoided' : stateOf(block);
    for (const doubts of DONE_WITHOUT) {
      const lost = blocks.filter((block) => doubts.includes(doubtOf(block)));
      try {
        return codec.plan(lost, order.goal.wantedIn(stripe)).reads;
      } catch (error) {
        if (codeOf(error) !== 'ERR_UNRECOVERABLE') throw error;
      }
    }
    const shards = new Set(
      blocks.filter((block) => stateOf(block) === 'bad').map((block) => block % codec.disks),
    );
    throw new ShardwrightError(
      'ERR_UNRECOVERABLE',
      `stripe ${batch.first + stripe} of ${open.name} has lost blocks of shards ${listOf([...shards])}, ` +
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
    for (const run of runs) {
      this.#read(run).catch((error) => {
        this.#thrown ??= { error };
        this.#notifier.notify();
      });
    }
  }

  async #read(slots: number[]): Promise<void> {
    const { batch } = this;
    const { signal } = this.#controller;
    const input = this.open.holderOf(slots[0] % batch.set.code.disks) as RandomInput;
    for (const slot of slots) this.#inputOf[slot] = input;
    const { slotBytes } = batch.shape;
    const readsUpTo = slots.length === batch.rows ? this.order.readsUpTo : undefined;
    let [bytes, error] = [undefined as Uint8Array | undefined, undefined as unknown];
    this.#readsInFlight++;
    try {
      const length = slots.length * slotBytes;
      bytes = await input.fetch(batch.offsetOf(slots[0]), length, {
        signal,
        readsUpTo,
        borrow: this.#borrow,
      });
    } catch (failure) {
      error = failure ?? new Error('the read failed');
    }
    this.#readsInFlight--;
    const state = this.#states[slots[0]];
    const isMoot = state === 'fetched' || (!bytes && this.#inputOf[slots[0]] !== input);
    if (signal.aborted || state === 'bad' || isMoot) return;
    this.#progressedAt = performance.now();
    if (bytes) this.#receive(slots, bytes);
    else this.#fail(slots, input, error);
    // A plan may take hundreds of reads, and one that goes as it should changes nothing until the last.
    const isRoutine = state === 'asked' && this.#states[slots.at(-1) as number] === 'fetched';
    if (!isRoutine || this.#awaited.size === 0) this.#notifier.notify();
  }

  #receive(slots: readonly number[], bytes: Uint8Array): void {
    const { slotBytes } = this.batch.shape;
    for (const [at, slot] of slots.entries()) {
      this.#awaited.delete(slot);
      this.#states[slot] = 'fetched';
      this.#received.set(slot, bytes, at * slotBytes);
    }
    this.#reject(slots.slice(Math.floor(bytes.length / slotBytes)), 'truncated');
  }

  #fail(slots: readonly number[], input: RandomInput, error: unknown): void {
    const isGone = codeOf(error) === 'ERR_NOT_FOUND';
    const isRetry = this.#retried.has(slots[0]);
    for (const slot of slots) this.#states[slot] = isGone || isRetry ? 'bad' : 'failed';
    this.#noteFailure(input, error);
    if (this.order.reportsFailures && !isRetry) this.#report(slots, 'unreadable');
  }

  #reject(slots: readonly number[], kind: 'checksum' | 'truncated'): void {
    for (const slot of slots) this.#states[slot] = 'bad';
    this.#report(slots, kind);
  }

  #report(slots: readonly number[], kind: Damage['kind']): void {
    const { batch } = this;
    for (const slot of slots) {
      const { source } = this.#inputOf[slot];
      this.order.onDamage({
        kind,
        disk: slot % batch.set.code.disks,
        source,
        blocks: runOf(batch, slot),
      });
    }
  }

  #noteFailure(input: RandomInput, error?: unknown): void {
    input.isInDoubt = true;
    this.#lastError = input.onFailure?.(error) ?? error;
  }

  /** Moves every slot in one of these states to another, and returns their inputs. */
  #move(from: readonly State[], to: State): Set<RandomInput> {
    const inputs = new Set<RandomInput>();
    this.#states.forEach((state, slot) => {
      if (!from.includes(state)) return;
      this.#states[slot] = to;
      inputs.add(this.#inputOf[slot]);
    });
    return inputs;
  }

  #markOverdue(): void {
    for (const input of this.#move(['asked'], 'overdue')) {
      input.isInDoubt = true;
      input.onSlow?.();
    }
    // Where there is a second copy, that is asked.
    this.#states.forEach((state, slot) => {
      const holder = state === 'overdue' && this.open.holderOf(slot % this.batch.set.code.disks);
      if (holder && holder !== this.#inputOf[slot] && !holder.isInDoubt)
        this.#states[slot] = 'unasked';
    });
  }

  #giveUpOnSilent(): void {
    for (const input of this.#move(['asked', 'overdue'], 'bad')) this.#noteFailure(input);
  }
}
