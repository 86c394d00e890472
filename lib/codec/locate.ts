import { roundDown } from '../algebra/integers';
import type { Stripe } from '../engine/engine';
import { allocateBlocks } from '../engine/memory';
import { ShardwrightError } from '../errors';
import { suspectsFor } from '../planner/suspects';
import type { Programs } from './programs';

/**
 * Narrows the suspects down by algebra on one inconsistent column of words, then tries each on
 * the whole stripe: a block is the culprit if rebuilding it makes every equation hold.
 */
export function locateCorruption(programs: Programs, stripe: Stripe): number | null {
  if (programs.verifier().run(stripe)) return null;

  const culprits: number[] = [];
  for (const block of suspectsFor(programs.system, inconsistentColumn(programs, stripe))) {
    if (!programs.canRebuild([block])) continue;
    const mended = withNewBlocks(stripe, [block]);
    programs.rebuilder([block], [block]).run(mended);
    if (programs.verifier().run(mended) && culprits.push(block) > 1) break;
  }
  if (culprits.length === 1) return culprits[0];
  throw new ShardwrightError(
    'ERR_CORRUPT',
    culprits.length === 0
      ? 'the stripe is inconsistent, and no single corrupt block explains it'
      : `the stripe is inconsistent, and this code cannot tell block ${culprits[0]} from block ` +
          `${culprits[1]} as the cause`,
  );
}

/** The same stripe, with fresh memory in place of some blocks. */
export function withNewBlocks(stripe: Stripe, indices: readonly number[]): Stripe {
  const blocks = [...stripe.blocks];
  allocateBlocks(indices.length, stripe.length).forEach((block, at) => {
    blocks[indices[at]] = block;
  });
  return { ...stripe, blocks, arena: undefined };
}

/** Each cell's word at a place where the stored parity is not that of the data. */
function inconsistentColumn(programs: Programs, stripe: Stripe): (cell: number) => number {
  const encoder = programs.encoder();
  const { ring, packets, writes } = encoder.program;
  const encoded = withNewBlocks(stripe, writes);
  encoder.run(encoded);
  const [stored, expected] = [stripe.blocks, encoded.blocks] as Uint8Array[][];

  let offset = -1;
  for (let at = 0; offset < 0 && at < writes.length; at++) {
    offset = stored[writes[at]].findIndex((byte, index) => byte !== expected[writes[at]][index]);
  }
  const packetSize = packets === 1 ? stripe.length : stripe.packetSize;
  const start =
    roundDown(offset, packets * packetSize) + roundDown(offset % packetSize, ring.wordBytes);
  return (cell) => {
    const block = stored[Math.floor(cell / packets)];
    const at = start + (cell % packets) * packetSize;
    return ring.wordBytes === 1 ? block[at] : block[at] | (block[at + 1] << 8);
  };
}
