// put: shards go first, under a name that nobody reads, and a record then commits them. Short
// content goes in the record, which then is all that is written.
import { isBytes } from '../../checks';
import { type Chunks, contentFrom, wholeIfShort } from '../../io/byte-source';
import type { Sink } from '../../io/types';
import { BATCH_BYTES } from '../../shards/format/batch';
import type { ShardSet } from '../../shards/format/shard-set';
import { encodeSet } from '../../shards/write/encode-set';
import { FailureWatch, unlessAborted } from '../../support/waiting';
import type { DiskArray } from '../disks/disk-array';
import { type Roster, samePlace } from '../disks/roster';
import type { ObjectDetails } from '../types';
import type { History } from '../versions/history';
import type { Labels } from '../versions/labels';
import { folderFor, shardName } from '../versions/names';
import { type Content, detailsOf, digestOf } from '../versions/record';
import {
  commit,
  isQuorum,
  listForWriting,
  noQuorum,
  type Proposal,
  rosterForWriting,
  shardsRemoved,
  writeRule,
} from './commit';
import { Uploads } from './uploads';

/** A shard of this much content would take up a file system's block on every disk too. */
const MAX_BYTES_IN_RECORD = 4096;
/** After waiting this long for the source, the disks are looked at again before they are written. */
const ROSTER_MILLISECONDS = 50;

export interface Put {
  readonly key: string;
  readonly set: ShardSet;
  readonly chunks: Chunks;
  readonly labels: Labels;
  /** The number of the new version. It may throw, to call the put off. */
  sequenceAfter(history: History): number;
  readonly signal: AbortSignal | undefined;
}

const NOWHERE: Sink = { borrowsChunks: true, write: async () => {} };

export async function putObject(array: DiskArray, put: Put): Promise<ObjectDetails> {
  const { key, set, signal } = put;
  let roster = await rosterForWriting(array, signal);
  const started = performance.now();
  const start = await unlessAborted(
    wholeIfShort(put.chunks, Math.min(MAX_BYTES_IN_RECORD, set.full.blockSize)),
    signal,
  );
  if (performance.now() - started > ROSTER_MILLISECONDS)
    roster = await rosterForWriting(array, signal);

  const proposal = await (isBytes(start)
    ? inRecord(array, roster, put, start)
    : inShards(array, roster, put, start));
  await commit(array, proposal);
  return detailsOf(proposal.version, key, proposal.record.content as Content);
}

function propose(
  put: Put,
  history: History,
  content: Content,
  holders: readonly number[],
): Proposal {
  put.signal?.throwIfAborted();
  const version = {
    sequence: put.sequenceAfter(history),
    id: put.set.hexId,
    size: content.digest.length,
  };
  return { history, version, record: { key: put.key, content }, holders };
}

async function inRecord(
  array: DiskArray,
  roster: Roster,
  put: Put,
  bytes: Uint8Array,
): Promise<Proposal> {
  const history = await listForWriting(array, folderFor(put.key), {
    ...writeRule(array, put.signal),
    roster,
  });
  return propose(put, history, { bytes, digest: digestOf(bytes), ...put.labels }, []);
}

async function inShards(
  array: DiskArray,
  roster: Roster,
  put: Put,
  chunks: Chunks,
): Promise<Proposal> {
  const { set, signal } = put;
  const { members } = roster;
  const { readDeadline } = array.settings;
  const [folder, id, rule] = [folderFor(put.key), set.hexId, writeRule(array, signal)];
  const shards = members.map((disk) => ({ disk, name: shardName(folder, id, disk) }));
  signal?.throwIfAborted();
  const uploads = new Uploads(array, shards, rule, (errors) =>
    noQuorum(array, 'took the write', new Map([...roster.errors, ...errors])),
  );
  try {
    const sinks = array.all.map((disk) => uploads.sinks[members.indexOf(disk)] ?? NOWHERE);
    const job = {
      set,
      content: contentFrom(chunks),
      batchBytes: BATCH_BYTES.fetched,
      sinks,
    };
    const digest = await FailureWatch.during(signal, (watch) => encodeSet(job, watch));
    const written = await uploads.finish();
    // A disk that has just been given up is not waited for a second time.
    const history = await listForWriting(
      array,
      folder,
      written.length < array.all.length ? { ...rule, patience: readDeadline } : rule,
    );
    // Each new shard went to one disk, so a second disk that shows it is the same place.
    const shared = history.shardsOf(id).find(({ disk, shard }) => disk !== shard);
    if (shared) throw samePlace(shared.disk, shared.shard);
    const kept = written.filter((disk) => roster.isStill(disk, history.roster));
    const lacking = array.all.filter(
      (disk) => !kept.includes(disk) || !history.shardsOf(id).some((shard) => shard.disk === disk),
    );
    if (!isQuorum(array, roster, new Set(lacking))) throw shardsRemoved();
    return propose(put, history, { set, digest, ...put.labels }, kept);
  } catch (error) {
    await uploads.abandon();
    await array.remove(shards);
    throw error;
  }
}
