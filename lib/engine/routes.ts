// A batch block by block: where each is read from and copied to, and which of its sums are taken.
import { ShardwrightError } from '../errors';
import { type BatchJob, CHECKSUM_BYTES, extentOf } from './batch';

/** The same block of successive stripes: `length` bytes at `offset`, and again every `stride`. */
export interface Region {
  readonly bytes: Uint8Array;
  readonly offset: number;
  readonly stride: number;
  readonly length: number;
  readonly hasChecksum: boolean;
}

/**
 * What happens to one block and the padding after it. A source that is absent or short reads as
 * zeros, as does the padding of a block that the program writes. A short target takes what fits.
 */
export interface Route {
  readonly source: Region | undefined;
  readonly target: Region | undefined;
  /** How many of its first bytes continue the content's CRC-64, in the order of the blocks. */
  readonly contentLength: number;
  /** Whether to take its CRC-32C, padding included. */
  readonly isSummed: boolean;
}

export function routesOf(job: BatchJob): Route[] {
  if (job.stripes === 0) return [];
  const { framing, shape, sources, targets } = job;
  const { blockSize, slotBytes, contentBytes } = shape;
  const { disks } = framing.code;
  const stride = (framing.dataRanks.length / disks) * slotBytes;
  const slotIn = (bytes: Uint8Array | undefined, offset: number): Region | undefined =>
    bytes && { bytes, offset, stride, length: extentOf(shape), hasChecksum: slotBytes > blockSize };

  return framing.dataRanks.map((rank, block) => {
    const start = rank * blockSize;
    const length = rank < 0 ? 0 : Math.max(0, Math.min(blockSize, contentBytes - start));
    const partOf = (bytes: Uint8Array | undefined, offset: number): Region | undefined =>
      bytes && length > 0
        ? { bytes, offset: offset + start, stride: contentBytes, length, hasChecksum: false }
        : undefined;
    const source =
      partOf(sources.content, sources.offset) ??
      slotIn(sources.shards[sources.shardOf[block]], sources.offsetOf[block]);
    const target =
      targets &&
      (partOf(targets.content, targets.offset) ??
        slotIn(
          targets.shards?.[block % disks],
          targets.offset + Math.floor(block / disks) * slotBytes,
        ));
    const contentLength = job.contentSum === undefined ? 0 : length;
    return {
      source,
      target,
      contentLength,
      isSummed: !!(source?.hasChecksum || target?.hasChecksum),
    };
  });
}

export function endOf({ offset, stride, length, hasChecksum }: Region, stripes: number): number {
  return offset + (stripes - 1) * stride + length + (hasChecksum ? CHECKSUM_BYTES : 0);
}

/** Throws if a buffer is no longer long enough. See `refuseTakenAway` for why it reads a byte. */
export function refuseLostBuffers(job: BatchJob, routes: readonly Route[] = routesOf(job)): void {
  const { framing, stripes, closesAt, sources, targets } = job;
  const holds = (region: Region | undefined): boolean =>
    !region || region.bytes[endOf(region, stripes) - 1] !== undefined;
  const end = closesAt === undefined ? 0 : framing.trailerOffset(closesAt, framing.trailerCopies);
  const areWhole =
    end === 0 ||
    [...sources.shards, ...(targets?.shards ?? [])].every(
      (shard) => !shard || shard[end - 1] !== undefined,
    );
  if (areWhole && routes.every(({ source, target }) => holds(source) && holds(target))) return;
  throw new ShardwrightError(
    'ERR_INVALID_ARGUMENT',
    'a buffer has lost its memory: it was transferred or resized, so no output can be trusted',
  );
}
