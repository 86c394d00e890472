// Reading and writing shards is written once, as generators that yield what they must wait for.
// A synchronous call and an asynchronous one differ only in who drives them.
//
// Declare generators once, as functions or methods: in V8, making a generator function anew takes
// longer than coding a small object does.
import type { BatchJob } from '../engine/batch';
import type { Executable } from '../engine/engine';
import { nextTurn } from '../support/host';
import { type Abortable, isPromise } from '../support/waiting';
import type { ShardSet } from './format/shard-set';

interface EngineCall {
  readonly executable: Executable;
  readonly job: BatchJob;
  /** Its size, in units of what the engine does in the time of a trip to another thread. */
  readonly cost: number;
}

export type Work<Result> = Generator<EngineCall | Promise<unknown>, Result, unknown>;

/** Yield it to get the job's BatchResult. */
export function callFor(set: ShardSet, executable: Executable, job: BatchJob): EngineCall {
  const bytes = job.stripes * set.blockCount * job.shape.slotBytes;
  return { executable, job, cost: bytes / set.workspace.engine.quickBytes };
}

export function* awaited<Value>(value: Value | Promise<Value>): Work<Value> {
  return isPromise<Value>(value) ? ((yield value) as Value) : value;
}

export function* allAwaited<Value>(values: (Value | Promise<Value>)[]): Work<Value[]> {
  const isPending = values.some(isPromise);
  return (isPending ? yield Promise.all(values) : values) as Value[];
}

/** For work on bytes in memory, which never yields a promise. */
export function runNow<Result>(work: Work<Result>): Result {
  let step = work.next();
  while (!step.done) {
    const { executable, job } = step.value as EngineCall;
    step = work.next(executable.runBatch(job));
  }
  return step.value;
}

/** The largest cost of a job that is done on the calling thread. */
export const INLINE_COST = {
  /** A stream's chunks pass through that thread anyway, and coding one takes no longer. */
  usual: 1,
  /** For a caller who has asked for the work to be done elsewhere. */
  slight: 1 / 8,
} as const;

/** What any work costs on the calling thread, besides its bytes. */
const FIXED_COST = 1 / 64;

/**
 * The cost spent on this thread since work last gave way. Without it, a source that is always
 * ready, or a loop of small calls, would keep the event loop waiting to its end.
 */
export class Pace {
  #sinceTurn = 0;

  spend(cost: number): void {
    this.#sinceTurn += cost;
  }

  turnIfDue(): Promise<void> | undefined {
    if (this.#sinceTurn <= INLINE_COST.usual) return undefined;
    this.#sinceTurn = 0;
    return nextTurn();
  }
}

/** Drives the work of one operation: small jobs on the calling thread, and the rest off it. */
export class Runner {
  constructor(
    private readonly pace: Pace,
    private readonly signal: Abortable | undefined,
    private readonly inlineCost: number = INLINE_COST.usual,
  ) {}

  /** No engine is still touching the work's memory when this settles. */
  async run<Result>(work: Work<Result>): Promise<Result> {
    const { pace, signal } = this;
    signal?.throwIfAborted();
    pace.spend(FIXED_COST);
    let step = work.next();
    for (;;) {
      // A promise that the work has yielded must not be left without a handler for a turn.
      const turn = isPromise(step.value) ? undefined : pace.turnIfDue();
      if (turn) await turn;
      if (step.done) return step.value;
      const call = step.value;
      if (isPromise(call)) {
        step = work.next(await call);
      } else if (call.cost > this.inlineCost) {
        step = work.next(await call.executable.runBatchAsync(call.job, signal));
      } else {
        signal?.throwIfAborted();
        pace.spend(call.cost);
        step = work.next(call.executable.runBatch(call.job));
      }
    }
  }
}
