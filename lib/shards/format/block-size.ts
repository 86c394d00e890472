// The size of a new set's blocks.
import { roundDown, roundUp } from '../../algebra/integers';
import { checkInteger } from '../../checks';
import type { Code } from '../../codes/code';
import { CHECKSUM_BYTES } from '../../engine/batch';
import { LINE_BYTES } from '../../engine/memory';
import { DEFAULT_SECTOR_SIZE, MAX_BLOCK_SIZE } from './shard-set';

/** Small blocks confine damage, and large stripes cost memory. */
const PREFERRED_SLOT_BYTES = 2 ** 16;
const PREFERRED_STRIPE_BYTES = 2 ** 24;
const PREFERRED_WASTE = 0.005;

/** `room` is the caller's `blockSize`, which includes the checksum. */
export function blockSizeFor(code: Code, sectorSize: number, room: number | undefined): number {
  if (room === undefined) return defaultBlockSize(code, sectorSize);
  return blockSizeWithin(checkInteger(room, 'blockSize', 1, MAX_BLOCK_SIZE), code, sectorSize);
}

function blockSizeWithin(room: number, { blockMultiple }: Code, sectorSize: number): number {
  const usable = Math.max(0, roundUp(room, sectorSize) - CHECKSUM_BYTES);
  // Whole cache lines keep a batch's blocks aligned, and are worth a thousandth of a large block.
  const unit = usable >= 2 ** 15 && LINE_BYTES % blockMultiple === 0 ? LINE_BYTES : blockMultiple;
  return Math.max(blockMultiple, roundDown(usable, unit));
}

/** Packet codes may need larger blocks before a whole number of groups nearly fills the sectors. */
function defaultBlockSize(code: Code, sectorSize: number): number {
  const affordable = PREFERRED_STRIPE_BYTES / (code.rows * code.disks);
  const step = Math.max(sectorSize, DEFAULT_SECTOR_SIZE);
  const wasteOf = (size: number): number => roundUp(size + CHECKSUM_BYTES, sectorSize) / size - 1;
  const first = Math.max(
    step,
    roundDown(Math.min(PREFERRED_SLOT_BYTES, Math.floor(affordable)), step),
  );
  let best = blockSizeWithin(first, code, sectorSize);
  for (
    let room = first + step;
    room <= affordable && wasteOf(best) > PREFERRED_WASTE;
    room += step
  ) {
    const size = blockSizeWithin(room, code, sectorSize);
    if (wasteOf(size) < wasteOf(best)) best = size;
  }
  return best;
}
