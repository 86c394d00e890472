// Reads a Node readable as its iterator would, but takes hold of it at once. An iterator leaves it alone
// until the first read, and a stream that is already flowing would lose its start meanwhile.
import type { Readable } from 'node:stream';
import { ShardwrightError } from '../errors';
import { whenFinished } from '../support/host';

/** Whether it is a Node readable with no iterator of its own that would have to be respected. */
export function isPlainReadable(source: object): source is Readable {
  const owner = ownerOf(source, 'iterator');
  return owner !== null && owner === ownerOf(source, Symbol.asyncIterator) && 'read' in source;
}

function ownerOf(object: object | null, key: PropertyKey): object | null {
  return !object || Object.hasOwn(object, key)
    ? object
    : ownerOf(Object.getPrototypeOf(object), key);
}

type Step = IteratorResult<unknown, undefined>;

/** Returns what gives the next chunk. */
export function readerOf(stream: Readable, name: string): () => Step | Promise<Step> {
  let outcome: { error: unknown } | undefined;
  let wake: (() => void) | undefined;
  // With this listener the stream moves only when it is read, whoever else pipes, pauses or resumes it.
  stream.on('readable', () => wake?.());
  whenFinished(stream, { writable: false }, (error) => {
    outcome = { error };
    wake?.();
  });

  const next = (): Step | Promise<Step> => {
    const value: unknown = stream.destroyed ? null : stream.read();
    if (value !== null) return { done: false, value };
    if (outcome?.error) throw outcome.error;
    if (outcome && stream.readableLength > 0)
      throw new ShardwrightError('ERR_IO', `${name} was destroyed before it had been read`);
    if (outcome) return { done: true, value: undefined };
    return new Promise<void>((resolve) => {
      wake = resolve;
    }).then(next);
  };
  return next;
}
