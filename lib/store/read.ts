import { range } from '../algebra/integers';
import { codeOf, ShardwrightError } from '../errors';
import { Batch, batchCapacity, toChecksum } from '../shards/batch';
import { copiesOf, readableFrom } from '../shards/output';
import { ignore, linkedController } from '../shards/waiting';
import type { DiskArray } from './disk-array';
import { Fetch } from './fetch';
import { type Commit, type History, listForReading, notFound } from './history';
import { lease } from './leases';
import { folderFor, infoOf, labelOf } from './names';
import { OpenVersion } from './open-version';
import { readRecord } from './read-record';
import type { VersionRecord } from './record';
import type { ObjectStream } from './types';

/** Each new attempt means that another put has finished meanwhile. */
const MAX_ATTEMPTS = 64;

/** `end` is exclusive, and may lie past the object. */
export async function getObject(
  array: DiskArray,
  key: string,
  start: number,
  end: number,
  signal: AbortSignal | undefined,
): Promise<ObjectStream> {
  const list = (): Promise<History> =>
    listForReading(array, folderFor(key), array.settings.readDeadline, signal);
  for (let attempt = 1, history = await list(); ; attempt++) {
    const commit = history.current;
    if (!commit) throw notFound(key);
    try {
      return await openStream(array, history, commit, start, end, signal);
    } catch (error) {
      if (codeOf(error) !== 'ERR_UNRECOVERABLE') throw error;
      history = await list();
      if (!isReplaced(commit, history)) throw error;
      if (attempt === MAX_ATTEMPTS) throw replaced(key, error);
    }
  }
}

export function isReplaced(commit: Commit, now: History): boolean {
  return !now.latest || labelOf(now.latest) !== labelOf(commit);
}

function replaced(key: string, cause: unknown): ShardwrightError {
  const message = `${JSON.stringify(key)} was replaced or deleted while it was being read; get it again`;
  return new ShardwrightError('ERR_REPLACED', message, { cause });
}

/** The first batch is fetched before this resolves, so most failures come before any byte does. */
async function openStream(
  array: DiskArray,
  history: History,
  commit: Commit,
  start: number,
  end: number,
  signal: AbortSignal | undefined,
): Promise<ObjectStream> {
  const endLease = lease(commit.id);
  const reading = linkedController(signal);
  let version: OpenVersion | undefined;
  const release = (): void => {
    reading.unlink();
    reading.abort();
    version?.close();
    endLease();
  };
  try {
    const { key, content } = await readRecord(array, history.folder, commit, signal);
    const { set, ending } = content as NonNullable<VersionRecord['content']>;
    version = new OpenVersion(array, history, commit, key, set, ending);
    await version.hold(signal);
    const batches = piecesOf(version, start, Math.min(end, ending.length), reading.signal);
    const first = await batches.next();

    async function* chunks(): AsyncGenerator<Buffer> {
      try {
        for (let next = first; !next.done; next = await batches.next()) yield* copiesOf(next.value);
      } catch (error) {
        if (codeOf(error) !== 'ERR_UNRECOVERABLE') throw error;
        const now = await listForReading(
          array,
          history.folder,
          array.settings.readDeadline,
          reading.signal,
        ).catch(() => history);
        throw now.latest && isReplaced(commit, now) ? replaced(key, error) : error;
      }
    }
    signal?.throwIfAborted();
    return Object.assign(readableFrom(chunks, signal, release), { info: infoOf(key, commit) });
  } catch (error) {
    release();
    throw error;
  }
}

/** The bytes from `start` to `end`, a batch at a time, with the next batch already on its way. */
async function* piecesOf(
  version: OpenVersion,
  start: number,
  end: number,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array[]> {
  if (start >= end) return;
  const { set, ending } = version;
  const [firstStripe, stripeEnd] = [set.fullStripes(start), set.stripeCount(end)];
  const capacity = Math.min(batchCapacity(set), stripeEnd - firstStripe);
  const pair: Batch[] = [];

  const fetch = async (
    stripe: number,
    turn: number,
  ): Promise<{ batch: Batch; pieces: Uint8Array[] }> => {
    pair[turn] ??= new Batch(set, capacity);
    const batch = pair[turn].resetWithin(stripe, stripeEnd, ending.length);
    const wanted = range(0, batch.count).map((): number[] => []);
    const pieces: Uint8Array[] = [];
    let position = batch.contentStart;
    for (const { slot, bytes } of batch.content()) {
      if (position < end && position + bytes.length > start) {
        wanted[Math.floor(slot / set.blockCount)].push(slot % set.blockCount);
        pieces.push(bytes.subarray(Math.max(0, start - position), end - position));
      }
      position += bytes.length;
    }
    await new Fetch(version, batch, wanted).run(signal);
    return { batch, pieces };
  };

  const isWhole = start === 0 && end === ending.length;
  const sum = new Uint32Array(2);
  for (
    let turn = 1, coming: ReturnType<typeof fetch> | undefined = fetch(firstStripe, 0);
    coming;
    turn = 1 - turn
  ) {
    const { batch, pieces }: Awaited<ReturnType<typeof fetch>> = await coming;
    coming =
      batch.first + batch.count < stripeEnd ? fetch(batch.first + batch.count, turn) : undefined;
    coming?.catch(ignore);
    if (isWhole) await batch.digestContent(sum);
    if (isWhole && !coming && toChecksum(sum) !== ending.checksum) {
      throw new ShardwrightError(
        'ERR_CORRUPT',
        `${JSON.stringify(version.key)} does not match its checksum; run repair`,
      );
    }
    yield pieces;
  }
}
