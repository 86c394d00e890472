// Every kind of source that openShards takes, as one way to read it that trusts nothing it gives.
import { checkBytes, checkInteger, isBytes } from '../../checks';
import { uninitialisedBytes } from '../../engine/memory';
import { describe, mismatch, ShardwrightError } from '../../errors';
import { viewOf } from '../../support/bytes';
import type { BlobSource, RangeSource } from './types';

export interface Reader {
  readonly size: number;
  /** For a range within `size`. The bytes are the caller's to keep, and are never too many. */
  read(position: number, length: number, signal: AbortSignal): Promise<Uint8Array>;
}

export function readerOf(source: unknown, name: string): Reader {
  if (isBytes(source)) {
    const { length: size } = checkBytes(source, name);
    return { size, read: async (position, length) => viewOf(source, position, position + length) };
  }
  const methods = (typeof source === 'object' ? source : {}) as Partial<RangeSource & BlobSource>;
  const isRanged = typeof methods.read === 'function';
  if (!isRanged && (typeof methods.slice !== 'function' || methods.size === undefined)) {
    const expected =
      'a Uint8Array, a Blob, null, or an object with size and read(position, length)';
    throw mismatch('ERR_INVALID_ARGUMENT', name, expected, source);
  }

  const size = checkInteger(methods.size, `${name}.size`, 0, Number.MAX_SAFE_INTEGER);
  const readBlob = async (position: number, length: number): Promise<Uint8Array> => {
    const part = (source as BlobSource).slice(position, position + length);
    return bytesOf(await part.arrayBuffer(), length, name);
  };
  const readRange = async (
    position: number,
    length: number,
    signal: AbortSignal,
  ): Promise<Uint8Array> => {
    // The source may reuse its buffer for the next read, so the copy is made before anything else runs.
    const given = (source as RangeSource).read(position, length, { signal });
    const isPending = typeof (given as Partial<PromiseLike<unknown>> | null)?.then === 'function';
    const bytes = bytesOf(isPending ? await given : given, length, name);
    const copy = uninitialisedBytes(bytes.length);
    copy.set(bytes);
    return copy;
  };
  return { size, read: isRanged ? readRange : readBlob };
}

function bytesOf(given: unknown, length: number, name: string): Uint8Array {
  const isBuffer = /^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(given));
  const view = isBuffer ? new Uint8Array(given as ArrayBuffer) : given;
  if (!ArrayBuffer.isView(view))
    throw new ShardwrightError('ERR_IO', `${name} gave ${describe(given)} in place of bytes`);
  if (view.byteLength <= length) return viewOf(view, 0, view.byteLength);
  // Nothing says which of them are the ones that were asked for.
  const message = `${name} gave ${view.byteLength} bytes for a read of ${length}; it may be ignoring the range`;
  throw new ShardwrightError('ERR_IO', message);
}
