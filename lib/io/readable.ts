// Content on its way to a caller, who may keep every chunk.
import { Readable } from 'node:stream';
import { asBuffer } from '../engine/host';
import type { Abortable } from '../support/waiting';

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

  const stream: Readable = new Readable({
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
