// Some of an open set's shards again, from only the blocks that the plan reads.
import { ascending, union } from '../../algebra/integers';
import { blocksOnDisks } from '../../codes/code';
import { uninitialisedBytes } from '../../engine/memory';
import { codeOf } from '../../errors';
import { writeHeaders, writeTrailers } from '../format/descriptor';
import type { ContentDigest } from '../format/shard-set';
import type { OpenSet } from './open-set';
import { type Reading, StripeReader } from './stripe-reader';

type Rebuilding = Pick<Reading, 'onDamage' | 'signal'>;

/** The shards themselves are read only as a last resort, since they may be what is wrong. */
export function readerOfShards(
  open: OpenSet,
  disks: readonly number[],
  { onDamage, signal }: Rebuilding,
): StripeReader {
  const { code, dataBlocks, blockCount, coder } = open.set;
  const written = blocksOnDisks(code, ascending(new Set(disks)));
  const lost = union(written, blocksOnDisks(code, open.missingDisks));
  const readsFor = (wanted: readonly number[]): number => {
    try {
      return coder.codec.plan(lost, wanted).reads.length;
    } catch (error) {
      if (codeOf(error) === 'ERR_UNRECOVERABLE') return blockCount;
      throw error;
    }
  };
  const reads = readsFor(written);
  const withData = union(written, dataBlocks);
  // The content's checksum is checked wherever that costs no read.
  const isSummed = reads >= dataBlocks.length && readsFor(withData) <= reads && reads < blockCount;
  const wanted = isSummed ? withData : written;
  return new StripeReader(open, {
    start: 0,
    end: (open.digest as ContentDigest).length,
    // A batch takes only the memory of what is read, so a cheap plan can afford longer reads.
    batchBytes: (open.batchBytes * blockCount) / (reads + written.length),
    isSummed,
    wantedIn: () => wanted,
    avoided: disks,
    reportsFailures: true,
    onDamage,
    signal,
  });
}

/** One shard from its header to its trailers. Those come last, and only if all went well. */
export async function* chunksOfShard(
  open: OpenSet,
  disk: number,
  rebuilding: Rebuilding,
): AsyncGenerator<Uint8Array> {
  const { set } = open;
  const reader = readerOfShards(open, [disk], rebuilding);
  const header = uninitialisedBytes(set.descriptorBytes);
  writeHeaders(set, [header], 0, [disk]);
  yield header;

  while (!reader.isOver) {
    const shards = new Array<Uint8Array>(set.code.disks);
    await reader.next(({ shardBytes }) => {
      shards[disk] = uninitialisedBytes(shardBytes);
      return { kind: 'new', offset: 0, shards };
    });
    yield shards[disk];
  }

  const trailers = uninitialisedBytes(set.trailerCopies * set.descriptorBytes);
  writeTrailers(set, open.digest as ContentDigest, [trailers], 0, [disk]);
  yield trailers;
}
