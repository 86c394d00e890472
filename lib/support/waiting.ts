// Waiting for things that may fail, stall or be aborted.

export function ignore(): void {}

/** A host may replace the global Promise, as zone.js does, and async functions still give the old one. */
export function isPromise<Value>(value: unknown): value is Promise<Value> {
  return typeof (value as Partial<Promise<Value>> | null | undefined)?.then === 'function';
}

export async function* inTurn<Item>(items: readonly Item[]): AsyncGenerator<Item> {
  for (const item of items) yield item;
}

/** The reason for calling off work that nobody waits for. Making one each time costs a stack trace. */
export const UNWANTED = new Error('the result is no longer wanted');

/** Enough of an AbortSignal for work that checks between its steps. A real one is slow to make. */
export type Abortable = Pick<AbortSignal, 'throwIfAborted'>;

/** Settles as the promise does, or rejects as soon as the signal aborts. */
export function unlessAborted<Value>(
  promise: Promise<Value>,
  signal: AbortSignal | undefined,
): Promise<Value> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Like Promise.all, but nothing is still running when it rejects. */
export async function allFinished<Value>(promises: readonly Promise<Value>[]): Promise<Value[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}

/** A controller that also aborts when `outer` does. Call `unlink` when done with it. */
export function linkedController(
  outer: AbortSignal | undefined,
): AbortController & { unlink(): void } {
  const controller = new AbortController();
  const abort = (): void => controller.abort(outer?.reason);
  if (outer?.aborted) abort();
  outer?.addEventListener('abort', abort, { once: true });
  return Object.assign(controller, { unlink: () => outer?.removeEventListener('abort', abort) });
}

/** Lets one task sleep until something has happened, without piling handlers on slow promises. */
export class Notifier {
  #wake: (() => void) | undefined;
  #isNotified = false;

  readonly notify = (): void => {
    this.#isNotified = true;
    this.#wake?.();
  };

  /** Returns once it has been notified since the last wait, or at `deadline` by performance.now(). */
  async wait(signal: AbortSignal | undefined, deadline = Number.POSITIVE_INFINITY): Promise<void> {
    const delay = deadline - performance.now();
    const timer =
      delay < 2 ** 31 ? setTimeout(this.notify, Math.ceil(Math.max(0, delay))) : undefined;
    try {
      const notified = new Promise<void>((resolve) => {
        this.#wake = resolve;
        if (this.#isNotified) resolve();
      });
      await unlessAborted(notified, signal);
    } finally {
      clearTimeout(timer);
      this.#isNotified = false;
    }
  }
}

/** For work that never rejects, and is worth only a short wait. */
export function waitAWhile(
  work: Promise<unknown>,
  milliseconds: number,
  signal?: AbortSignal,
): Promise<void> {
  const notifier = new Notifier();
  work.then(notifier.notify);
  return notifier.wait(signal, performance.now() + milliseconds);
}

/**
 * The first failure of an operation, which ends whatever that is waiting for: a source that has
 * stalled must not hide a sink that has failed. It watches one wait at a time.
 */
export class FailureWatch {
  #failure: { reason: unknown } | undefined;
  #interrupt: (reason: unknown) => void = ignore;

  private constructor(readonly signal: AbortSignal | undefined) {}

  /** An abort counts as a failure. It rejects with the first failure, whatever that led to. */
  static async during<Result>(
    signal: AbortSignal | undefined,
    work: (watch: FailureWatch) => Promise<Result>,
  ): Promise<Result> {
    const watch = new FailureWatch(signal);
    const abort = (): void => watch.fail(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    try {
      return await work(watch);
    } catch (error) {
      watch.fail(error);
      throw watch.#failure?.reason;
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  readonly fail = (reason: unknown): void => {
    this.#failure ??= { reason };
    this.#interrupt(this.#failure.reason);
  };

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure.reason;
  }

  wait<Value>(promise: Promise<Value>): Promise<Value> {
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      if (this.#failure) reject(this.#failure.reason);
      promise.then(resolve, reject);
    });
  }
}

/** Keeps one write going while the next batch is made ready. */
export class WriteBehind {
  #pending: Promise<unknown> = Promise.resolve();

  /** Returns when the write before this one has finished, and throws if that failed. */
  async start(write: () => Promise<unknown>): Promise<void> {
    await this.#pending;
    this.#pending = write();
    this.#pending.catch(ignore);
  }

  /** Runs `produce`, which calls {@link start}. No write is still going when this settles. */
  static async during(produce: (writes: WriteBehind) => Promise<void>): Promise<void> {
    const writes = new WriteBehind();
    try {
      await produce(writes);
    } finally {
      await writes.#pending.catch(ignore);
    }
    await writes.#pending;
  }
}

/** Enough to share the cost of a trip, and too few to keep a slow disk's other calls waiting for long. */
const MOST_AHEAD = 16;

/**
 * Gives each item with its work, which was started some items earlier. The lead grows as items
 * are taken, so that a caller who wants only a few causes little more. `start` skips an item by giving false.
 */
export async function* startedAhead<Item, Result>(
  items: Iterable<Item> | AsyncIterable<Item>,
  start: (item: Item) => Promise<Result> | false,
): AsyncGenerator<readonly [Item, Promise<Result>]> {
  const started: (readonly [Item, Promise<Result>])[] = [];
  let lead = 1;
  for await (const item of items) {
    const work = start(item);
    if (!work) continue;
    work.catch(ignore);
    if (started.push([item, work]) < lead) continue;
    lead = Math.min(MOST_AHEAD, lead + 1);
    yield started.shift() as (typeof started)[number];
  }
  yield* started;
}
