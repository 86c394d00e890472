// Node and web writable streams, as sinks.
import type { Writable } from 'node:stream';
import { isError, mismatch } from '../errors';
import { asBuffer, whenFinished } from '../support/host';
import { ignore } from '../support/waiting';
import type { WebWriter } from './caller-streams';
import type { Sink } from './types';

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

/** Lets go of a sink that will not be written after all. */
export function discardSink(sink: unknown, reason: unknown): void {
  try {
    openSink(sink, 'sink', ignore).destroy(reason);
  } catch {
    // It was no writable, or somebody else holds it.
  }
}

function webSink(writer: WebWriter, onFailure: (error: unknown) => void): StreamSink {
  writer.closed.catch(onFailure);
  return {
    write: (chunk) => writer.write(asBuffer(chunk)),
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
  let outcome: { error: unknown } | undefined;
  // A stream that is destroyed need not call back a write that it has begun.
  let onFinish: (error: unknown) => void = ignore;
  whenFinished(stream, { readable: false }, (error) => {
    outcome = { error };
    onFinish(error);
    if (error) onFailure(error);
  });

  return {
    write: (chunk) =>
      new Promise((resolve, reject) => {
        if (outcome?.error) return reject(outcome.error);
        onFinish = (error) => error && reject(error);
        stream.write(asBuffer(chunk), (error) =>
          error ? reject(stream.errored ?? error) : resolve(),
        );
      }),
    end: () =>
      new Promise((resolve, reject) => {
        onFinish = (error) => (error ? reject(error) : resolve());
        stream.end();
        if (outcome) onFinish(outcome.error);
      }),
    destroy(reason: unknown): void {
      stream.destroy?.(isError(reason) ? reason : undefined);
    },
  };
}
