// One program over a run of stripes, a batch at a time, between content and shards that lie in order
// in memory. All encoding is such a pass, and so is reading where nothing is damaged.
import type { BatchJob, BatchResult, Buffers, SetId, Sources, TargetKind } from '../engine/batch';
import type { Executable } from '../engine/engine';
import { Batch, batchCapacity } from './format/batch';
import type { ShardSet } from './format/shard-set';
import { callFor, type Work } from './work';

export interface Pass {
  /** Only its layout counts, so that a small call need not make a set of its own. */
  readonly layout: ShardSet;
  readonly id: SetId;
  readonly executable: Executable;
  /** One of BATCH_BYTES. */
  readonly batchBytes: number;
  /** The content that it covers, from the start of a stripe. The buffers begin there too. */
  readonly start: number;
  readonly end: number;
  /** The CRC-64 of the content before `start`. */
  readonly contentSum: bigint;
  /** Whether that is all the content, and the shards have their descriptors. */
  readonly isWhole: boolean;
  /** The shards to read, if any. Otherwise the content is read. */
  readonly read: ShardsToRead | undefined;
  readonly content: Uint8Array | undefined;
  /** The shards to write, by disk. */
  readonly written: Buffers | undefined;
  readonly kind: TargetKind;
}

export interface ShardsToRead {
  /** By disk. */
  readonly shards: Buffers;
  /** For each block, its disk if it is to be read, or else -1. */
  readonly diskOf: readonly number[];
}

const NONE: readonly never[] = [];

/** Returns the content's CRC-64 so far; undefined if any of what it read is wrong. */
export function* runPass(pass: Pass): Work<bigint | undefined> {
  let sum = pass.contentSum;
  for (let job = nextJob(pass, undefined, sum); job; job = nextJob(pass, job, sum)) {
    const result = (yield callFor(pass.layout, pass.executable, job)) as BatchResult;
    if (result.faults) return undefined;
    sum = result.contentSum;
  }
  return sum;
}

/** The same without a generator, which would take a tenth of a small call. */
export function runPassNow(pass: Pass): bigint | undefined {
  let sum = pass.contentSum;
  for (let job = nextJob(pass, undefined, sum); job; job = nextJob(pass, job, sum)) {
    const result = pass.executable.runBatch(job);
    if (result.faults) return undefined;
    sum = result.contentSum;
  }
  return sum;
}

function nextJob(pass: Pass, last: BatchJob | undefined, contentSum: bigint): BatchJob | undefined {
  if (last?.closesAt !== undefined) return undefined;
  const { layout, start, end, isWhole, read, content } = pass;
  const from = start === 0 ? 0 : layout.fullStripes(start);
  const to = layout.stripeCount(end);
  const first = last ? last.first + last.stripes : from;
  if (first === to && !isWhole) return undefined;

  const batch =
    first < to
      ? Batch.within(layout, first, batchCapacity(layout, pass.batchBytes), end)
      : new Batch(layout, first, 0);
  // The descriptors go with a lone batch. After several they go by themselves, so that no job for
  // another thread spans whole shards.
  const closes = isWhole && batch.end === to && (first === 0 || first === to);
  const contentAt = batch.contentStart - start;
  const shardAt = batch.shardStart - (isWhole ? 0 : layout.stripeOffset(from));
  const restored = read ? content : undefined;
  return {
    framing: layout,
    id: pass.id,
    shape: batch.shape,
    first,
    stripes: batch.count,
    sources: read
      ? slotsOf(read, batch, shardAt)
      : { content, offset: contentAt, shards: NONE, shardOf: NONE, offsetOf: NONE },
    targets: {
      kind: pass.kind,
      offset: restored ? contentAt : shardAt,
      content: restored,
      shards: pass.written,
    },
    contentSum,
    closesAt: closes ? end : undefined,
  };
}

function slotsOf({ shards, diskOf }: ShardsToRead, { set, shape }: Batch, start: number): Sources {
  const { disks } = set.code;
  const offsetOf = new Array<number>(diskOf.length);
  for (let row = 0, block = 0; block < diskOf.length; row++)
    for (let disk = 0; disk < disks; disk++) offsetOf[block++] = start + row * shape.slotBytes;
  return { content: undefined, offset: 0, shards, shardOf: diskOf, offsetOf };
}
