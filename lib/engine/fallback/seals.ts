// The end of a batch on the fallback: the checksums of its slots, and the descriptors of its shards.
import { readUint32, viewOf, writeUint32 } from '../../support/bytes';
import { areBytesEqual } from '../../support/host';
import type { BatchFaults, BatchJob } from '../batch';
import { slotChecksum, writeDescriptors } from '../framing';
import type { Region, Route } from '../routes';

/**
 * Checks one stripe's slots that were read, and completes those that were written. `sums` has the
 * CRC-32C of each block with its padding.
 */
export function settleSlots(
  { id, first, shape, framing, sources }: BatchJob,
  routes: readonly Route[],
  written: ReadonlySet<number>,
  stripe: number,
  sums: Uint32Array,
  faults: BatchFaults,
): void {
  const placeIn = ({ offset, stride, length }: Region): number => offset + stripe * stride + length;
  routes.forEach(({ source, target, isSummed }, block) => {
    if (!isSummed) return;
    const found = slotChecksum(sums[block], id, first + stripe, block, shape.contentBytes);
    const isGiven = !!sources.content && framing.dataRanks[block] >= 0;
    // The zeros that stand for a lost block must never pass for it.
    let stored = isGiven || written.has(block) ? found : Number(found === 0);
    if (source?.hasChecksum) {
      stored = readUint32(source.bytes, placeIn(source));
      if (stored !== found)
        faults.syndromes.set(stripe * routes.length + block, (stored ^ found) >>> 0);
    }
    if (target?.hasChecksum) writeUint32(target.bytes, placeIn(target), stored);
  });
}

/** Writes the targets' descriptors, and returns whether the sources have the same. */
export function settleDescriptors(
  { framing, id, sources, targets }: BatchJob,
  length: number,
  checksum: bigint,
): boolean {
  const room = framing.descriptorBytes;
  const start = framing.trailerOffset(length, 0);
  const trailerBytes = framing.trailerCopies * room;
  const write = (disk: number, bytes: Uint8Array, trailersAt: number): void => {
    writeDescriptors(framing, id, disk, undefined, bytes, 0);
    writeDescriptors(framing, id, disk, { length, checksum }, bytes, trailersAt);
  };
  targets?.shards?.forEach((shard, disk) => void (shard && write(disk, shard, start)));

  let expected: Uint8Array | undefined;
  return sources.shards.every((shard, disk) => {
    if (!shard) return true;
    expected ??= new Uint8Array(room + trailerBytes);
    write(disk, expected, room);
    return (
      areBytesEqual(viewOf(shard, 0, room), expected.subarray(0, room)) &&
      areBytesEqual(viewOf(shard, start, start + trailerBytes), expected.subarray(room))
    );
  });
}
