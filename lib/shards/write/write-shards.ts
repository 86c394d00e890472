// Writes some of an existing set's shards again, from header to trailers.
import { range } from '../../algebra/integers';
import type { Targets } from '../../engine/batch';
import { SinkWriter } from '../../io/sink-writer';
import type { Sink } from '../../io/types';
import { FailureWatch } from '../../support/waiting';
import type { Batch } from '../format/batch';
import { writeHeaders, writeTrailers } from '../format/descriptor';
import type { ContentDigest, ShardSet } from '../format/shard-set';

export interface Output {
  readonly disk: number;
  readonly sink: Sink;
}

/** `fillNext` restores the next batch into its targets and returns it, or undefined after the last. */
export function writeShards(
  set: ShardSet,
  digest: ContentDigest,
  outputs: readonly Output[],
  signal: AbortSignal | undefined,
  fillNext: (targetsFor: (batch: Batch) => Targets) => Promise<Batch | undefined>,
): Promise<void> {
  const disks = outputs.map(({ disk }) => disk);
  return FailureWatch.during(signal, async (watch) => {
    const writer = new SinkWriter(
      outputs.map(({ sink }) => sink),
      watch,
    );
    const targetsFor = (batch: Batch): Targets => {
      const chunks = writer.reserve(batch.shardBytes);
      const shards = range(0, set.code.disks).map((disk) => chunks[disks.indexOf(disk)]);
      return { kind: 'new', offset: 0, shards };
    };
    writeHeaders(set, writer.reserve(set.descriptorBytes), 0, disks);
    await writer.send();
    for (let batch = await fillNext(targetsFor); batch; batch = await fillNext(targetsFor)) {
      // A disk may be written twice, where two copies of its shard are damaged.
      const chunks = writer.reserve(batch.shardBytes);
      disks.forEach((disk, at) => {
        if (disks.indexOf(disk) < at) chunks[at].set(chunks[disks.indexOf(disk)]);
      });
      await writer.send();
    }
    writeTrailers(set, digest, writer.reserve(set.trailerCopies * set.descriptorBytes), 0, disks);
    await writer.send();
    await writer.finish();
  });
}
