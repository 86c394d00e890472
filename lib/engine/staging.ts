// Where a caller could take memory away from under another thread, that thread works on a copy.
import { viewOf } from '../support/bytes';
import type { BatchJob } from './batch';
import { isSafeToLend } from './memory';
import { giveBack, takeMemory } from './pool';
import { endOf, routesOf } from './routes';

/** The part of a buffer that a job touches, and its copy. */
interface Staged {
  readonly start: number;
  readonly part: Uint8Array;
  readonly copy: Uint8Array;
  readonly memory: Uint8Array;
}

function stage(bytes: Uint8Array, start: number, end: number): Staged {
  const part = viewOf(bytes, start, end);
  const memory = takeMemory(part.length);
  const copy = memory.subarray(0, part.length);
  return { start, part, copy, memory };
}

/** The part of each buffer that the job reads. A job that closes has descriptors at both ends. */
function stageSources(job: BatchJob): Map<Uint8Array | undefined, Staged> {
  const extents = new Map<Uint8Array, [start: number, end: number]>();
  for (const { source } of routesOf(job)) {
    if (!source) continue;
    const [start, end] = extents.get(source.bytes) ?? [source.offset, 0];
    const reach = endOf(source, job.stripes);
    extents.set(source.bytes, [Math.min(start, source.offset), Math.max(end, reach)]);
  }
  if (job.closesAt !== undefined)
    for (const shard of job.sources.shards) if (shard) extents.set(shard, [0, shard.length]);
  return new Map(Array.from(extents, ([bytes, extent]) => [bytes, stage(bytes, ...extent)]));
}

/** Every byte of these parts is written. */
function stageTargets(job: BatchJob): Map<Uint8Array | undefined, Staged> {
  const { framing, shape, stripes, closesAt } = job;
  const { offset = 0, content, shards = [] } = job.targets ?? {};
  const staged = new Map<Uint8Array | undefined, Staged>();
  if (content) staged.set(content, stage(content, offset, offset + stripes * shape.contentBytes));
  const rows = (stripes * framing.dataRanks.length) / framing.code.disks;
  for (const shard of shards) {
    if (!shard) continue;
    const [start, end] =
      closesAt === undefined
        ? [offset, offset + rows * shape.slotBytes]
        : [0, framing.trailerOffset(closesAt, framing.trailerCopies)];
    staged.set(shard, stage(shard, start, end));
  }
  return staged;
}

/** Calls `run` with the same job on memory that is safe to lend, and copies its targets back. */
export async function withLendableMemory(
  job: BatchJob,
  pinsMemory: boolean,
  run: (lendable: BatchJob) => Promise<unknown>,
): Promise<void> {
  const areSafe = (...buffers: (Uint8Array | undefined)[]): boolean =>
    buffers.every((bytes) => !bytes || isSafeToLend(bytes, pinsMemory));
  let { sources, targets } = job;

  const { content, offset, shards, shardOf, offsetOf } = sources;
  const read =
    areSafe(content) && shards.every((shard) => areSafe(shard)) ? undefined : stageSources(job);
  if (read) {
    for (const { copy, part } of read.values()) copy.set(part);
    const startOf = (bytes: Uint8Array | undefined): number => read.get(bytes)?.start ?? 0;
    sources = {
      content: read.get(content)?.copy,
      offset: offset - startOf(content),
      shards: shards.map((shard) => read.get(shard)?.copy),
      shardOf,
      offsetOf: offsetOf.map((at, block) => at - startOf(shards[shardOf[block]])),
    };
  }

  const isReachable = targets && targets.kind !== 'new';
  const written =
    isReachable && !areSafe(targets?.content, ...(targets?.shards ?? []))
      ? stageTargets(job)
      : undefined;
  if (targets && written) {
    const [{ start = 0 } = {}] = written.values();
    targets = {
      kind: 'cached',
      offset: targets.offset - start,
      content: written.get(targets.content)?.copy,
      shards: targets.shards?.map((shard) => written.get(shard)?.copy),
    };
  }

  await run({ ...job, sources, targets });
  for (const { part, copy } of written?.values() ?? [])
    if (part[copy.length - 1] !== undefined) part.set(copy);
  for (const { memory } of [...(read?.values() ?? []), ...(written?.values() ?? [])])
    giveBack(memory);
}
