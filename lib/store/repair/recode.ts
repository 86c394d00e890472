// Rewrites an object in the store's present code, as a version that comes just after its own.
import { messageOf, ShardwrightError } from '../../errors';
import { openSource } from '../../io/byte-source';
import { toText } from '../../support/bytes';
import { openStream } from '../read/get';
import type { ObjectReport } from '../types';
import { type Commit, type History, isReplaced } from '../versions/history';
import { listForReading } from '../versions/list-key';
import { readRecord } from '../versions/read-record';
import { idJustAfter, putObject } from '../write/put';
import type { Clearing } from './leftovers';

/** Returns what has changed in the outcome of a key that has just been repaired. */
export async function recode(
  { array, signal }: Clearing,
  listed: History,
  report: ObjectReport,
): Promise<{ report?: ObjectReport; isRecoded?: boolean }> {
  const commit = listed.current;
  if (!commit || report.health === 'unrecoverable' || listed.shardsOf(commit.id).length === 0)
    return {};
  const relist = (): Promise<History> =>
    listForReading(array, listed.folder, array.settings.writeDeadline, signal);
  try {
    return { isRecoded: await rewrite({ array, signal }, listed, commit) };
  } catch (error) {
    signal?.throwIfAborted();
    if (isReplaced(commit, await relist().catch(() => listed))) return {};
    return {
      report: { ...report, isWhole: false, reason: `it could not be recoded: ${messageOf(error)}` },
    };
  }
}

async function rewrite(
  { array, signal }: Omit<Clearing, 'settledBefore'>,
  history: History,
  commit: Commit,
): Promise<boolean> {
  const { key, content } = await readRecord(array, history.folder, commit, signal);
  // With the same number and an id that is barely higher, the new version beats the one that it
  // copies and no other. So it cannot undo a write that lands meanwhile, whatever the clocks say.
  const set = array.settings.layout.workspace.newSet({}, idJustAfter(commit.id));
  if (!content?.set || toText(content.set.json) === toText(set.json)) return false;
  const { contentType, metadata } = content;
  const chunks = openSource(
    await openStream(array, history, commit, 0, Number.POSITIVE_INFINITY, signal),
    'the object',
  );
  const sequenceAfter = (now: History): number => {
    if (isReplaced(commit, now))
      throw new ShardwrightError('ERR_REPLACED', 'it was replaced meanwhile');
    return commit.sequence;
  };
  try {
    await putObject(array, {
      key,
      set,
      chunks,
      labels: { contentType, metadata },
      sequenceAfter,
      signal,
    });
    return true;
  } finally {
    chunks.release();
  }
}
