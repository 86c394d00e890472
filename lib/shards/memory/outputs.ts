// The memory that results go to: the caller's, once it has been checked, or else new.
import { range } from '../../algebra/integers';
import { checkInteger } from '../../checks';
import { refuseOverlapping, viewOfOutput, viewsOfOutputs } from '../../codec/into';
import { type Buffers, kindOfGiven, type TargetKind } from '../../engine/batch';
import { type Loan, refuseLent } from '../../engine/loans';
import { uninitialisedBytes } from '../../engine/memory';
import { mismatch, ShardwrightError } from '../../errors';
import type { ShardSet } from '../format/shard-set';
import type { RebuildOptions } from '../types';

const FAULT = 'ERR_INVALID_ARGUMENT';

export class Outputs {
  readonly buffers: Uint8Array[];
  readonly kind: TargetKind;

  /** With no `count`, `into` is one buffer and not a list. Call `refuseOverlap` before writing. */
  constructor(
    into: unknown,
    private readonly count: number | undefined,
    private readonly length: number,
    private readonly inputs: Buffers,
    loan: Loan | undefined,
  ) {
    if (into === undefined) {
      this.kind = 'new';
      this.buffers = [];
      while (this.buffers.length < (count ?? 1)) this.buffers.push(uninitialisedBytes(length));
      return;
    }
    this.buffers =
      count === undefined
        ? [viewOfOutput(into, length, FAULT)]
        : viewsOfOutputs(into, count, length, FAULT);
    this.kind = kindOfGiven(this.buffers.length * length);
    // A second attempt of one call takes the same memory again.
    loan?.end();
    refuseLent(this.buffers);
    loan?.take(this.buffers);
  }

  refuseOverlap(): void {
    if (this.kind === 'new') return;
    const inputs = this.inputs.filter((input) => input !== undefined);
    refuseOverlapping(this.buffers, inputs, this.count !== undefined, FAULT);
  }

  /** A caller can take its memory away between batches, from a callback or while it waits. */
  requireIntact(): Uint8Array[] {
    const { buffers, length } = this;
    for (let at = 0; length > 0 && at < buffers.length; at++) {
      if (buffers[at][length - 1] !== undefined) continue;
      throw new ShardwrightError(FAULT, 'into has lost its memory: it was transferred or resized');
    }
    return buffers;
  }
}

/** For the shards that a rebuild is to make. `outputs` has them in the order of `disks`. */
export function outputsForShards(
  set: ShardSet,
  length: number,
  { wanted, into }: RebuildOptions,
  inputs: Buffers,
  loan: Loan | undefined,
): { disks: number[]; outputs: Outputs; byDisk: Buffers } {
  const disks = checkWanted(wanted, set.code.disks);
  const outputs = new Outputs(into, disks.length, set.shardBytes(length), inputs, loan);
  const byDisk = new Array<Uint8Array | undefined>(set.code.disks).fill(undefined);
  for (const [at, disk] of disks.entries()) byDisk[disk] = outputs.buffers[at];
  return { disks, outputs, byDisk };
}

function checkWanted(wanted: unknown, count: number): number[] {
  if (wanted === undefined) return range(0, count);
  if (!Array.isArray(wanted))
    throw mismatch(FAULT, 'wanted', "an array of shards' indices", wanted);
  const disks = Array.from(wanted, (disk, at) => checkInteger(disk, `wanted[${at}]`, 0, count - 1));
  if (new Set(disks).size === disks.length) return disks;
  const repeated = disks.find((disk, at) => disks.indexOf(disk) < at);
  throw new ShardwrightError(FAULT, `wanted has shard ${repeated} twice`);
}
