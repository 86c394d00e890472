// Shards in memory that are not simply intact go through a scan, which works around their damage.
import { checkBytes } from '../../checks';
import type { Targets } from '../../engine/batch';
import type { Loan } from '../../engine/loans';
import { ShardwrightError } from '../../errors';
import { NO_BYTES, viewOf } from '../../support/bytes';
import { BATCH_BYTES, type Batch } from '../format/batch';
import {
  agreedDigest,
  digestAtEnds,
  findDescriptors,
  type Parsed,
  parseDescriptor,
  writeHeaders,
  writeTrailers,
} from '../format/descriptor';
import type { ContentDigest } from '../format/shard-set';
import type { Damage } from '../health/damage';
import { Scan, type ScanOptions, type SetInputs } from '../health/scan';
import { chooseSet, type ListedInput, strangersAmong } from '../read/choose-set';
import type { DecodeOptions, RebuildOptions } from '../types';
import type { Work } from '../work';
import type { Workspace } from '../workspace';
import { Outputs, outputsForShards } from './outputs';
import type { Shards } from './shard-list';

type OnDamage = ((damage: Damage) => void) | undefined;

class MemoryInput implements ListedInput {
  claimedDisk: number | undefined = undefined;
  readonly isExpected = true;

  constructor(
    readonly source: number,
    readonly bytes: Uint8Array,
    readonly header: Parsed,
  ) {}

  read(position: number, length: number): Uint8Array {
    const { bytes } = this;
    if (bytes[position] === undefined) return NO_BYTES;
    return viewOf(bytes, position, Math.min(position + length, bytes.length));
  }
}

interface ListedSet extends SetInputs {
  readonly digest: ContentDigest;
  readonly buffers: readonly Uint8Array[];
}

/** The content is the one buffer that it returns. */
export function* decodeDamaged(
  workspace: Workspace,
  shards: Shards,
  { into, onDamage }: DecodeOptions,
  loan?: Loan,
): Work<Uint8Array[]> {
  const listed = yield* setAmong(workspace, shards, onDamage);
  const output = new Outputs(into, undefined, listed.digest.length, listed.buffers, loan);
  output.refuseOverlap();
  yield* scanInto(listed, 'content', onDamage, ({ contentStart }) => ({
    kind: output.kind,
    offset: contentStart,
    content: output.buffers[0],
  }));
  return output.requireIntact();
}

export function* rebuildDamaged(
  workspace: Workspace,
  shards: Shards,
  options: RebuildOptions,
  loan?: Loan,
): Work<Uint8Array[]> {
  const listed = yield* setAmong(workspace, shards, options.onDamage);
  const { set, digest, buffers } = listed;
  const { disks, outputs, byDisk } = outputsForShards(set, digest.length, options, buffers, loan);
  outputs.refuseOverlap();
  yield* scanInto(listed, 'shards', options.onDamage, ({ shardStart }) => ({
    kind: outputs.kind,
    offset: shardStart,
    shards: byDisk,
  }));
  const results = outputs.requireIntact();
  writeHeaders(set, results, 0, disks);
  writeTrailers(set, digest, results, set.trailerOffset(digest.length, 0), disks);
  return results;
}

/** Chooses the set, and finds its length. */
function* setAmong(workspace: Workspace, shards: Shards, onDamage: OnDamage): Work<ListedSet> {
  const inputs: MemoryInput[] = [];
  const buffers: Uint8Array[] = [];
  for (const [at, shard] of shards.entries()) {
    if (shard === null || shard === undefined || buffers.includes(shard)) continue;
    buffers.push(checkBytes(shard, `shards[${at}]`));
    inputs.push(new MemoryInput(at, shard, parseDescriptor(workspace, shard, 0)));
  }
  const set = chooseSet(inputs, { list: 'shards', entries: 'buffers' });
  const digest =
    digestAtEnds(set, buffers, 0) ??
    agreedDigest(
      set,
      buffers.flatMap((bytes) => findDescriptors(workspace, bytes, 0)),
    );
  const listed = { set, digest, inputs, batchBytes: BATCH_BYTES.memory, buffers };
  if (digest) return { ...listed, digest };
  // With no trailer left there is no length to make room for. This finds what to report.
  yield* scanInto(listed, 'content', onDamage, undefined);
  throw new ShardwrightError('ERR_IO', 'a shard changed while it was being read; try again');
}

/** Throws unless the content is whole, and has its checksum. */
function* scanInto(
  listed: SetInputs,
  depth: ScanOptions['depth'],
  onDamage: OnDamage,
  targetsFor: ((batch: Batch) => Targets) | undefined,
): Work<void> {
  const scan = new Scan(listed, { depth, onDamage, skipsDescriptors: !onDamage });
  const failure = yield* scan.restoreAll(targetsFor);
  if (onDamage) for (const damage of strangersAmong(scan.candidates)) onDamage(damage);
  if (failure) throw failure;
}
