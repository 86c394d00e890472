// Recognises a set that is healthy, or only lacks whole shards, at a glance. Nothing that it guesses is
// taken on trust: the engine checks each block that it reads, and compares every descriptor with the
// one that the content's checksum implies.

import type { Buffers, SetId } from '../../engine/batch';
import type { Executable } from '../../engine/engine';
import { DESCRIPTOR_AT } from '../../engine/framing';
import { readUint32 } from '../../support/bytes';
import { claimedLength, isLaidOutAs, isValid, parseDescriptor } from '../format/descriptor';
import { idAt } from '../format/ids';
import type { ShardSet } from '../format/shard-set';
import type { ShardsToRead } from '../pass';
import { programFor } from '../read/restore';
import type { Workspace } from '../workspace';
import type { Shards } from './shard-list';

/** What a list of shards seems to be. */
export interface IntactSet {
  readonly layout: ShardSet;
  readonly id: SetId;
  readonly length: number;
  /** By disk. */
  readonly shards: Buffers;
  /** The blocks of the missing ones. */
  readonly lost: readonly number[];
}

function layoutOf(workspace: Workspace, shard: Uint8Array): ShardSet | undefined {
  const { layout, latest } = workspace;
  if (isLaidOutAs(shard, layout)) return layout;
  if (isLaidOutAs(shard, latest)) return latest;
  const header = parseDescriptor(workspace, shard, 0);
  return isValid(header) ? header.set : undefined;
}

/** Two trailers must agree on it, so that no damaged length decides how much is written. */
function lengthOf(layout: ShardSet, shard: Uint8Array): number | undefined {
  const last = shard.length - layout.descriptorBytes;
  if (last < 2 * layout.descriptorBytes) return undefined;
  const length = claimedLength(shard, last);
  const isAgreed =
    length === claimedLength(shard, last - layout.descriptorBytes) &&
    Number.isSafeInteger(length) &&
    layout.shardBytes(length) === shard.length;
  return isAgreed ? length : undefined;
}

/** Undefined unless these look like different shards of one set, and enough of them. */
export function seemsIntact(workspace: Workspace, list: Shards): IntactSet | undefined {
  let at = 0;
  while (at < list.length && (list[at] === null || list[at] === undefined)) at++;
  const first = list[at];
  if (!first || first.length < DESCRIPTOR_AT.json) return undefined;
  const layout = layoutOf(workspace, first);
  const length = layout && lengthOf(layout, first);
  if (!layout || length === undefined) return undefined;

  const { disks, rows, tolerance } = layout.code;
  const id = idAt(first, DESCRIPTOR_AT.id);
  const shards = new Array<Uint8Array | undefined>(disks);
  let missing = disks;
  for (const size = first.length; at < list.length; at++) {
    const shard = list[at];
    if (shard === null || shard === undefined) continue;
    if (shard.length !== size) return undefined;
    const disk = readUint32(shard, DESCRIPTOR_AT.disk);
    const isSibling = (readUint32(shard, DESCRIPTOR_AT.id) | 0) === id[0];
    if (!isSibling || disk >= disks || shards[disk] !== undefined) return undefined;
    shards[disk] = shard;
    missing--;
  }

  const lost = new Array<number>(missing * rows);
  for (let row = 0, count = 0; count < lost.length; row++)
    for (let disk = 0; disk < disks; disk++)
      if (shards[disk] === undefined) lost[count++] = row * disks + disk;
  const isSolvable =
    (tolerance.proven && missing <= tolerance.disks) ||
    layout.coder.programs.solvable(lost).length === lost.length;
  return isSolvable ? { layout, id, length, shards, lost } : undefined;
}

/**
 * How to restore the content, and the `written` shards. A thorough plan reads every block and checks
 * the parity equations; another reads only the blocks that it needs.
 */
export function planReading(
  { layout, shards, lost }: IntactSet,
  written: Buffers | undefined,
  isThorough: boolean,
): ShardsToRead & { readonly executable: Executable } {
  const { dataRanks, code } = layout;
  const { disks } = code;
  const isWanted = (block: number): boolean =>
    dataRanks[block] >= 0 || written?.[block % disks] !== undefined;
  const rebuilt = lost.every(isWanted) ? lost : lost.filter(isWanted);
  const executable = programFor(layout, lost, rebuilt, isThorough);

  const { reads } = executable.program;
  const diskOf = new Array<number>(dataRanks.length);
  for (let block = 0, disk = 0, next = 0; block < diskOf.length; block++) {
    const isOperand = next < reads.length && reads[next] === block;
    if (isOperand) next++;
    const isNeeded = isOperand || isThorough || dataRanks[block] >= 0;
    diskOf[block] = isNeeded && shards[disk] !== undefined ? disk : -1;
    disk = disk + 1 === disks ? 0 : disk + 1;
  }
  return { executable, shards, diskOf };
}
