// host.ts, for bundles that run outside Node.
import type { FinishedOptions, Readable, Writable } from 'node:stream';

export { sha256 } from './sha256';

export function warn(message: string): void {
  console.warn(message);
}

/** A message, because timers wait 4 ms once they are nested, and a second in a hidden tab. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof MessageChannel === 'undefined') return void setTimeout(resolve);
    const { port1, port2 } = new MessageChannel();
    port1.addEventListener('message', () => resolve(port1.close()));
    port1.start();
    port2.postMessage(null);
  });
}

/** Some browsers' `stream()` holds all of a Blob at once. */
export const STREAMS_BLOBS: boolean = false;

export function fillWithRandomness(words: Int32Array<ArrayBuffer>): void {
  crypto.getRandomValues(words);
}

export function allocateUnzeroed(length: number): Uint8Array {
  return new Uint8Array(length);
}

export function areBytesEqual(a: Uint8Array, b: Uint8Array): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return at === a.length && at === b.length;
}

export function asBuffer(bytes: Uint8Array): Uint8Array {
  return bytes;
}

export function allowManyListeners(): void {}

/** For the ports of Node's streams that some bundles carry. */
export function whenFinished(
  stream: Readable | Writable,
  { readable }: FinishedOptions,
  callback: (error: unknown) => void,
): void {
  let isOver = false;
  const finish = (error?: unknown): void => {
    if (!isOver) callback(error);
    isOver = true;
  };
  stream.on(readable === false ? 'finish' : 'end', () => finish());
  stream.on('error', finish);
  stream.on('close', () => finish(new Error('the stream was closed early')));
}

/** A browser tells only whether a stream has been read from at all, by refusing it as a body. */
export function isWebStreamDrained(stream: unknown): boolean {
  try {
    new Response(stream as ReadableStream);
    return false;
  } catch {
    return true;
  }
}
