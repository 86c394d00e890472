// verify and repair over one key or all: several keys at once, and past any that goes wrong.
import { messageOf } from '../../errors';
import { sharedController } from '../../io/signals';
import type { Health } from '../../shards/health/report';
import { ignore } from '../../support/waiting';
import { enrol, separateCopies } from '../disks/enrol';
import { tooFewDisks } from '../disks/failures';
import type { Roster } from '../disks/roster';
import { markSettled, sweepAll } from '../disks/sweep';
import type { ObjectReport, ScanProgress, StoreReport } from '../types';
import { type Doubt, doubtAbout, type History, notFound } from '../versions/history';
import { listForJudging } from '../versions/list-key';
import { folderFor, folderPrefix, keyOfFolder } from '../versions/names';
import { allHistories } from '../versions/walk';
import { Deletions } from './deletions';
import { examineLatest, type Inspection, unknowable } from './latest';
import { type Clearing, clearLeftovers, clearUnfinished } from './leftovers';
import { recode } from './recode';

const WORST_FIRST: readonly Health[] = ['unrecoverable', 'damaged', 'healthy'];

export interface Maintenance extends Inspection, Clearing {
  /** Whether to rewrite the objects that are in another code than the store's. */
  readonly recodes: boolean;
  readonly concurrency: number;
  readonly after: string | undefined;
  readonly onProgress: ((progress: ScanProgress) => void) | undefined;
}

interface Outcome {
  readonly history: History;
  readonly report: ObjectReport | undefined;
  readonly cleared: number;
  readonly isRecoded?: boolean;
}

export async function maintain(job: Maintenance, key: string | undefined): Promise<StoreReport> {
  const scanning = sharedController(job.signal);
  try {
    return await new Round({ ...job, signal: job.signal && scanning.signal }, key).run();
  } finally {
    scanning.unlink();
  }
}

class Round {
  readonly #objects: ObjectReport[] = [];
  #checked = 0;
  #cleared = 0;
  #recoded = 0;
  #doubt: Doubt | undefined;
  #sweeping: Promise<Roster | undefined> | undefined;
  /** The disks that were not brought up to date in some key. */
  readonly #unfinished = new Set<number>();
  readonly #deletions: Deletions;
  readonly #listening;

  constructor(
    private readonly job: Maintenance,
    private readonly key: string | undefined,
  ) {
    const { array, signal } = job;
    this.#listening = { enough: array.readQuorum, patience: array.settings.writeDeadline, signal };
    this.#deletions = new Deletions(array, job.settledBefore, this.#listening);
  }

  async run(): Promise<StoreReport> {
    const { job, key } = this;
    const roster = job.mode === 'repair' ? await this.#enrol() : undefined;
    await this.#visitAll();
    const objects = this.#objects;
    // What blank disks do not show is not known to be sound, or to be absent.
    if (this.#doubt && !objects.some(({ health }) => health === 'unrecoverable'))
      throw this.#doubt.error;

    if (roster && !this.#doubt) {
      if (key === undefined && job.after === undefined) await this.#settle(roster);
      this.#cleared += await this.#deletions.clear();
      this.#cleared += await clearUnfinished(
        job,
        key === undefined ? folderPrefix('') : `${folderFor(key)}/`,
        this.#checked,
      );
    }
    // Only one pass over all keys shows that a disk lacks none.
    const leavesDisksUnsettled =
      job.after !== undefined && !!roster && roster.settled.length < roster.members.length;
    const [checked, cleared] = [this.#checked, this.#cleared];
    if (key !== undefined && checked === 0 && cleared === 0) throw notFound(key);
    const health =
      WORST_FIRST.find((state) => objects.some((object) => object.health === state)) ?? 'healthy';
    return {
      health,
      isWhole: !leavesDisksUnsettled && objects.every(({ isWhole }) => isWhole),
      checked,
      objects,
      cleared,
      recoded: this.#recoded,
    };
  }

  async #enrol(): Promise<Roster> {
    const { array, adopts } = this.job;
    const found = await array.identity.survey(this.#listening);
    if (found.isNew && !adopts) return found;
    if (adopts && !found.isNew && found.members.length === 0) {
      const advice =
        "none of the store's disks is here: mount one, or make a new store without the id option";
      throw tooFewDisks('ERR_UNRECOVERABLE', 'answered', 1, found.errors, advice);
    }
    if (found.withState('duplicate').length > 0)
      await separateCopies(array, found, this.#listening);
    return enrol(array, { ...this.#listening, adoptsAll: adopts });
  }

  readonly #sweep = (): Promise<Roster | undefined> => {
    this.#sweeping ??= sweepAll(this.job.array, 0, this.#listening);
    return this.#sweeping;
  };

  #noteDoubt(doubt: Doubt): void {
    if (!doubt.isForBlanks) throw doubt.error;
    if (!this.job.adopts) this.#doubt ??= doubt;
  }

  async *#histories(): AsyncGenerator<History> {
    const { array, after, signal } = this.job;
    const { patience } = this.#listening;
    if (this.key !== undefined) {
      const history = await listForJudging(array, folderFor(this.key), {
        patience,
        signal,
        needsTimes: true,
      });
      const doubt = doubtAbout(array, history);
      if (doubt) this.#noteDoubt(doubt);
      yield history;
      return;
    }
    yield* allHistories(array, {
      prefix: folderPrefix(''),
      after: after === undefined ? '' : `${folderFor(after)}/`,
      patience,
      needsTimes: false,
      signal,
      onDoubt: (doubt) => this.#noteDoubt(doubt),
      onLeftOut: (disk) => this.#unfinished.add(disk),
    });
  }

  /** Keys are taken note of in their order, so that a scan can be resumed after any of them. */
  async #visitAll(): Promise<void> {
    const running: Promise<Outcome>[] = [];
    try {
      for await (const history of this.#histories()) {
        const outcome = this.#visit(history);
        outcome.catch(ignore);
        if (running.push(outcome) >= this.job.concurrency)
          await this.#note(await (running.shift() as Promise<Outcome>));
      }
      while (running.length > 0) await this.#note(await (running.shift() as Promise<Outcome>));
    } finally {
      await Promise.allSettled(running);
    }
  }

  async #visit(listed: History): Promise<Outcome> {
    const { array, mode, recodes, signal } = this.job;
    const troubleSince = array.watchOwnTrouble();
    let outcome: Outcome;
    try {
      const { history, report, isKnown } = await examineLatest(this.job, listed);
      const cleared =
        mode === 'repair' && isKnown
          ? await clearLeftovers(this.job, history, report, this.#sweep)
          : 0;
      outcome = { history, report, cleared };
      if (recodes && report && isKnown)
        outcome = { ...outcome, ...(await recode(this.job, history, report)) };
    } catch (error) {
      signal?.throwIfAborted();
      if (this.key !== undefined) throw troubleSince() ?? error;
      outcome = { history: listed, report: unknowable(listed, messageOf(error)), cleared: 0 };
    }
    const trouble = outcome.report?.health !== 'healthy' && troubleSince();
    if (trouble) throw trouble;
    return outcome;
  }

  async #note({ history, report, cleared, isRecoded }: Outcome): Promise<void> {
    const { mode, onProgress } = this.job;
    this.#cleared += cleared;
    if (report) this.#checked++;
    if (isRecoded) this.#recoded++;
    if (report && (this.key !== undefined || report.health !== 'healthy' || !report.isWhole))
      this.#objects.push(report);
    if (mode === 'repair') {
      for (const disk of leftWanting(history, report, this.job.scrubs)) this.#unfinished.add(disk);
      if (report?.isDeleted && report.isWhole) this.#cleared += await this.#deletions.add(history);
    }
    const key = report?.key ?? keyOfFolder(history.folder);
    if (report && key !== undefined) onProgress?.({ key, checked: this.#checked, report });
  }

  /** A disk that was there from start to end, and lacks nothing that can be had, counts in full. */
  async #settle(before: Roster): Promise<void> {
    const { array } = this.job;
    const candidates = before.members.filter(
      (disk) => !before.isSettled(disk) && !this.#unfinished.has(disk),
    );
    if (candidates.length === 0) return;
    const after = await array.identity.survey(this.#listening);
    await markSettled(
      array,
      after,
      candidates.filter((disk) => before.isStill(disk, after)),
      this.#listening,
    );
  }
}

/** The disks that a repair of this key should have brought up to date, and did not. */
function leftWanting(
  history: History,
  report: ObjectReport | undefined,
  scrubs: boolean,
): number[] {
  const unheard = [...history.errors.keys()];
  // Whatever a disk lacks of a key that is lost for good, it will never get.
  if (report?.health === 'unrecoverable')
    return unheard.length > 0 ? history.roster.members.slice() : [];
  const stale = report?.staleDisks.filter((disk) => !report.repairedDisks.includes(disk)) ?? [];
  // Bad blocks that a refill has met, and left, are no gap in the disk that it filled.
  const isRefilled =
    !scrubs &&
    report?.damage.every(
      ({ kind, disk }) => kind !== 'missing' || report.repairedDisks.includes(disk as number),
    );
  const lacksShards = report?.isWhole === false && stale.length === 0 && !isRefilled;
  return [...unheard, ...stale, ...(lacksShards ? history.roster.members : [])];
}
