// Every kind of source that openShards takes, as one way to read it that trusts nothing it gives.

import { bytesIn, checkBytes, checkInteger, isBlob } from '../../checks';
import { uninitialisedBytes } from '../../engine/memory';
import { describe, mismatch, ShardwrightError } from '../../errors';
import { bytesOfBlob } from '../../io/blobs';
import type { BlobSource } from '../../support/byte-types';
import { viewOf } from '../../support/bytes';
import { isPromise } from '../../support/waiting';
import type { RangeSource } from './types';

export interface Reader {
  readonly size: number;
  /** For a range within `size`. The bytes are the caller's to keep, and are never too many. */
  read(position: number, length: number, signal: AbortSignal): Promise<Uint8Array>;
}

export function readerOf(source: unknown, name: string): Reader {
  const whole = bytesIn(source);
  if (whole) {
    const { length: size } = checkBytes(whole, name);
    return { size, read: async (position, length) => viewOf(whole, position, position + length) };
  }
  const methods = (typeof source === 'object' ? source : {}) as Partial<RangeSource>;
  const isRanged = typeof methods.read === 'function';
  if (!isRanged && !isBlob(source)) {
    const expected = 'bytes, a Blob, null, or an object with size and read(position, length)';
    throw mismatch('ERR_INVALID_ARGUMENT', name, expected, source);
  }

  const size = checkInteger(methods.size, `${name}.size`, 0, Number.MAX_SAFE_INTEGER);
  const readBlob = async (position: number, length: number): Promise<Uint8Array> => {
    const part = (source as BlobSource).slice(position, position + length);
    return bytesOf(await bytesOfBlob(part), length, name);
  };
  const readRange = async (
    position: number,
    length: number,
    signal: AbortSignal,
  ): Promise<Uint8Array> => {
    // The source may reuse its buffer for the next read, so the copy is made before anything else runs.
    const given = (source as RangeSource).read(position, length, { signal });
    const bytes = bytesOf(isPromise(given) ? await given : given, length, name);
    const copy = uninitialisedBytes(bytes.length);
    copy.set(bytes);
    return copy;
  };
  return { size, read: isRanged ? readRange : readBlob };
}

function bytesOf(given: unknown, length: number, name: string): Uint8Array {
  const bytes = bytesIn(given);
  if (!bytes)
    throw new ShardwrightError('ERR_IO', `${name} gave ${describe(given)} in place of bytes`);
  if (bytes.length <= length) return viewOf(bytes, 0, bytes.length);
  // Nothing says which of them are the ones that were asked for.
  const message = `${name} gave ${bytes.length} bytes for a read of ${length}; it may be ignoring the range`;
  throw new ShardwrightError('ERR_IO', message);
}
