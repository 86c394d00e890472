// verify and repair over one key or all: several keys at once, and past any that goes wrong.
import { messageOf } from '../../errors';
import { sharedController } from '../../io/signals';
import type { Health } from '../../shards/health/report';
import { ignore } from '../../support/waiting';
import type { Listening } from '../array/disk-array';
import { tooFewDisks } from '../array/failures';
import { advanceAll, markInSync } from '../membership/epochs';
import { admit, separateCopies } from '../membership/join';
import type { Membership } from '../membership/membership';
import { takeOverMissedWrites } from '../membership/missed-writes';
import type { ObjectReport, ScanProgress, StoreReport } from '../types';
import { type Doubt, type History, notFound } from '../versions/history';
import { listForJudging } from '../versions/list-key';
import { folderFor, folderPrefix, keyOfFolder } from '../versions/names';
import { allHistories } from '../versions/walk';
import {
  examineLatest,
  findOlderVersion,
  type Inspection,
  type Outcome,
  unknowable,
} from './latest';
import { clearExpired, clearLeftovers, clearUnfinished } from './leftovers';
import { type Superseding, supersede } from './supersede';
import { clearTombstones, redateTombstone, ripeTombstone } from './tombstones';

const WORST_FIRST: readonly Health[] = ['unrecoverable', 'damaged', 'healthy'];

export interface Maintenance extends Inspection, Superseding {
  readonly concurrency: number;
  readonly after: string | undefined;
  readonly onProgress: ((progress: ScanProgress) => void) | undefined;
}

export async function maintain(job: Maintenance, key: string | undefined): Promise<StoreReport> {
  const scanning = sharedController(job.signal);
  return new Round({ ...job, signal: job.signal && scanning.signal }, key)
    .run()
    .finally(scanning.unlink);
}

class Round {
  readonly #objects: ObjectReport[] = [];
  readonly #totals = { checked: 0, margin: null as number | null, cleared: 0, recoded: 0 };
  #doubt: Doubt | undefined;
  #advancing: Promise<Membership | undefined> | undefined;
  /** The disks that were not brought up to date in some key. */
  readonly #unmended = new Set<number>();
  /** The highest version of a tombstone that may be cleared. */
  #watermark = 0;
  readonly #listening: Listening;

  constructor(
    private readonly job: Maintenance,
    private readonly key: string | undefined,
  ) {
    this.#listening = job.array.forUpkeep(job.signal);
  }

  async run(): Promise<StoreReport> {
    const { job, key } = this;
    const { array } = job;
    const [objects, totals, listening] = [this.#objects, this.#totals, this.#listening];
    const start = Date.now();
    const before = job.mode === 'repair' ? await this.#admit() : undefined;
    // Only one pass over all keys shows that a disk lacks none.
    const isWholePass = before && key === undefined && job.after === undefined;
    const missed = isWholePass ? await takeOverMissedWrites(array, before, listening) : [];
    await this.#visitAll();
    // What blank disks do not show is not known to be sound, or to be absent.
    if (this.#doubt && !objects.some(({ health }) => health === 'unrecoverable'))
      throw this.#doubt.error;

    if (before && !this.#doubt) {
      const mended = before.members.filter((disk) => isWholePass && !this.#unmended.has(disk));
      await markInSync(array, before, mended, listening);
      await array.remove(missed.filter(({ disk }) => mended.includes(disk)));
      const pass = { start, before, watermark: this.#watermark };
      if (mended.length === array.all.length)
        totals.cleared += await clearTombstones(job, pass, this.#histories(ignore));
      const prefix = key === undefined ? folderPrefix('') : `${folderFor(key)}/`;
      totals.cleared += await clearUnfinished(job, prefix, totals.checked);
    }
    if (key !== undefined && totals.checked + totals.cleared === 0) throw notFound(key);
    const leavesDisksOutOfSync =
      job.after !== undefined && !!before && before.inSync.length < before.members.length;
    return {
      health:
        WORST_FIRST.find((state) => objects.some(({ health }) => health === state)) ?? 'healthy',
      isWhole: !leavesDisksOutOfSync && objects.every(({ isWhole }) => isWhole),
      objects,
      ...totals,
    };
  }

  async #admit(): Promise<Membership> {
    const { array, adopts } = this.job;
    const found = await array.identity.check(this.#listening);
    if (found.isNew && !adopts) return found;
    if (adopts && !found.isNew && found.members.length === 0) {
      const advice =
        "none of the store's disks is here: mount one, or make a new store without the id option";
      throw tooFewDisks('ERR_UNRECOVERABLE', 'answered', 1, found.errors, advice);
    }
    await separateCopies(array, found, this.#listening);
    const admitted = await admit(array, { ...this.#listening, adoptsAll: adopts });
    const isRefused =
      array.settings.blankDisks === 'refuse' || admitted.withState('blank').length === 0;
    if (this.key === undefined || isRefused) return admitted;
    // For one key, the disks that have been given it count as those in sync do.
    const history = await listForJudging(array, folderFor(this.key), this.#listening);
    const adoptsAll = history.current && array.quorums.mayAdmit(history.witnesses);
    return admit(array, { ...this.#listening, adoptsAll });
  }

  readonly #advanceEpoch = (): Promise<Membership | undefined> => {
    this.#advancing ??= advanceAll(this.job.array, 0, this.#listening);
    return this.#advancing;
  };

  readonly #noteDoubt = (doubt: Doubt): void => {
    if (!doubt.isForBlanks) throw doubt.error;
    if (!this.job.adopts) this.#doubt ??= doubt;
  };

  async *#histories(onDoubt: (doubt: Doubt) => void): AsyncGenerator<History> {
    const { array, after, mode } = this.job;
    // A repair lists each key again.
    const listening = { ...this.#listening, checksIndex: mode !== 'repair' };
    if (this.key === undefined) {
      return yield* allHistories(array, {
        ...listening,
        prefix: folderPrefix(''),
        after: after === undefined ? '' : `${folderFor(after)}/`,
        onDoubt,
        onLeftOut: (disk) => this.#unmended.add(disk),
      });
    }
    const history = await listForJudging(array, folderFor(this.key), listening);
    if (history.doubt) onDoubt(history.doubt);
    yield history;
  }

  /** Keys are taken note of in their order, so that a scan can be resumed after any of them. */
  async #visitAll(): Promise<void> {
    const running: Promise<Outcome>[] = [];
    try {
      for await (const history of this.#histories(this.#noteDoubt)) {
        const outcome = this.#visit(history);
        outcome.catch(ignore);
        if (running.push(outcome) >= this.job.concurrency)
          this.#note(await (running.shift() as Promise<Outcome>));
      }
      while (running.length > 0) this.#note(await (running.shift() as Promise<Outcome>));
    } finally {
      await Promise.allSettled(running);
    }
  }

  async #visit(listed: History): Promise<Outcome> {
    const troubleSince = this.job.array.watchOwnTrouble();
    const outcome = await this.#tend(listed).catch((error) => {
      this.job.signal?.throwIfAborted();
      if (this.key !== undefined) throw troubleSince() ?? error;
      return unknowable(listed, messageOf(error));
    });
    const trouble = outcome.report?.health !== 'healthy' && troubleSince();
    if (trouble) throw trouble;
    return outcome;
  }

  async #tend(listed: History): Promise<Outcome> {
    const { job } = this;
    const outcome = await examineLatest(job, listed);
    let { history, report } = outcome;
    if (outcome.isUnknown) return outcome;
    if (report?.health === 'unrecoverable')
      report = { ...report, olderVersion: await findOlderVersion(job, history) };
    if (job.mode !== 'repair') return { ...outcome, report };
    const relics = await clearExpired(job, history);
    // One that is left must stay suspect, unless a later version hides it.
    if (relics < history.expired.length && history.latest?.sequence !== history.highestSequence)
      for (const { disk } of history.expired) this.#unmended.add(disk);
    const cleared = await clearLeftovers(job, history, report, this.#advanceEpoch);
    if (report?.isWhole) await redateTombstone(job, history, report.key);
    // A disk that has joined may stand in for one that is only unmounted.
    const isLostForGood = outcome.isLostForGood && (job.adopts || history.membership.isComplete);
    const changes = report ? await supersede(job, history, report, isLostForGood) : {};
    this.#totals.cleared += relics + cleared;
    if (changes.isRecoded) this.#totals.recoded++;
    return { ...outcome, report: changes.report ?? report };
  }

  #note({ history, report, unmended }: Outcome): void {
    const totals = this.#totals;
    for (const disk of [...history.errors.keys(), ...unmended]) this.#unmended.add(disk);
    if (!report) return;
    const checked = ++totals.checked;
    const margin = report.health === 'unrecoverable' ? 0 : report.margin?.disks;
    if (margin !== undefined) totals.margin = Math.min(margin, totals.margin ?? margin);
    if (this.key !== undefined || report.health !== 'healthy' || !report.isWhole)
      this.#objects.push(report);
    const tombstone = report.isWhole && ripeTombstone(this.job, history);
    if (tombstone) this.#watermark = Math.max(this.#watermark, tombstone.sequence);
    const key = report.key ?? keyOfFolder(history.folder);
    if (key !== undefined) this.job.onProgress?.({ key, checked, report });
  }
}
