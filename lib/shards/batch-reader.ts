// Goes through a set from start to end, a batch at a time, without waiting on inputs that stall.
// If no trailer has been seen yet, it finds the end of the content on the way.
import { Batch, batchCapacity } from './batch';
import { agreedEnding, findDescriptors } from './descriptor';
import { Gatherer, type Member } from './gather';
import { readOrEmpty } from './io';
import { isWhole, type Mender } from './mend';
import type { Ending, ShardSet } from './shard-set';
import { Doorbell } from './waiting';

export const DEFAULT_STALL_TIMEOUT = 1000;

export interface ReadOptions {
  readonly signal?: AbortSignal;
  /** How many milliseconds an input may lag behind the first before the others go on without it. */
  readonly stallTimeout?: number;
}

export class BatchReader {
  readonly #gatherer = new Gatherer();
  readonly #doorbell = new Doorbell();
  /** Those whose prefetch is still going. */
  readonly #waiting = new Map<Member, Promise<void>>();

  constructor(
    private readonly set: ShardSet,
    public ending: Ending | undefined,
    private readonly members: readonly Member[],
    private readonly mender: Mender,
    private readonly options: ReadOptions,
  ) {}

  /** Two batches take turns, so each stays as it is until the next but one is asked for. */
  async *batches(): AsyncGenerator<Batch> {
    const { set } = this;
    const capacity = batchCapacity(set, this.ending?.length);
    const pair: Batch[] = [];
    for (let stripe = 0, turn = 0; !this.ending || stripe < set.stripeCount(this.ending.length); ) {
      this.options.signal?.throwIfAborted();
      pair[turn] ??= new Batch(set, capacity);
      const length = this.ending?.length ?? Number.POSITIVE_INFINITY;
      const batch = pair[turn].resetWithin(stripe, stripe + capacity, length);
      await this.#fill(batch);
      if (!this.ending && !this.#dropStripesPastEveryInput(batch)) return;
      if (batch.count === 0) continue;
      yield batch;
      stripe += batch.count;
      turn = 1 - turn;
    }
  }

  /** Visits the members as their bytes in a range arrive, until `isEnough` or none is left. */
  async visit(
    start: number,
    end: number,
    take: (arrived: Member[]) => Promise<void>,
    isEnough: () => boolean,
  ): Promise<void> {
    const { signal, stallTimeout = DEFAULT_STALL_TIMEOUT } = this.options;
    let left = this.members.filter((member) => !member.isDismissed);
    for (const member of left) this.#prefetch(member, start, end);

    let deadline = Number.POSITIVE_INFINITY;
    while (left.length > 0) {
      const arrived = left.filter((member) => !this.#waiting.has(member));
      left = left.filter((member) => this.#waiting.has(member));
      if (arrived.length > 0) {
        deadline = Math.min(deadline, performance.now() + stallTimeout);
        for (const member of arrived) member.isStalled = false;
        await take(arrived);
        continue;
      }
      // One that has stalled already is not waited for again, unless it is needed.
      const isOverdue = performance.now() >= deadline;
      if ((isOverdue || left.every((member) => member.isStalled)) && isEnough()) break;
      await this.#doorbell.wait(signal, isOverdue ? undefined : deadline);
    }
    for (const member of left) member.isStalled = true;
  }

  #prefetch(member: Member, start: number, end: number): void {
    const arrival = member.input.prefetch?.(start, end);
    if (!arrival || this.#waiting.get(member) === arrival) return;
    this.#waiting.set(member, arrival);
    arrival.then(() => {
      if (this.#waiting.get(member) === arrival) this.#waiting.delete(member);
      this.#doorbell.ring();
    });
  }

  async #fill(batch: Batch): Promise<void> {
    const { set } = this;
    for (const member of this.members) member.faults = [];
    const end = windowEnd(batch);
    const take = async (arrived: Member[]): Promise<void> => {
      if (batch.count > 0) await this.#gatherer.load(batch, arrived);
      if (!this.ending) await this.#seekEnding(batch, arrived);
    };
    await this.visit(set.stripeOffset(batch.first), end, take, () =>
      this.mender.runsOf(batch).every(isWhole),
    );
  }

  /** The trailers lie within a stripe's length of the first stripe that has no full block. */
  async #seekEnding(batch: Batch, members: readonly Member[]): Promise<void> {
    const { set } = this;
    const after = Math.ceil((batch.good.lastIndexOf(1) + 1) / set.blockCount);
    if (after >= batch.count) return;
    const start = set.stripeOffset(batch.first + after);
    const end = windowEnd(batch);
    for (const { input } of members) {
      const ending = agreedEnding(
        set,
        findDescriptors(await readOrEmpty(input, start, end - start), start),
      );
      if (!ending || set.fullStripes(ending.length) < batch.first + after) continue;
      this.ending = ending;
      batch.count = Math.min(batch.count, set.fullStripes(ending.length) - batch.first);
      return;
    }
  }

  /** With no trailer anywhere, the set ends where its longest shard does. Returns whether any is left. */
  #dropStripesPastEveryInput(batch: Batch): boolean {
    const lengths = this.members.map(({ disk, faults }) =>
      disk === undefined ? 0 : faults.findLastIndex((fault) => !fault || fault === 'checksum') + 1,
    );
    batch.count = Math.ceil(Math.max(0, ...lengths) / this.set.code.rows);
    return batch.count > 0;
  }
}

/** How far into a shard a batch may have to look: past its stripes, where the trailers could be. */
function windowEnd({ set, first, count }: Batch): number {
  return set.stripeOffset(first + count) + set.trailerCopies * set.descriptorBytes;
}
