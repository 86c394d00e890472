// Node and web writable streams, as sinks.
import { WriteStream } from 'node:fs';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { mismatch } from '../errors';
import type { Sink } from './io';
import { ignore, unlessAborted } from './waiting';

/** A Node or web writable stream. */
export type ByteSink = NodeJS.WritableStream | { getWriter(): WebWriter };

interface WebWriter {
  readonly closed: Promise<unknown>;
  write(chunk: Uint8Array): Promise<void>;
  close(): Promise<void>;
  abort(reason?: unknown): Promise<void>;
  releaseLock(): void;
}

export interface StreamSink extends Sink {
  end(): Promise<void>;
  /** Never throws, and never waits. */
  destroy(reason: unknown): void;
}

/** `onFailure` hears of an error at once, also while nothing is being written. */
export function openSink(
  sink: unknown,
  name: string,
  onFailure: (error: unknown) => void,
): StreamSink {
  const methods = (sink ?? {}) as Partial<Writable> & { getWriter?(): WebWriter };
  if (typeof methods.getWriter === 'function') return webSink(methods.getWriter(), onFailure);
  if (typeof methods.write === 'function' && typeof methods.on === 'function') {
    return nodeSink(sink as Writable, onFailure);
  }
  throw mismatch('ERR_INVALID_ARGUMENT', name, 'a writable stream', sink);
}

function webSink(writer: WebWriter, onFailure: (error: unknown) => void): StreamSink {
  writer.closed.catch(onFailure);
  return {
    write: (chunks) => writer.write(Buffer.concat(chunks)),
    async end(): Promise<void> {
      await writer.close();
      writer.releaseLock();
    },
    destroy(reason: unknown): void {
      writer.abort(reason).catch(ignore);
      writer.releaseLock();
    },
  };
}

export function nodeSink(
  stream: Writable,
  onFailure: (error: unknown) => void = ignore,
): StreamSink {
  // A stream that is destroyed need not call back a write that it has begun.
  const failure = new AbortController();
  const done = finished(stream, { readable: false });
  done.catch((error) => {
    failure.abort(error);
    onFailure(error);
  });
  const send = (chunk: Uint8Array): Promise<void> =>
    new Promise((resolve, reject) => {
      stream.write(chunk, (error) => (error ? reject(stream.errored ?? error) : resolve()));
    });

  return {
    async write(chunks: readonly Uint8Array[]): Promise<void> {
      // A file is done with a chunk when it calls back. Any other stream may keep it.
      const safe = stream instanceof WriteStream ? chunks : [Buffer.concat(chunks)];
      stream.cork?.();
      const sent = Promise.all(safe.map(send));
      stream.uncork?.();
      await unlessAborted(sent, failure.signal);
    },
    end(): Promise<void> {
      stream.end();
      return done;
    },
    destroy(reason: unknown): void {
      stream.destroy?.(reason instanceof Error ? reason : undefined);
    },
  };
}
