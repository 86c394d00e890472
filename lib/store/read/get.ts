// get and stat: finds a key's latest version, and streams its bytes.
import { codeOf, messageOf, ShardwrightError } from '../../errors';
import { readableFrom } from '../../io/readable';
import { chunksOf } from '../../shards/open/range';
import { copyOf } from '../../support/bytes';
import { ignore, inTurn, linkedController, UNWANTED } from '../../support/waiting';
import type { DiskArray } from '../array/disk-array';
import type { ObjectDetails, ObjectStream } from '../types';
import { type Commit, type History, isReplaced, notFound } from '../versions/history';
import { lease } from '../versions/leases';
import { listForReading } from '../versions/list-key';
import { folderFor } from '../versions/names';
import { readRecord } from '../versions/read-record';
import { type Content, detailsOf } from '../versions/record';
import { OpenVersion } from './open-version';

/** Each new attempt means that another put has finished meanwhile. */
const MAX_ATTEMPTS = 64;

/** Uses the current version, and starts again if that is replaced in the meantime. */
async function withCurrent<Result>(
  array: DiskArray,
  key: string,
  signal: AbortSignal | undefined,
  use: (history: History, commit: Commit) => Promise<Result>,
): Promise<Result> {
  const troubleSince = array.watchOwnTrouble();
  const list = (): Promise<History> =>
    listForReading(array, folderFor(key), array.forReading(signal));
  for (let attempt = 1, history = await list(); ; attempt++) {
    const commit = history.current;
    if (!commit) throw notFound(key);
    try {
      return await use(history, commit);
    } catch (error) {
      if (codeOf(error) !== 'ERR_UNRECOVERABLE') throw error;
      history = await list();
      if (!isReplaced(commit, history)) throw troubleSince() ?? error;
      if (attempt === MAX_ATTEMPTS) throw replaced(key, error);
    }
  }
}

export function statObject(
  array: DiskArray,
  key: string,
  signal: AbortSignal | undefined,
): Promise<ObjectDetails> {
  return withCurrent(array, key, signal, async ({ folder }, commit) => {
    const { content } = await readRecord(array, folder, commit, signal);
    return detailsOf(commit, key, content as Content);
  });
}

/** `end` is exclusive, and may lie past the object. */
export function getObject(
  array: DiskArray,
  key: string,
  start: number,
  end: number,
  signal: AbortSignal | undefined,
): Promise<ObjectStream> {
  return withCurrent(array, key, signal, (history, commit) =>
    openStream(array, history, commit, start, end, signal),
  );
}

function replaced(key: string, cause: unknown): ShardwrightError {
  const message = `${JSON.stringify(key)} was replaced or deleted while it was being read; get it again`;
  return new ShardwrightError('ERR_REPLACED', message, { cause });
}

/** The first batch is fetched before this resolves, so most failures come before any byte does. */
export async function openStream(
  array: DiskArray,
  history: History,
  commit: Commit,
  start: number,
  end: number,
  signal: AbortSignal | undefined,
): Promise<ObjectStream> {
  const endLease = lease(commit.id);
  const troubleSince = array.watchOwnTrouble();
  let version: OpenVersion | undefined;
  let reading: ReturnType<typeof linkedController> | undefined;
  const release = (): void => {
    reading?.unlink();
    reading?.abort(UNWANTED);
    version?.close();
    endLease();
  };
  try {
    const record = await readRecord(array, history.folder, commit, signal);
    const { key } = record;
    const content = record.content as Content;
    const info = detailsOf(commit, key, content);
    const last = Math.min(end, info.size);
    if (content.bytes || start >= last) {
      const part = content.bytes && start < last ? [copyOf(content.bytes, start, last)] : [];
      release();
      signal?.throwIfAborted();
      return Object.assign(
        readableFrom(() => inTurn(part), signal, ignore),
        { info },
      );
    }

    const { set } = content;
    version = new OpenVersion(array, history, commit, key, content);
    reading = linkedController(signal);
    const inner = reading.signal;
    // A read that is over before this returns has no need to keep its shards from a later put.
    if (set.stripeCount(last) - set.fullStripes(start) > 1) await version.hold(signal);
    const batches = rangeOf(version, start, last, inner);
    const first = await batches.next();

    async function* chunks(): AsyncGenerator<Uint8Array> {
      try {
        for (let next = first; !next.done; next = await batches.next()) yield next.value;
      } catch (error) {
        if (codeOf(error) !== 'ERR_UNRECOVERABLE') throw error;
        const listing = listForReading(array, history.folder, array.forReading(inner));
        const now = await listing.catch(() => history);
        if (now.latest && isReplaced(commit, now)) throw replaced(key, error);
        throw troubleSince() ?? error;
      }
    }
    signal?.throwIfAborted();
    return Object.assign(readableFrom(chunks, signal, release), { info });
  } catch (error) {
    release();
    throw error;
  }
}

async function* rangeOf(
  version: OpenVersion,
  start: number,
  end: number,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const { array, key, diskOf } = version;
  try {
    yield* chunksOf(version.open(), start, end, {
      signal,
      onDamage: (damage) =>
        array.emit('damage', { key, ...damage, source: diskOf[damage.disk as number] ?? null }),
      onRebuild: (blocks) => array.emit('rebuild', { key, blocks }),
    });
  } catch (error) {
    if (codeOf(error) !== 'ERR_CORRUPT') throw error;
    throw new ShardwrightError('ERR_CORRUPT', `${messageOf(error)}; run repair`);
  }
}
