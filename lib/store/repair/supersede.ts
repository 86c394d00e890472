// Writes a stored version again as the key's value: in the store's present code, or in place of a
// later one that is lost.
import { messageOf, ShardwrightError } from '../../errors';
import { openSource } from '../../io/byte-source';
import { toText } from '../../support/bytes';
import { openStream } from '../read/get';
import type { ObjectReport } from '../types';
import { type Commit, type History, isReplaced } from '../versions/history';
import { listForReading } from '../versions/list-key';
import { labelOf } from '../versions/names';
import { readRecord } from '../versions/read-record';
import { idJustAfter, putObject } from '../write/put';
import type { Clearing } from './leftovers';

export interface Superseding extends Clearing {
  /** Whether to rewrite the objects that are in another code than the store's. */
  readonly recodes: boolean;
  readonly rollsBack: boolean;
}

/** Returns what has changed in the outcome of a key that has just been repaired. */
export async function supersede(
  job: Superseding,
  history: History,
  report: ObjectReport,
  isLostForGood: boolean,
): Promise<{ report?: ObjectReport; isRecoded?: boolean }> {
  const { array, signal } = job;
  const { current, commits, folder } = history;
  const older = commits.find((commit) => labelOf(commit) === report.olderVersion);
  if (!current) return {};
  try {
    if (job.rollsBack && older && isLostForGood) {
      await putAgain(job, history, older);
      return { report: { ...report, repairedDisks: array.all, isWhole: true } };
    }
    if (!job.recodes || report.health === 'unrecoverable') return {};
    const { set } = (await readRecord(array, folder, current, signal)).content ?? {};
    if (!set || toText(set.json) === toText(array.settings.layout.json)) return {};
    await putAgain(job, history, current);
    return { isRecoded: true };
  } catch (error) {
    signal?.throwIfAborted();
    const now = await listForReading(array, folder, array.forUpkeep(signal)).catch(() => history);
    if (isReplaced(current, now)) return {};
    const reason = `it could not be ${older ? 'rolled back' : 'recoded'}: ${messageOf(error)}`;
    return { report: { ...report, isWhole: false, reason } };
  }
}

/**
 * With the latest's number and an id that is barely higher, the new version beats that one and no
 * other. So it cannot undo a write that lands meanwhile, whatever the clocks say.
 */
async function putAgain(
  { array, signal }: Clearing,
  history: History,
  source: Commit,
): Promise<void> {
  const latest = history.latest as Commit;
  const set = array.settings.layout.workspace.newSet({}, idJustAfter(latest.id));
  const { key, content } = await readRecord(array, history.folder, source, signal);
  const labels = { contentType: content?.contentType, metadata: content?.metadata };
  const stream = await openStream(array, history, source, 0, Number.POSITIVE_INFINITY, signal);
  const chunks = openSource(stream, 'the object');
  const sequenceAfter = (now: History): number => {
    if (!isReplaced(latest, now)) return latest.sequence;
    throw new ShardwrightError('ERR_REPLACED', 'it was replaced meanwhile');
  };
  await putObject(array, { key, set, chunks, labels, sequenceAfter, signal }).finally(
    chunks.release,
  );
}
