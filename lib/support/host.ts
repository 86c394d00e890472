// All that the codec and the shards need from Node. A bundle for any other host gets host-browser.ts.
// Modules are required late, so that a bundle that has no `require` still runs on the fallback.
import type { FinishedOptions, Readable, Writable } from 'node:stream';

export function warn(message: string, code: string): void {
  process.emitWarning(message, { type: 'ShardwrightWarning', code });
}

export const STREAMS_BLOBS: boolean = true;

let timers: typeof import('node:timers/promises') | undefined;

/** Test runners hide `setImmediate`, or fake it so that it never calls back, but leave this alone. */
export function nextTurn(): Promise<void> {
  try {
    timers ??= require('node:timers/promises') as NonNullable<typeof timers>;
    return timers.scheduler.yield();
  } catch {
    return new Promise((resolve) => setImmediate(resolve));
  }
}

export function fillWithRandomness(words: Int32Array<ArrayBuffer>): void {
  (globalThis.crypto ?? require('node:crypto').webcrypto).getRandomValues(words);
}

export function allocateUnzeroed(length: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
}

export function areBytesEqual(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/** The same bytes, which Node's users expect to get as a Buffer. */
export function asBuffer(bytes: Uint8Array): Uint8Array {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

let hashes: typeof import('node:crypto') | undefined;

export function sha256(bytes: Uint8Array): Uint8Array {
  hashes ??= require('node:crypto') as NonNullable<typeof hashes>;
  // The call that makes no object is much the quicker, and came with Node 20.12.
  return (
    hashes.hash?.('sha256', bytes, 'buffer') ?? hashes.createHash('sha256').update(bytes).digest()
  );
}

let events: typeof import('node:events') | undefined;
let streams: typeof import('node:stream') | undefined;

/** Node would warn of a leak past ten. */
export function allowManyListeners(signal: AbortSignal): void {
  try {
    events ??= require('node:events');
    events?.setMaxListeners(Number.POSITIVE_INFINITY, signal);
  } catch {
    // It is not Node's own kind of signal, and has no such limit.
  }
}

function nodeStreams(): typeof import('node:stream') {
  streams ??= require('node:stream');
  return streams as typeof import('node:stream');
}

/** Calls back once one side of a Node stream has finished, has failed, or was closed early. */
export function whenFinished(
  stream: Readable | Writable,
  sides: FinishedOptions,
  callback: (error: unknown) => void,
): void {
  nodeStreams().finished(stream, sides, callback);
}

/** Whether a web stream has been read to its end. */
export function isWebStreamDrained(stream: unknown): boolean {
  const { Readable, isReadable } = nodeStreams();
  return Readable.isDisturbed(stream as Readable) && !isReadable(stream as Readable);
}
