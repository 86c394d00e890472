// The memory that asynchronous calls are writing to. The record is the thread's, and no coder's,
// since a caller could give one buffer to two coders.
import { ShardwrightError } from '../errors';

/** The views that have yet to be handed back, by their buffers. */
const lent = new WeakMap<ArrayBufferLike, Set<Uint8Array>>();
let openLoans = 0;

/** The memory that one asynchronous call has been given, and that no other call may write to. */
export class Loan {
  #views: readonly Uint8Array[] = [];

  static async during<Result>(call: (loan: Loan) => Promise<Result>): Promise<Result> {
    const loan = new Loan();
    openLoans++;
    try {
      return await call(loan);
    } finally {
      openLoans--;
      loan.end();
    }
  }

  take(views: readonly Uint8Array[]): void {
    this.#views = views;
    for (const view of views) lent.set(view.buffer, (lent.get(view.buffer) ?? new Set()).add(view));
  }

  end(): void {
    for (const view of this.#views) lent.get(view.buffer)?.delete(view);
    this.#views = [];
  }
}

export function refuseLent(views: readonly Uint8Array[]): void {
  if (openLoans === 0) return;
  for (const { buffer, byteOffset, length } of views) {
    for (const other of lent.get(buffer) ?? []) {
      const end = Math.min(byteOffset + length, other.byteOffset + other.length);
      if (Math.max(byteOffset, other.byteOffset) >= end) continue;
      const message = 'into is in use by a call that has not settled; give each call its own';
      throw new ShardwrightError('ERR_INVALID_ARGUMENT', message);
    }
  }
}
