// Writes a set in one pass, with reading, coding and writing overlapped.
import type { Codec } from '../codec/types';
import { Batch, batchCapacity, toChecksum } from './batch';
import { headerFor, trailersFor } from './descriptor';
import { type ContentReader, type Sink, scatter } from './io';
import type { Ending, ShardSet } from './shard-set';
import { allFinished, linkedController, unlessAborted } from './waiting';

/** One batch being read, one being coded and one being written. */
const BATCHES_IN_FLIGHT = 3;

export interface EncodeJob {
  readonly set: ShardSet;
  readonly codec: Codec;
  readonly content: ContentReader;
  /** Only sizes the batches; the content may turn out longer or shorter. */
  readonly expectedLength?: number;
  /** One for each disk. */
  readonly sinks: readonly Sink[];
  readonly signal?: AbortSignal;
  /** Called with the content bytes written so far. */
  readonly onProgress?: (bytes: number) => void;
}

/** The trailers are written last and only on success, so a set that failed never looks whole. */
export async function encodeSet(job: EncodeJob): Promise<Ending> {
  const { set, codec, content, sinks, onProgress } = job;
  // The first failure ends every wait, also for a source or another sink that has stalled.
  const failure = linkedController(job.signal);
  const { signal } = failure;
  const watched = <Value>(promise: Promise<Value>): Promise<Value> => {
    promise.catch((error) => failure.abort(error));
    return promise;
  };
  const writeAll = (chunksFor: (disk: number) => readonly Uint8Array[]): Promise<unknown> => {
    signal.throwIfAborted();
    return unlessAborted(
      Promise.all(sinks.map((sink, disk) => sink.write(chunksFor(disk)))),
      signal,
    );
  };

  const sum = new Uint32Array(2);
  const inFlight: { batch: Batch; written: Promise<unknown> }[] = [];
  let coded: Promise<unknown> = Promise.resolve();
  let written: Promise<unknown> = Promise.resolve();

  const submit = (batch: Batch): void => {
    coded = watched(
      coded.then(async () => {
        await allFinished([
          codec.encodeAsync(batch.blocks(0, batch.count), { signal }),
          batch.digestContent(sum),
        ]);
        await batch.seal(batch.allSlots());
      }),
    );
    written = watched(
      Promise.all([coded, written]).then(async () => {
        await writeAll((disk) => batch.stored(batch.slotsOf(disk)));
        onProgress?.(batch.contentStart + batch.contentBytes);
      }),
    );
    inFlight.push({ batch, written });
  };
  const freeBatch = async (capacity: number): Promise<Batch> => {
    const oldest = inFlight.length === BATCHES_IN_FLIGHT ? inFlight.shift() : undefined;
    await oldest?.written;
    return oldest && oldest.batch.capacity >= capacity ? oldest.batch : new Batch(set, capacity);
  };

  try {
    written = watched(writeAll((disk) => [headerFor(set, disk)]));
    let length = 0;
    const fullCapacity = batchCapacity(set, job.expectedLength);
    // The first batch is a single stripe, so that small content allocates little.
    for (let capacity = 1, isAtEnd = false; !isAtEnd; capacity = fullCapacity) {
      const batch = (await freeBatch(capacity)).reset(set.fullStripes(length), capacity);
      const pieces = batch.content().map(({ bytes }) => bytes);
      const bytesRead = await unlessAborted(content.read(pieces), signal);
      length += bytesRead;
      isAtEnd = bytesRead < batch.contentBytes;
      batch.count = set.fullStripes(bytesRead);
      const shape = set.shortShape(length);
      const rest = Buffer.concat(
        pieces.slice(batch.count * set.dataBlocks.length),
        shape?.contentBytes ?? 0,
      );
      if (batch.count > 0) submit(batch);
      if (!shape) continue;

      const last = (batch.count > 0 ? await freeBatch(1) : batch).reset(
        set.fullStripes(length),
        1,
        shape,
      );
      for (const block of last.blocks(0, 1)) block.fill(0);
      scatter(
        rest,
        last.content().map(({ bytes }) => bytes),
      );
      submit(last);
    }
    await written;
    const ending = { length, checksum: toChecksum(sum) };
    await writeAll((disk) => trailersFor(set, disk, ending));
    return ending;
  } catch (error) {
    failure.abort(error);
    throw signal.reason;
  } finally {
    failure.unlink();
  }
}
