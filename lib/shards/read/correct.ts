// Corrects a stripe whose blocks pass their checksums and do not agree with one another. Only the
// content's checksum can show that the correction was right.
import { findCorrupt } from '../../codec/locate';
import { CHECKSUM_BYTES } from '../../engine/batch';
import { crc32c } from '../../engine/checksums';
import { slotChecksum } from '../../engine/framing';
import { writeUint32 } from '../../support/bytes';
import { areBytesEqual } from '../../support/host';
import type { Batch } from '../format/batch';
import type { SlotSources } from './restore';

export interface Inconsistency {
  readonly stripe: number;
  /** The blocks that were changed to make it agree. */
  readonly blamed: readonly number[];
  /** False if the equations cannot tell, and the data was taken on trust. */
  readonly isLocated: boolean;
}

/** Gives the blamed blocks new sources. The inputs' own bytes are left as they are. */
export function correctStripe(batch: Batch, sources: SlotSources, stripe: number): Inconsistency {
  const { id, coder } = batch.set;
  const { codec, code, programs } = coder;
  const { blockSize, slotBytes, contentBytes } = batch.shape;
  const blocks = codec.allocate(blockSize);
  const stored = blocks.map((_, block) => {
    const slot = batch.slot(stripe, block);
    return sources.buffers[slot]?.subarray(
      sources.offsets[slot],
      sources.offsets[slot] + blockSize,
    );
  });
  const lost = [...blocks.keys()].filter((block) => !stored[block]);
  stored.forEach((bytes, block) => void (bytes && blocks[block].set(bytes)));

  const whole = { blocks, length: blockSize, packetSize: code.packetSize ?? 0 };
  const corrupt = findCorrupt(programs, whole, lost)?.corrupt ?? [];
  const isLocated = corrupt.length > 0;
  codec.reconstruct(blocks, { lost: [...lost, ...corrupt] });
  if (!isLocated) codec.encode(blocks);

  const blamed = [...blocks.keys()].filter((block) => {
    const before = stored[block];
    return before && !areBytesEqual(before, blocks[block]);
  });
  for (const block of blamed) {
    const slot = new Uint8Array(slotBytes);
    slot.set(blocks[block]);
    const sum = crc32c(slot, 0, slotBytes - CHECKSUM_BYTES);
    const checksum = slotChecksum(sum, id, batch.first + stripe, block, contentBytes);
    writeUint32(slot, slotBytes - CHECKSUM_BYTES, checksum);
    sources.set(batch.slot(stripe, block), slot);
  }
  return { stripe, blamed, isLocated };
}
