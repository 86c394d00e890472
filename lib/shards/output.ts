// Content on its way to a caller, who may keep every chunk.
import { Readable } from 'node:stream';
import { linkedController } from './waiting';

const CHUNK_BYTES = 2 ** 18;

/** Copies pieces of a batch into chunks of their own, one at a time as they are taken. */
export function* copiesOf(pieces: readonly Uint8Array[]): Generator<Buffer> {
  let [group, bytes] = [[] as Uint8Array[], 0];
  for (const piece of pieces) {
    group.push(piece);
    bytes += piece.length;
    if (bytes < CHUNK_BYTES) continue;
    yield Buffer.concat(group);
    [group, bytes] = [[], 0];
  }
  if (bytes > 0) yield Buffer.concat(group);
}

/**
 * A stream of what `produce` yields. The last chunk is held back until `produce` has returned, so
 * a reader who counts bytes never has them all before the final check has passed. `release` is
 * called once, however the stream ends, and also if it is never read.
 */
export function readableFrom(
  produce: (signal: AbortSignal) => AsyncGenerator<Buffer>,
  outerSignal: AbortSignal | undefined,
  release?: () => void,
): Readable {
  const controller = linkedController(outerSignal);
  const chunks = produce(controller.signal);
  let held: Buffer | undefined;
  const pushNext = async (): Promise<void> => {
    for (;;) {
      const [previous, { done, value }] = [held, await chunks.next()];
      held = done ? undefined : value;
      if (previous) stream.push(previous);
      if (done) stream.push(null);
      if (previous || done) return;
    }
  };

  const stream: Readable = new Readable({
    read: () => pushNext().catch((error) => stream.destroy(error)),
    destroy(error: Error | null, callback: (error: Error | null) => void): void {
      controller.unlink();
      controller.abort(error ?? undefined);
      release?.();
      chunks.return(undefined).then(
        () => callback(error),
        () => callback(error),
      );
    },
  });
  const abort = (): void => void stream.destroy(controller.signal.reason);
  if (controller.signal.aborted) abort();
  controller.signal.addEventListener('abort', abort, { once: true });
  return stream;
}
