// put: shards go first, under a name that nobody reads, and a record then commits them. Short
// content goes in the record, which then is all that is written.
import { randomBytes } from 'node:crypto';
import { isBytes } from '../../checks';
import type { SetId } from '../../engine/batch';
import { ShardwrightError } from '../../errors';
import { type Chunks, contentFrom, wholeIfShort } from '../../io/byte-source';
import type { Sink } from '../../io/types';
import { BATCH_BYTES } from '../../shards/format/batch';
import { idAt } from '../../shards/format/ids';
import type { ShardSet } from '../../shards/format/shard-set';
import { encodeSet } from '../../shards/write/encode-set';
import { FailureWatch, unlessAborted } from '../../support/waiting';
import type { DiskArray } from '../array/disk-array';
import { Uploads } from '../array/uploads';
import { type Membership, samePlace } from '../membership/membership';
import type { ObjectDetails } from '../types';
import { type History, isOn } from '../versions/history';
import type { Labels } from '../versions/labels';
import { folderFor, shardName } from '../versions/names';
import { type Content, detailsOf, digestOf } from '../versions/record';
import {
  commit,
  listForWriting,
  membershipForWriting,
  noQuorum,
  type Proposal,
  shardsRemoved,
} from './commit';

/** A shard of this much content would take up a file system's block on every disk too. */
const MAX_BYTES_IN_RECORD = 4096;
/** After waiting this long for the source, the disks are looked at again before they are written. */
const MEMBERSHIP_MILLISECONDS = 50;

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

export function idJustAfter(id: string): SetId {
  const next = BigInt(`0x${id}`) + 1n + BigInt(randomBytes(6).readUIntBE(0, 6));
  if (next >> 128n)
    throw new ShardwrightError('ERR_UNSUPPORTED', 'its id has no successor; put it again');
  return idAt(Buffer.from(next.toString(16).padStart(32, '0'), 'hex'), 0);
}

/** Writers that were cloned with their randomness draw the same ids, and must not share shards. */
function withUnusedId(set: ShardSet, history: History): ShardSet {
  const { hexId } = set;
  const isUsed = history.shards.has(hexId) || history.commits.some(({ id }) => id === hexId);
  return isUsed ? withUnusedId(set.workspace.newSet({}, idJustAfter(hexId)), history) : set;
}

export async function putObject(array: DiskArray, given: Put): Promise<ObjectDetails> {
  const { key, set, signal } = given;
  let membership = await membershipForWriting(array, signal);
  const started = performance.now();
  const most = Math.min(MAX_BYTES_IN_RECORD, set.full.blockSize);
  const start = await unlessAborted(wholeIfShort(given.chunks, most), signal);
  if (performance.now() - started > MEMBERSHIP_MILLISECONDS)
    membership = await membershipForWriting(array, signal);

  const listening = { ...array.forWriting(signal), membership };
  const history = await listForWriting(array, folderFor(key), listening);
  const put = { ...given, set: withUnusedId(set, history) };
  const proposal = isBytes(start)
    ? propose(put, history, { bytes: start, digest: digestOf(start), ...put.labels }, [])
    : await inShards(array, membership, put, start);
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
  const sequence = put.sequenceAfter(history);
  const version = { sequence, id: put.set.hexId, size: content.digest.length };
  return { history, version, record: { key: put.key, content }, holders };
}

async function inShards(
  array: DiskArray,
  membership: Membership,
  put: Put,
  chunks: Chunks,
): Promise<Proposal> {
  const { set, signal } = put;
  const { members } = membership;
  const { readDeadline } = array.settings;
  const [folder, id, rule] = [folderFor(put.key), set.hexId, array.forWriting(signal)];
  const shards = members.map((disk) => ({ disk, name: shardName(folder, id, disk) }));
  signal?.throwIfAborted();
  const uploads = new Uploads(array, shards, rule, (errors) =>
    noQuorum(array, 'took the write', new Map([...membership.errors, ...errors])),
  );
  try {
    const sinks = array.all.map((disk) => uploads.sinks[members.indexOf(disk)] ?? NOWHERE);
    const job = { set, content: contentFrom(chunks), batchBytes: BATCH_BYTES.fetched, sinks };
    const digest = await FailureWatch.during(signal, (watch) => encodeSet(job, watch));
    const written = await uploads.finish();
    // A disk that has just been given up is not waited for a second time.
    const listening =
      written.length < array.all.length ? { ...rule, patience: readDeadline } : rule;
    let history = await listForWriting(array, folder, { ...listening, membership });
    // A disk that shows its new shard is the one that took it. Any other is identified again.
    if (history.shardsOf(id).length !== array.all.length)
      history = await listForWriting(array, folder, listening);
    // Each new shard went to one disk, so a second disk that shows it is the same place.
    const shared = history.shardsOf(id).find(({ disk, shard }) => disk !== shard);
    if (shared) throw samePlace(shared.disk, shared.shard);
    const kept = written.filter((disk) => membership.isStill(disk, history.membership));
    const lacking = array.all.filter(
      (disk) => !kept.includes(disk) || !isOn(disk, history.shardsOf(id)),
    );
    if (!membership.isWrittenWithout(new Set(lacking))) throw shardsRemoved();
    return propose(put, history, { set, digest, ...put.labels }, kept);
  } catch (error) {
    await uploads.abandon();
    await array.remove(shards);
    throw error;
  }
}
