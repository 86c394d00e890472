// Where the shards and their packets lie in the caller's two buffers.
import type { Stripe } from '../../engine/engine';
import { overlap, refuseOverlap } from '../../engine/memory';
import type { Program } from '../../planner/program';

const CACHE_BYTES = 2 ** 20;
const SHORT_PACKET = 64;

/** The original halves its packets until k * w + 1 fit a cache, and the parity depends on it. */
export function packetSizeFor(w: number, k: number, shardSize: number): number {
  let size = shardSize / w;
  while (size % 2 === 0 && size > SHORT_PACKET && (k * w + 1) * size > CACHE_BYTES) size /= 2;
  return size;
}

/** Has only the shards that the program uses. Throws if one that it writes overlaps another. */
export function stripeFor(
  program: Program,
  data: Uint8Array,
  parity: Uint8Array,
  k: number,
): Stripe {
  const length = data.length / k;
  const blocks = new Array<Uint8Array | undefined>(program.blocks).fill(undefined);
  const place = (shard: number): void => {
    const start = (shard < k ? shard : shard - k) * length;
    blocks[shard] = (shard < k ? data : parity).subarray(start, start + length);
  };
  program.reads.forEach(place);
  program.writes.forEach(place);
  // The engine would refuse too, but only after the call has returned.
  if (overlap(data, parity)) refuseOverlap(blocks, program.writes);
  return { blocks, length, packetSize: packetSizeFor(program.packets, k, length) };
}
