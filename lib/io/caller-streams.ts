// The sources and sinks that callers may pass. They are described by their shapes, so that a project
// needs the types of neither Node nor the DOM.
import type { BlobSource, ReadableBytes } from '../support/byte-types';

/** Bytes, a Blob, a Node or web stream, or any iterable of chunks. Chunks that are strings count as UTF-8. */
export type ByteSource =
  | ReadableBytes
  | BlobSource
  | AsyncIterable<ReadableBytes | string>
  | Iterable<ReadableBytes | string>
  | { getReader(): WebReader };

export interface WebReader {
  read(): Promise<{ done: boolean; value?: unknown }>;
  cancel(reason?: unknown): Promise<void>;
  releaseLock(): void;
}

/** A Node or web writable stream. */
export type ByteSink = NodeWritable | { getWriter(): WebWriter };

interface NodeWritable {
  write(chunk: Uint8Array, callback?: (error?: Error | null) => void): boolean;
  end(): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
}

export interface WebWriter {
  readonly closed: Promise<unknown>;
  write(chunk: Uint8Array): Promise<void>;
  close(): Promise<void>;
  abort(reason?: unknown): Promise<void>;
  releaseLock(): void;
}
