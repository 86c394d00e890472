// Content on its way to a caller, who may keep every chunk.
import { Readable } from 'node:stream';
import { asBuffer } from '../support/host';
import type { Abortable } from '../support/waiting';

/**
 * Node's iterator destroys the stream on `return` only if it has been started. `new Response(stream)`
 * cancels that way, and for a HEAD request it does so before any read.
 */
class ReleasingReadable extends Readable {
  override [Symbol.asyncIterator](): ReturnType<Readable['iterator']> {
    return this.iterator();
  }

  override iterator(options?: { destroyOnReturn?: boolean }): ReturnType<Readable['iterator']> {
    const iterator = super.iterator(options);
    if (options?.destroyOnReturn === false) return iterator;
    for (const method of ['return', 'throw'] as const) {
      const end = iterator[method]?.bind(iterator) as (
        value: unknown,
      ) => Promise<IteratorResult<unknown>>;
      iterator[method] = (value?: unknown): Promise<IteratorResult<unknown>> => {
        const ending = end(value);
        // One that has started waits for its read, which may have stalled.
        this.destroy();
        return ending;
      };
    }
    return iterator;
  }
}

/**
 * A stream of what `produce` yields. `release` is called once, however the stream ends, also if it
 * is never read, and must end whatever `produce` is waiting for.
 */
export function readableFrom(
  produce: (signal: Abortable) => AsyncGenerator<Uint8Array>,
  signal: AbortSignal | undefined,
  release: () => void,
): Readable {
  const chunks = produce({
    throwIfAborted(): void {
      if (stream.destroyed) throw stream.errored ?? new Error('the stream was closed');
    },
  });
  const pushNext = async (): Promise<void> => {
    const { done, value } = await chunks.next();
    stream.push(done ? null : asBuffer(value));
  };

  const stream: Readable = new ReleasingReadable({
    read: () => pushNext().catch((error) => stream.destroy(error)),
    destroy(error: Error | null, callback: (error: Error | null) => void): void {
      signal?.removeEventListener('abort', abort);
      release();
      chunks.return(undefined).then(
        () => callback(error),
        () => callback(error),
      );
    },
  });
  const abort = (): void => void stream.destroy(signal?.reason);
  if (signal?.aborted) abort();
  else signal?.addEventListener('abort', abort);
  return stream;
}
