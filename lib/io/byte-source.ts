// Every kind of source that callers may pass, as one way to take its chunks and to let it go.

import { bytesIn, checkBytes, checkReadable, isBlob } from '../checks';
import { WorkingBuffer } from '../engine/pool';
import { mismatch, ShardwrightError } from '../errors';
import { fromText, NO_BYTES, viewOf } from '../support/bytes';
import { isWebStreamDrained } from '../support/host';
import { ignore } from '../support/waiting';
import { partsOfBlob } from './blobs';
import type { WebReader } from './caller-streams';
import { isPlainReadable, readerOf } from './node-readable';
import type { ContentReader } from './types';

interface NodeReadable extends AsyncIterable<unknown> {
  readonly readableEnded?: boolean;
  readonly readableEncoding?: string | null;
  on(event: 'error', listener: () => void): unknown;
  destroy(): unknown;
}

export interface Chunks {
  /** Undefined at the end. A chunk may change once the next is asked for. */
  next(): Promise<Uint8Array | undefined>;
  /** Never throws, and never waits: the source may be stalled. */
  release(): void;
}

function has(value: unknown, method: string | symbol): boolean {
  return (
    typeof value === 'object' &&
    typeof (value as Record<string | symbol, unknown> | null)?.[method] === 'function'
  );
}

/** Lets go of a source that will not be read after all. */
export function releaseSource(source: unknown): void {
  if (has(source, 'on') && has(source, 'destroy')) {
    (source as NodeReadable).on('error', ignore);
    (source as NodeReadable).destroy();
    return;
  }
  try {
    openSource(source, 'source').release();
  } catch {
    // It was no source, or somebody else holds it.
  }
}

/** The streams and iterators that have been opened here, and so have nothing left to give. */
const spent = new WeakSet<object>();

/** For content. A source that is used up looks empty, and a retry would store that as a success. */
export function openContent(source: unknown, name: string): Chunks {
  const stream = source as NodeReadable;
  const isDrained = has(source, 'getReader') ? isWebStreamDrained(stream) : stream?.readableEnded;
  if (!spent.has(stream) && !isDrained) {
    if (has(source, 'pipe')) spent.add(stream);
    return openSource(source, name);
  }
  const message = `${name} has been read already; pass a new stream or iterator for each call`;
  throw new ShardwrightError('ERR_INVALID_ARGUMENT', message);
}

export function openSource(source: unknown, name: string): Chunks {
  // A Node stream is destroyed when it is released, and says so itself from then on.
  if (has(source, 'getReader') || has(source, 'next')) spent.add(source as object);
  const bytes = bytesIn(source);
  if (bytes) return openSource([checkBytes(bytes, name)], name);
  if (isBlob(source)) return openSource(partsOfBlob(source), name);
  if (has(source, 'getReader')) {
    const reader = (source as { getReader(): WebReader }).getReader();
    return chunksFrom(
      name,
      () => reader.read(),
      async () => {
        const cancelled = reader.cancel();
        cancelled.catch(ignore);
        reader.releaseLock();
      },
    );
  }
  if (!has(source, Symbol.asyncIterator) && !has(source, Symbol.iterator)) {
    throw mismatch(
      'ERR_INVALID_ARGUMENT',
      name,
      'bytes, a Blob, a readable stream or an iterable of bytes',
      source,
    );
  }

  const stream = has(source, 'on') && has(source, 'destroy') ? (source as NodeReadable) : undefined;
  if (stream?.readableEncoding) {
    const message = `${name} decodes its bytes as ${stream.readableEncoding}, which can change them; leave its encoding unset`;
    throw new ShardwrightError('ERR_INVALID_ARGUMENT', message);
  }
  // An error that comes before the first read must not go unhandled; the read will report it.
  stream?.on('error', ignore);
  if (stream && isPlainReadable(stream))
    return chunksFrom(name, readerOf(stream, name), async () => stream.destroy());
  const iterator = has(source, Symbol.asyncIterator)
    ? (source as AsyncIterable<unknown>)[Symbol.asyncIterator]()
    : (source as Iterable<unknown>)[Symbol.iterator]();
  return chunksFrom(
    name,
    () => iterator.next(),
    // Only an iterator knows whether the stream behind it is to outlive it.
    async () => (stream ? stream.destroy() : iterator.return?.()),
  );
}

interface Step {
  readonly done?: boolean;
  readonly value?: unknown;
}

function chunksFrom(
  name: string,
  read: () => Step | Promise<Step>,
  close: () => Promise<unknown>,
): Chunks {
  let isReleased = false;
  return {
    async next(): Promise<Uint8Array | undefined> {
      if (isReleased) throw new ShardwrightError('ERR_IO', `${name} was released`);
      const { done, value } = await read();
      if (done) return undefined;
      if (typeof value === 'string') return fromText(value);
      const chunk = checkReadable(value, `a chunk of ${name}`);
      // A view of fixed length cannot shrink with its buffer unnoticed.
      return viewOf(chunk, 0, chunk.length);
    },
    release(): void {
      if (!isReleased) close().catch(ignore);
      isReleased = true;
    },
  };
}

/** What lies within one chunk is read in place, and what spans chunks is copied together. */
export function contentFrom(chunks: Chunks): ContentReader {
  const buffer = new WorkingBuffer();
  let chunk: Uint8Array | undefined = NO_BYTES;
  let used = 0;
  return {
    async read(length: number): Promise<Uint8Array> {
      let [copy, filled] = [NO_BYTES, 0];
      while (chunk && filled < length) {
        // A chunk whose memory was taken away looks empty, and would pass for one that is used up.
        if (checkBytes(chunk, 'the source').length === used) {
          [chunk, used] = [await chunks.next(), 0];
          continue;
        }
        const piece = chunk.subarray(used, used + length - filled);
        used += piece.length;
        if (piece.length === length) return piece;
        // It grows with what the source turns out to hold.
        const needed = filled + piece.length;
        if (needed > copy.length) copy = buffer.reserve(Math.min(length, 4 * needed), filled);
        copy.set(piece, filled);
        filled = needed;
      }
      return copy.subarray(0, filled);
    },
    recycle: () => buffer.release(),
  };
}

/** A copy of all the bytes if there are no more than `limit`, or else the chunks from their start. */
export async function wholeIfShort(chunks: Chunks, limit: number): Promise<Uint8Array | Chunks> {
  const taken: Uint8Array[] = [];
  for (let length = 0; length <= limit; ) {
    const chunk = await chunks.next();
    if (!chunk) return taken.length === 1 ? taken[0] : Buffer.concat(taken);
    length += chunk.length;
    if (chunk.length > 0) taken.push(length <= limit ? Buffer.from(chunk) : chunk);
  }
  return { next: async () => taken.shift() ?? chunks.next(), release: () => chunks.release() };
}
