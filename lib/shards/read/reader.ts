// Goes through a set from start to end, a batch at a time, without waiting on inputs that stall.
// If no trailer has been seen yet, it finds the end of the content on the way.
import { Batch } from '../format/batch';
import { agreedDigest, digestAtEnds, findDescriptors, trailersAt } from '../format/descriptor';
import type { ContentDigest, ShardSet } from '../format/shard-set';
import { allAwaited, type Work } from '../work';
import type { Gathered } from './gather';
import { type Candidate, readFault, readWindow, type Window } from './input';
import { isRecoverable } from './restore';
import { type Patience, withArrivals } from './stalls';

/** It may be called more than once for the same stripes, and the last call counts. */
export type Gatherer = (batch: Batch, arrived: readonly Candidate[]) => Work<Gathered>;

export class SetReader {
  /** The first stripe that has not been read. */
  position = 0;
  #gathered: Gathered | undefined;
  #hasAnyEnded = false;

  constructor(
    private readonly set: ShardSet,
    public digest: ContentDigest | undefined,
    private readonly candidates: readonly Candidate[],
    private readonly capacity: number,
    private readonly patience: Patience,
  ) {}

  /** Whether the batch that was read last may have been the end of the content. */
  get mayBeOver(): boolean {
    return this.digest
      ? this.position >= this.set.stripeCount(this.digest.length)
      : this.#hasAnyEnded;
  }

  /** Undefined at the end of the content or, with no trailer anywhere, of the longest shard. */
  *next(gather: Gatherer): Work<Gathered | undefined> {
    const { set, digest, position, capacity } = this;
    this.patience.signal?.throwIfAborted();
    if (digest && position >= set.stripeCount(digest.length)) return undefined;
    const batch = Batch.within(set, position, capacity, digest?.length ?? Number.POSITIVE_INFINITY);
    // Past the stripes, where the trailers could be, and a byte more to see whether that is all.
    const length = batch.shardBytes + (digest ? 0 : set.trailerCopies * set.descriptorBytes + 1);
    for (const candidate of this.candidates) {
      candidate.window = undefined;
      if (candidate.faults.length > 0) candidate.faults = [];
    }

    const { shardStart } = batch;
    yield* this.visit(shardStart, shardStart + length, (arrived) =>
      this.#attempt(batch, length, arrived, gather),
    );
    if (this.digest !== digest) return yield* this.next(gather);
    const gathered = this.#gathered as Gathered | undefined;
    this.#gathered = undefined;
    if (gathered) this.position = gathered.batch.end;
    return gathered;
  }

  /** Returns whether these were enough: to restore the batch, or to find where the content ends. */
  *#attempt(
    batch: Batch,
    length: number,
    arrived: readonly Candidate[],
    gather: Gatherer,
  ): Work<boolean> {
    const { digest } = this;
    const windows = yield* allAwaited(arrived.map(({ input }) => readWindow(input, batch, length)));
    for (let at = 0; at < arrived.length; at++) arrived[at].window = windows[at];
    this.#gathered = digest
      ? yield* gather(batch, arrived)
      : yield* this.#gatherUnbounded(batch, length, arrived, gather);
    return this.digest !== digest || this.#gathered?.runs.every(isRecoverable) === true;
  }

  /** Calls `attempt` with the candidates whose bytes in a range have arrived; see `withArrivals`. */
  visit(
    start: number,
    end: number,
    attempt: (arrived: readonly Candidate[]) => Work<boolean>,
  ): Work<unknown> {
    const active = this.candidates.filter((candidate) => !candidate.isDismissed);
    if (!active.some(({ input }) => input.prefetch)) return attempt(active);
    const request = ({ input }: Candidate, onArrival: () => void): boolean =>
      input.prefetch?.(start, end, onArrival) ?? true;
    return withArrivals(active, request, attempt, this.patience);
  }

  /** The content may end anywhere in the batch. If that place is found, this only sets `digest`. */
  *#gatherUnbounded(
    whole: Batch,
    length: number,
    arrived: readonly Candidate[],
    gather: Gatherer,
  ): Work<Gathered | undefined> {
    const { set } = this;
    const windows = arrived.map(({ window }) => (window as Window).bytes);
    const ended = windows.filter((bytes) => bytes.length < length);
    this.#hasAnyEnded = ended.length > 0;
    if (this.#accept(digestAtEnds(set, ended, whole.shardStart), whole.first)) return undefined;

    const batch = withinLongest(whole, arrived);
    const gathered = batch.count > 0 ? yield* gather(batch, arrived) : undefined;
    // The trailers lie within a stripe's length of the first stripe that has no good block.
    const after = gathered?.runs.findLast(({ lost }) => lost.length < set.blockCount)?.to ?? 0;
    const start = set.stripeOffset(whole.first + after);
    const found = windows.flatMap((bytes) =>
      after === whole.count
        ? trailersAt(set, bytes, whole.shardStart, whole.shardBytes)
        : findDescriptors(set.workspace, bytes.subarray(start - whole.shardStart), start),
    );
    if (this.#accept(agreedDigest(set, found), whole.first + after)) return undefined;

    if (after === whole.count) return gathered;

    const known = withinLongest(
      whole,
      arrived.filter(({ disk }) => disk !== undefined),
    );
    if (known.count === batch.count) return gathered;
    return known.count > 0 ? yield* gather(known, arrived) : undefined;
  }

  #accept(digest: ContentDigest | undefined, fullStripes: number): boolean {
    if (!digest || this.set.fullStripes(digest.length) < fullStripes) return false;
    this.digest = digest;
    return true;
  }
}

/** The batch, less the stripes of which no candidate has a whole slot. */
function withinLongest(batch: Batch, candidates: readonly Candidate[]): Batch {
  let rows = batch.rows;
  while (rows > 0 && candidates.every(({ window }) => readFault(window as Window, batch, rows - 1)))
    rows--;
  return new Batch(batch.set, batch.first, Math.ceil(rows / batch.set.code.rows));
}
