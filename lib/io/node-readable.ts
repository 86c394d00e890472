// Takes a Node readable's chunks as they were pushed. Its iterator would join those that are buffered,
// which costs a copy of each, and several promises.
import type { Readable } from 'node:stream';
import { whenFinished } from '../engine/host';

/** With this many waiting the stream is paused, and it goes on when they have been taken. */
const MOST_QUEUED = 2;

/** Whether it will flow, and has no iterator of its own that would have to be respected. */
export function canFlow(source: unknown): source is Readable {
  const stream = source as Partial<Readable> & Record<symbol, unknown>;
  return (
    typeof stream.iterator === 'function' &&
    typeof stream.pause === 'function' &&
    stream.listenerCount?.('readable') === 0 &&
    ownerOf(stream, Symbol.asyncIterator) === ownerOf(stream, 'iterator')
  );
}

function ownerOf(object: object | null, key: PropertyKey): object | null {
  return !object || Object.hasOwn(object, key)
    ? object
    : ownerOf(Object.getPrototypeOf(object), key);
}

type Step = IteratorResult<unknown, undefined>;

/** Returns what gives the next chunk. The stream is left alone until that is first called. */
export function flowingReader(stream: Readable): () => Step | Promise<Step> {
  const queue: unknown[] = [];
  let outcome: { error: unknown } | undefined;
  let wake: (() => void) | undefined;
  let isListening = false;

  const listen = (): void => {
    isListening = true;
    stream.on('data', (chunk) => {
      if (queue.push(chunk) >= MOST_QUEUED) stream.pause();
      wake?.();
    });
    whenFinished(stream, { writable: false }, (error) => {
      outcome = { error };
      wake?.();
    });
  };
  const next = (): Step | Promise<Step> => {
    if (queue.length > 0) return { done: false, value: queue.shift() };
    if (outcome?.error) throw outcome.error;
    if (outcome) return { done: true, value: undefined };
    if (!isListening) listen();
    stream.resume();
    return new Promise<void>((resolve) => {
      wake = resolve;
    }).then(next);
  };
  return next;
}
