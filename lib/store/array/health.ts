// What is remembered of one disk between calls: whether it has been slow or has failed, and which
// calls it has not answered yet.
import { unlessAborted } from '../../support/waiting';
import type { StoreEvents } from '../types';

export type Operation = StoreEvents['diskError'][0]['operation'];

const MAX_CALLS = 32;
/** The cap while a call that has timed out is still unanswered. */
const MAX_CALLS_WHEN_STUCK = 4;

/** The wait between two earnest tries grows with the trouble, up to this many times the first. */
const MAX_BACKOFF = 12;

interface Trouble {
  readonly since: number;
  /** Until then the disk is in doubt, and after that it is tried in earnest again. */
  readonly until: number;
}

interface Call {
  /** Once this has aborted, the call is stuck for as long as it goes on. */
  readonly signal: AbortSignal;
  start?(): void;
}

export class DiskHealth {
  /** As far as its last write has shown. */
  refusesWrites = false;
  readonly #troubles = new Map<Operation, Trouble>();
  readonly #running = new Set<Call>();
  readonly #waiting = new Set<Call>();
  #lastStart = 0;

  constructor(private readonly probeInterval: number) {}

  isInDoubt(operation: Operation): boolean {
    const trouble = this.#troubles.get(operation);
    return trouble !== undefined && performance.now() < trouble.until;
  }

  /** For how many milliseconds this kind of call has gone without a timely answer. */
  troubledFor(operation: Operation): number {
    const now = performance.now();
    return now - (this.#troubles.get(operation)?.since ?? now);
  }

  /** It has missed a deadline, or failed. */
  noteTrouble(operation: Operation): void {
    if (this.isInDoubt(operation)) return;
    const now = performance.now();
    const since = this.#troubles.get(operation)?.since ?? now;
    const { probeInterval } = this;
    const wait = Math.min(Math.max(now - since, probeInterval), MAX_BACKOFF * probeInterval);
    this.#troubles.set(operation, { since, until: now + wait });
  }

  noteAnswer(operation: Operation): void {
    this.#troubles.delete(operation);
    if (operation === 'write') this.refusesWrites = false;
  }

  /** Makes the call once the disk has room for it. */
  async call<Answer>(signal: AbortSignal, work: () => Promise<Answer>): Promise<Answer> {
    const call: Call = { signal };
    const hasRoom = this.#hasRoom();
    const isProbe = !hasRoom && this.#isProbeDue();
    try {
      if (hasRoom || isProbe) this.#start(call);
      else {
        this.#waiting.add(call);
        await unlessAborted(new Promise<void>((start) => Object.assign(call, { start })), signal);
      }
      const answer = await work();
      // A disk may come back and yet never answer its old calls.
      if (isProbe)
        for (const old of this.#running) if (old.signal.aborted) this.#running.delete(old);
      return answer;
    } finally {
      this.#finish(call);
    }
  }

  /** For a call whose pace its caller sets. It takes up room only once it has been given up. */
  async longCall<Answer>(signal: AbortSignal, work: () => Promise<Answer>): Promise<Answer> {
    if (this.#isStuck() && !this.#hasRoom()) await this.call(signal, async () => {});
    const call: Call = { signal };
    const giveUp = (): void => this.#start(call);
    signal.addEventListener('abort', giveUp, { once: true });
    try {
      return await work();
    } finally {
      signal.removeEventListener('abort', giveUp);
      this.#finish(call);
    }
  }

  #finish(call: Call): void {
    this.#waiting.delete(call);
    this.#running.delete(call);
    for (const next of this.#waiting) {
      if (!this.#hasRoom()) break;
      this.#start(next);
    }
  }

  #start(call: Call): void {
    this.#waiting.delete(call);
    this.#running.add(call);
    if (this.#running.size >= MAX_CALLS_WHEN_STUCK) this.#lastStart = performance.now();
    call.start?.();
  }

  #isStuck(): boolean {
    for (const { signal } of this.#running) if (signal.aborted) return true;
    return false;
  }

  #hasRoom(): boolean {
    const { size } = this.#running;
    return size < MAX_CALLS_WHEN_STUCK || (size < MAX_CALLS && !this.#isStuck());
  }

  #isProbeDue(): boolean {
    return this.#isStuck() && performance.now() >= this.#lastStart + this.probeInterval;
  }
}
