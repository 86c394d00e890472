// A caller's list of shards, in whatever form their bytes come.

import { checkReadable, isBlob, isBytes } from '../../checks';
import { mismatch } from '../../errors';
import { bytesOfBlob } from '../../io/blobs';
import { ignore, unlessAborted } from '../../support/waiting';

export type Shards = readonly (Uint8Array | null | undefined)[];

function isUsual(shard: unknown): boolean {
  return shard === null || shard === undefined || isBytes(shard);
}

export function checkShards(list: unknown): Shards {
  if (!Array.isArray(list)) throw mismatch('ERR_INVALID_ARGUMENT', 'shards', 'an array', list);
  if (list.every(isUsual)) return list;
  return list.map((shard, at) => (isUsual(shard) ? shard : checkReadable(shard, `shards[${at}]`)));
}

export function hasBlobs(list: unknown): boolean {
  return Array.isArray(list) && list.some(isBlob);
}

/** One that cannot be read, as a file that is gone, is a lost shard. */
export function withBlobsRead(
  list: readonly unknown[],
  signal: AbortSignal | undefined,
): Promise<unknown[]> {
  const reads = list.map((shard) => (isBlob(shard) ? bytesOfBlob(shard).catch(ignore) : shard));
  return unlessAborted(Promise.all(reads), signal);
}
