// Examines a key's latest version, and tells damage apart from a write that is under way.
import { setTimeout as sleep } from 'node:timers/promises';
import { unlessAborted } from '../../support/waiting';
import type { ObjectReport } from '../types';
import { type Commit, type History, isOn, isReplaced } from '../versions/history';
import { lease } from '../versions/leases';
import { listForJudging } from '../versions/list-key';
import { keyOfFolder, labelOf } from '../versions/names';
import { type Examination, type Examined, examine } from './examine';

const MAX_ATTEMPTS = 64;
/** How long a commit that has reached only some disks is taken to be on its way to the rest. */
const COMMIT_MILLISECONDS = 1000;
const POLL_MILLISECONDS = 5;

export interface Inspection extends Pick<Examination, 'array' | 'mode' | 'scrubs' | 'signal'> {
  /** The operator has said that what the blank disks held is gone. */
  readonly adopts: boolean;
}

export interface Outcome extends Omit<Examined, 'report'> {
  readonly history: History;
  /** Undefined if the key has no version. */
  readonly report: ObjectReport | undefined;
  /** The disks show too little of the key to act on. */
  readonly isUnknown?: boolean;
}

/** For a key that could not be examined. */
export function unknowable(history: History, reason: string): Outcome {
  const { folder, latest, errors, heard } = history;
  const report: ObjectReport = {
    key: keyOfFolder(folder) ?? null,
    version: latest ? labelOf(latest) : '',
    isDeleted: false,
    health: 'unrecoverable',
    reason,
    olderVersion: null,
    damage: [],
    staleDisks: [...errors.keys()].sort((a, b) => a - b),
    margin: null,
    repairedDisks: [],
    isWhole: false,
  };
  return { history, report, unmended: heard, isLostForGood: false, isUnknown: true };
}

/** The last version before the latest that is whole. Those before a tombstone were deleted. */
export async function findOlderVersion(job: Inspection, history: History): Promise<string | null> {
  for (const commit of history.commits.slice(1)) {
    if (commit.size === undefined) break;
    const { report } = await examine({ ...job, history, commit, mode: 'deep', scrubs: true });
    if (report.health !== 'unrecoverable') return report.version;
  }
  return null;
}

/** A disk that has paused is asked again, before its silence is reported as damage. */
export async function examineLatest(given: Inspection, listed: History): Promise<Outcome> {
  const { array } = given;
  let job = given;
  for (const end = performance.now() + array.longestPause; ; ) {
    const { pauses } = array;
    const examined = await examineAtRest(job, listed);
    job = afterFinding(job, examined.report);
    const isSound = examined.report?.isWhole !== false;
    if (isSound || array.pauses === pauses || performance.now() >= end) return examined;
  }
}

/** Once bad blocks are found, a retry scrubs too: a cheaper look could miss them and report health. */
function afterFinding(job: Inspection, report: ObjectReport | undefined): Inspection {
  const isHidden =
    report?.health === 'unrecoverable' || report?.damage.some(({ blocks }) => blocks);
  return isHidden ? { ...job, scrubs: true } : job;
}

async function examineAtRest(given: Inspection, listed: History): Promise<Outcome> {
  let job = given;
  const { array, mode, signal } = job;
  // Times matter only where something may be cleared, or a commit may be under way.
  const isTidy =
    listed.current &&
    listed.commits.length === 1 &&
    listed.expired.length === 0 &&
    [...listed.shards.keys()].every((id) => id === listed.latest?.id);
  const needsTimes = mode !== 'repair' || !isTidy;
  const listening = { ...array.forUpkeep(signal), checksIndex: true };
  const relist = (withTimes = needsTimes): Promise<History> =>
    listForJudging(array, listed.folder, { ...listening, needsTimes: withTimes });
  const awaitCommit = async (commit: Commit): Promise<History> => {
    const end = performance.now() + Math.min(COMMIT_MILLISECONDS, 4 * array.settings.readDeadline);
    for (; ; await unlessAborted(sleep(POLL_MILLISECONDS), signal)) {
      const now = await relist(true);
      if (isReplaced(commit, now) || !isUnderWay(now) || performance.now() >= end) return now;
    }
  };
  // A long listing is old by now, and repair must not act on what is no longer so.
  let isFresh = mode === 'repair' || listed.doubt !== undefined;
  let history = isFresh ? await relist() : listed;

  for (let attempt = 1, awaited = ''; ; attempt++) {
    const { doubt } = history;
    if (doubt && !(doubt.isForBlanks && job.adopts))
      return unknowable(history, doubt.error.message);
    const commit = history.latest;
    if (!commit) return { history, report: undefined, unmended: [], isLostForGood: false };
    // A repair that finished a writer's commit for it would report that as damage.
    const isPartial = history.membership.inSync.some((disk) => !isOn(disk, commit.records));
    if (mode === 'repair' && isPartial && commit.id !== awaited && attempt < MAX_ATTEMPTS) {
      [history, awaited] = [await awaitCommit(commit), commit.id];
      continue;
    }
    const endLease = lease(commit.id);
    const examined = await examine({ ...job, history, commit }).finally(endLease);
    const { report } = examined;
    job = afterFinding(job, report);
    const isRefilled =
      report.isWhole &&
      report.repairedDisks.every((disk) => history.membership.views[disk].isBackfilling);
    if (isRefilled || attempt === MAX_ATTEMPTS) return { history, ...examined };

    // What looks like damage may be a write that came in between.
    const now = mode === 'repair' ? await relist() : await awaitCommit(commit);
    const hasWritten = report.repairedDisks.length > 0 && report.health !== 'unrecoverable';
    const hasChanged =
      isReplaced(commit, now) || !isFresh || (!hasWritten && showsMore(now, history));
    if (!hasChanged) return { history, ...examined };
    [history, isFresh] = [now, true];
  }
}

function showsMore(now: History, before: History): boolean {
  const count = (history: History): number =>
    (history.latest?.records.length ?? 0) + history.shardsOf(history.latest?.id ?? '').length;
  return count(now) > count(before);
}

/** Whether the latest commit looks as one does that its writer is still taking to the disks. */
function isUnderWay(history: History): boolean {
  const { id, records } = history.latest as Commit;
  const shards = history.shardsOf(id);
  const isAwaited = (disk: number): boolean =>
    !isOn(disk, records) &&
    (shards.length > 0 ? isOn(disk, shards) : history.membership.isInSync(disk));
  const isYoung = records.some(
    ({ modified }) => Math.abs(Date.now() - modified) < 2 * COMMIT_MILLISECONDS,
  );
  // A writer removes the earlier versions only after its commit.
  const isUntidied = history.commits
    .slice(1)
    .some((older) => older.records.some(({ disk }) => isOn(disk, records)));
  return (isYoung || isUntidied) && history.heard.some(isAwaited);
}
