// Writes a set to sinks in one pass, each batch being written while the next is read and coded.
import { checkBytes } from '../../checks';
import { SinkWriter } from '../../io/sink-writer';
import type { ContentReader, Sink } from '../../io/types';
import { nextTurn } from '../../support/host';
import { type FailureWatch, ignore } from '../../support/waiting';
import { batchCapacity } from '../format/batch';
import { writeHeaders, writeTrailers } from '../format/descriptor';
import type { ContentDigest, ShardSet } from '../format/shard-set';
import { runPass } from '../pass';
import { Runner } from '../work';

export interface EncodeJob {
  readonly set: ShardSet;
  readonly content: ContentReader;
  /** One of BATCH_BYTES. */
  readonly batchBytes: number;
  /** One for each disk. */
  readonly sinks: readonly Sink[];
  /** Whether content that is short and ready may go out in one write to each sink. */
  readonly mayWriteOnce?: boolean;
  /** Called with the content bytes written so far. */
  readonly onProgress?: (bytes: number) => void;
}

/** The sets that one coder is writing share this between their batches, down to a stripe each. */
const SHARED_BATCH_BYTES = 2 ** 24;

/** The trailers are written last and only on success, so a set that failed never looks whole. */
export async function encodeSet(job: EncodeJob, watch: FailureWatch): Promise<ContentDigest> {
  const { workspace } = job.set;
  workspace.setsInProgress++;
  try {
    return await writeSet(job, watch);
  } finally {
    workspace.setsInProgress--;
  }
}

async function writeSet(job: EncodeJob, watch: FailureWatch): Promise<ContentDigest> {
  const { set, content, onProgress } = job;
  const { workspace } = set;
  const runner = new Runner(workspace.pace, watch.signal);
  const writer = new SinkWriter(job.sinks, watch);

  let hasHeaders = false;
  const sendHeaders = (): Promise<void> => {
    hasHeaders = true;
    writeHeaders(set, writer.reserve(set.descriptorBytes), 0);
    return writer.send();
  };
  const read = async (length: number): Promise<Uint8Array> => {
    if (!hasHeaders && !job.mayWriteOnce) await sendHeaders();
    const reading = content.read(length);
    // The headers wait only for a source that is ready, so that a sink that fails is soon found out.
    if (!hasHeaders && !(await watch.wait(Promise.race([reading.catch(ignore), nextTurn()]))))
      await sendHeaders();
    return watch.wait(reading);
  };

  // A function of its own, so that no variable keeps the chunks alive while the source is awaited.
  const encode = async (
    bytes: Uint8Array,
    asked: number,
    before: ContentDigest,
  ): Promise<ContentDigest> => {
    const length = before.length + checkBytes(bytes, 'the source').length;
    const isLast = bytes.length < asked;
    const isWhole = isLast && !hasHeaders;
    if (!isWhole && !hasHeaders) await sendHeaders();
    const start = isWhole ? 0 : set.stripeOffset(set.fullStripes(before.length));
    const slotsEnd = set.trailerOffset(length, 0);
    const shards = writer.reserve((isLast ? set.shardBytes(length) : slotsEnd) - start);
    const checksum = (await runner.run(
      runPass({
        layout: set,
        id: set.id,
        executable: set.coder.programs.encoder(),
        batchBytes: job.batchBytes,
        start: before.length,
        end: length,
        contentSum: before.checksum,
        isWhole,
        read: undefined,
        content: bytes,
        written: shards,
        kind: 'new',
      }),
    )) as bigint;
    if (isLast && !isWhole) writeTrailers(set, { length, checksum }, shards, slotsEnd - start);
    await writer.send(length > before.length ? () => onProgress?.(length) : undefined);
    return { length, checksum };
  };

  let digest: ContentDigest = { length: 0, checksum: 0n };
  for (let total = 0; digest.length === total; ) {
    const bytes = Math.min(job.batchBytes, SHARED_BATCH_BYTES / workspace.setsInProgress);
    const asked = batchCapacity(set, bytes) * set.full.contentBytes;
    total += asked;
    digest = await encode(await read(asked), asked, digest);
  }
  content.recycle();
  await writer.finish();
  return digest;
}
