// Content from a stream, shards to streams.
import { checkFunction, checkSignal } from '../../checks';
import { mismatch, ShardwrightError } from '../../errors';
import { discardSink, openSink, type StreamSink } from '../../io/byte-sink';
import { type Chunks, contentFrom, openContent, releaseSource } from '../../io/byte-source';
import type { ByteSink, ByteSource } from '../../io/caller-streams';
import { FailureWatch } from '../../support/waiting';
import { BATCH_BYTES } from '../format/batch';
import { type SetSummary, summarise } from '../format/summary';
import type { StreamOptions } from '../types';
import type { Workspace } from '../workspace';
import { encodeSet } from '../write/encode-set';

/** `prepare` checks the options, here, so that a refusal too lets the source and the writables go. */
export async function encodeToStreams(
  source: ByteSource,
  writables: readonly ByteSink[],
  options: StreamOptions,
  prepare: () => Workspace,
): Promise<SetSummary> {
  const sinks: StreamSink[] = [];
  let chunks: Chunks | undefined;
  try {
    const workspace = prepare();
    const { onProgress } = options;
    checkFunction(onProgress, 'onProgress');
    const set = workspace.newSet(options);
    checkWritables(writables, set.code.disks);
    return await FailureWatch.during(checkSignal(options.signal), async (watch) => {
      chunks = openContent(source, 'source');
      for (const writable of writables)
        sinks.push(openSink(writable, `writables[${sinks.length}]`, watch.fail));
      const content = contentFrom(chunks);
      const batchBytes = BATCH_BYTES.stream;
      const job = { set, content, batchBytes, sinks, mayWriteOnce: true, onProgress };
      const digest = await encodeSet(job, watch);
      await watch.wait(Promise.all(sinks.map((sink) => sink.end())));
      return summarise(set, digest);
    });
  } catch (error) {
    if (!chunks) releaseSource(source);
    for (const sink of sinks) sink.destroy(error);
    if (Array.isArray(writables))
      for (const unopened of writables.slice(sinks.length)) discardSink(unopened, error);
    throw error;
  } finally {
    chunks?.release();
  }
}

function checkWritables(writables: unknown, disks: number): void {
  if (!Array.isArray(writables) || writables.length !== disks) {
    const expected = `an array of ${disks} different streams, one for each disk`;
    throw mismatch('ERR_INVALID_ARGUMENT', 'writables', expected, writables);
  }
  const repeat = writables.findIndex((writable, at) => writables.indexOf(writable) < at);
  if (repeat < 0) return;
  const message = `writables[${repeat}] repeats an earlier one; ${disks} different streams are needed`;
  throw new ShardwrightError('ERR_INVALID_ARGUMENT', message);
}
