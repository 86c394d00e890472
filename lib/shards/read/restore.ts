// One pass of the engine over a batch that is being read: it checks the slots that are there,
// rebuilds those that are not, and copies the content or the shards into place.
import { among } from '../../algebra/integers';
import type { BatchResult, Sources, Targets } from '../../engine/batch';
import type { Executable } from '../../engine/engine';
import type { Batch } from '../format/batch';
import type { ShardSet } from '../format/shard-set';
import { callFor, type Work } from '../work';

/** Where each slot of a batch is to be read from. */
export class SlotSources {
  /** Undefined for a slot that is lost. */
  readonly buffers: (Uint8Array | undefined)[] = [];
  readonly offsets: number[] = [];

  constructor({ slotCount }: Batch) {
    for (let slot = 0; slot < slotCount; slot++) this.set(slot, undefined);
  }

  set(slot: number, bytes: Uint8Array | undefined, offset = 0): void {
    this.buffers[slot] = bytes;
    this.offsets[slot] = offset;
  }
}

export interface Goal {
  /** The blocks to have of a stripe, ascending. Stripes that want the same should get the same array. */
  wantedIn(stripe: number): readonly number[];
  /** Whether to check the parity equations, in stripes that have all their data and some to spare. */
  readonly checksParity: boolean;
  /** Set where the slots are the reads of a plan. The others are then not lost, and are not weighed. */
  readonly isPlanned?: boolean;
  /** The CRC-64 of the content before the batch; undefined if it is not being taken. */
  readonly contentSum: bigint | undefined;
  readonly targets: Targets | undefined;
}

/** Consecutive stripes of a batch that have lost the same blocks. */
export interface Run {
  readonly from: number;
  readonly to: number;
  readonly lost: readonly number[];
  /** All of `lost`, unless the run is past the code's reach. */
  readonly recoverable: readonly number[];
  /** Those of them that were wanted. The targets have zeros for every other lost block. */
  readonly rebuilt: readonly number[];
}

export function isRecoverable(run: Run): boolean {
  return run.recoverable.length === run.lost.length;
}

export interface Restored {
  readonly runs: Run[];
  /** The slots that fail their checksums, with their syndromes. If there is any, nothing else here can be trusted. */
  readonly failed: Map<number, number>;
  /** The stripes that break the parity equations. */
  readonly inconsistent: number[];
  contentSum: bigint;
}

export function* restore(batch: Batch, sources: SlotSources, goal: Goal): Work<Restored> {
  const { set, shape } = batch;
  const restored: Restored = {
    runs: [],
    failed: new Map(),
    inconsistent: [],
    contentSum: goal.contentSum ?? 0n,
  };
  for (let from = 0, to = 1; from < batch.count; from = to++) {
    const wanted = goal.wantedIn(from);
    while (to < batch.count && goal.wantedIn(to) === wanted && follows(batch, sources, to)) to++;
    const run = runOf(batch, sources, from, to, goal);
    const executable = programFor(set, run.lost, run.rebuilt, goal.checksParity);
    const { contentSum, faults } = (yield callFor(set, executable, {
      framing: set,
      id: set.id,
      shape,
      first: batch.first + from,
      stripes: to - from,
      sources: sourcesOf(batch, sources, from),
      targets: goal.targets && targetsFrom(batch, goal.targets, from),
      contentSum: goal.contentSum === undefined ? undefined : restored.contentSum,
      closesAt: undefined,
    })) as BatchResult;

    for (const stripe of faults?.inconsistent ?? []) restored.inconsistent.push(from + stripe);
    for (const [slot, syndrome] of faults?.syndromes ?? [])
      restored.failed.set(batch.slot(from, slot), syndrome);
    restored.runs.push(run);
    restored.contentSum = contentSum;
  }
  return restored;
}

/** Whether each of a stripe's slots lies one stripe past that of the stripe before, or both are lost. */
function follows(batch: Batch, { buffers, offsets }: SlotSources, stripe: number): boolean {
  const { blockCount, code } = batch.set;
  const stride = code.rows * batch.shape.slotBytes;
  for (let slot = stripe * blockCount; slot < (stripe + 1) * blockCount; slot++) {
    const before = slot - blockCount;
    if (buffers[slot] !== buffers[before]) return false;
    if (buffers[slot] && offsets[slot] !== offsets[before] + stride) return false;
  }
  return true;
}

function runOf(batch: Batch, { buffers }: SlotSources, from: number, to: number, goal: Goal): Run {
  const lost: number[] = [];
  for (let block = 0; block < batch.set.blockCount; block++) {
    if (!buffers[batch.slot(from, block)]) lost.push(block);
  }
  const recoverable =
    lost.length === 0 || goal.isPlanned ? lost : batch.set.coder.programs.solvable(lost);
  return { from, to, lost, recoverable, rebuilt: among(recoverable, goal.wantedIn(from)) };
}

/** `rebuilt` is part of `lost`. The parity is checked only where all the data is had, and some to spare. */
export function programFor(
  { coder, code, dataRanks }: ShardSet,
  lost: readonly number[],
  rebuilt: readonly number[],
  checksParity: boolean,
): Executable {
  const { programs } = coder;
  const canCheck =
    checksParity &&
    lost.length < code.parityBlocks.length &&
    among(lost, rebuilt, false).every((block) => dataRanks[block] < 0);
  if (canCheck) return programs.checkedRebuilder(lost, rebuilt);
  return rebuilt.length > 0 ? programs.rebuilder(lost, rebuilt) : programs.idle();
}

function sourcesOf(batch: Batch, { buffers, offsets }: SlotSources, stripe: number): Sources {
  const { blockCount, code } = batch.set;
  const shards: Uint8Array[] = [];
  const [shardOf, offsetOf]: number[][] = [[], []];
  for (let block = 0, slot = batch.slot(stripe, 0); block < blockCount; block++, slot++) {
    const bytes = buffers[slot];
    // Each buffer takes time to cross into the addon, and a shard's rows mostly share one.
    const isAsAbove = block >= code.disks && bytes === buffers[slot - code.disks];
    shardOf.push(!bytes ? -1 : isAsAbove ? shardOf[block - code.disks] : shards.push(bytes) - 1);
    offsetOf.push(offsets[slot]);
  }
  return { content: undefined, offset: 0, shards, shardOf, offsetOf };
}

function targetsFrom(batch: Batch, targets: Targets, stripe: number): Targets {
  const { kind, offset, content, shards } = targets;
  const distance = content
    ? stripe * batch.shape.contentBytes
    : batch.distanceOf(batch.slot(stripe, 0));
  return { kind, offset: offset + distance, content, shards };
}
