// Takes the sets that were found one at a time, and reports on each.
import { codeOf } from '../../errors';
import { ignore } from '../../support/waiting';
import type { Damage } from '../health/damage';
import { type Health, reportOf, type SetReport } from '../health/report';
import type { Findings } from '../health/scan';
import {
  type Discovery,
  type FoundSet,
  ignoredAmong,
  isUnplaced,
  type Selection,
} from './discover';
import type { JobOptions } from './job';
import { Listings } from './listings';
import { lostSets } from './lost-sets';
import { type OpenFiles, SetOpener } from './open-set';
import type { Ignored } from './probe';
import { Progress } from './progress';
import { type Move, Spread } from './spread';

/** A shard's index in its set, and its file. */
export interface ShardFile {
  readonly disk: number;
  readonly path: string;
}

/** What was found of a set, and the files that it was found in. */
export interface FileSetReport extends SetReport {
  readonly shards: ShardFile[];
  /** How many folders they lie in, and the loss of how many of those it is sure to survive. */
  readonly folders: { readonly count: number; readonly margin: number };
}

/** An entry for each set, and the files that were meant as shards and belong to none of them. */
export interface Survey<Entry> {
  readonly sets: Entry[];
  readonly ignored: Ignored[];
}

/** A set that could not be finished, and why. */
export interface SetFailure {
  /** Empty if none of its files could be used. Those are then among the `ignored`, and nothing is thrown. */
  readonly id: string;
  readonly name: string;
  readonly error: unknown;
}

/** The options of an operation on any number of sets. */
export interface EachSetOptions extends JobOptions {
  /** Hears of a set that could not be finished. Without it, the first such error is thrown at the end. */
  readonly onFailure?: (failure: SetFailure) => void;
}

/** What the sets of one call share. */
export interface SetsJob {
  readonly discovery: Discovery;
  readonly opener: SetOpener;
  readonly spread: Spread;
  readonly listings: Listings;
  readonly progress: Progress;
  readonly signal: AbortSignal | undefined;
}

/** One set's turn in it. */
export interface SetTurn extends SetsJob {
  readonly found: FoundSet;
  readonly open: OpenFiles;
  /** For an error that leaves the set's entry standing. */
  fail(error: unknown): void;
  /** Takes the content bytes done in the set's first pass. */
  readonly onProgress: (bytes: number) => void;
}

/** These come from the options, so every set would meet them. */
const OPTION_ERRORS: readonly unknown[] = ['ERR_INVALID_ARGUMENT', 'ERR_UNSUPPORTED'];

/** The disks whose only shard an interrupted encode left under a temporary name. */
export function unplacedDisks({ files }: FoundSet): number[] {
  const placed = new Set(
    files.filter((file) => !isUnplaced(file)).map((file) => file.identity?.disk),
  );
  return [...new Set(files.map((file) => file.identity?.disk as number))].filter(
    (disk) => !placed.has(disk),
  );
}

export function shardsOf({ candidates }: Findings): ShardFile[] {
  return candidates
    .flatMap(({ disk, input }) =>
      disk === undefined ? [] : [{ disk, path: input.source as string }],
    )
    .sort((a, b) => a.disk - b.disk);
}

/** Only a set that has all of its shards, each a plain file in its place, is spread anew. */
export function movesFor({ found, spread }: SetTurn, shards: readonly ShardFile[]): Move[] {
  const { disks, tolerance } = found.set.code;
  const isPlain = found.files.every((file) => !file.isLink && !file.copy && !isUnplaced(file));
  return isPlain && new Set(shards.map(({ disk }) => disk)).size === disks
    ? spread.movesFor(shards, tolerance.disks)
    : [];
}

export function fileReportOf(turn: SetTurn, scan: Findings): FileSetReport {
  const { found, spread } = turn;
  const shards = shardsOf(scan);
  const report = reportOf(found.set, scan, [
    ...unplacedDisks(found).map((disk): Damage => ({ kind: 'missing', disk, source: null })),
    ...movesFor(turn, shards).map(
      ({ disk, path }): Damage => ({ kind: 'crowded', disk, source: path }),
    ),
  ]);
  // Rank speaks only of shards that are intact.
  const goesByRank =
    found.set.code.tolerance.proven &&
    !scan.failure &&
    scan.damage.every(({ kind }) => kind === 'missing');
  const folders = spread.foldersOf(
    shards,
    report.margin,
    (disks) => goesByRank && found.set.decodesFrom(disks),
  );
  return { ...report, name: found.name, shards, folders };
}

/** Takes the sets one at a time. What none of them turned out to own is reported as ignored. */
export async function forEachSet<Entry extends FileSetReport>(
  discovery: Discovery,
  options: EachSetOptions & Selection,
  work: (turn: SetTurn) => Promise<Entry>,
): Promise<Survey<Entry>> {
  const { signal, onFailure } = options;
  const job: SetsJob = {
    discovery,
    opener: new SetOpener(discovery),
    spread: await Spread.of(discovery),
    listings: new Listings(),
    progress: new Progress(
      discovery.sets.map(({ digest }) => digest?.length),
      options.onProgress,
    ),
    signal,
  };
  const sets: Entry[] = [];
  const unheard: unknown[] = [];
  for (const found of discovery.sets) {
    const onProgress = job.progress.pass(found.digest?.length);
    const fail = (error: unknown): void => {
      if (signal?.aborted || OPTION_ERRORS.includes(codeOf(error))) throw error;
      if (onFailure) onFailure({ id: found.set.hexId, name: found.name, error });
      else unheard.push(error);
    };
    await job.opener
      .open(found, (open) => work({ ...job, found, open, fail, onProgress }))
      .then((entry) => sets.push(entry), fail);
  }
  if (unheard.length > 0) throw unheard[0];
  const owned = new Set(sets.flatMap(({ shards }) => shards.map(({ path }) => path)));
  const ignored = ignoredAmong(discovery.others, owned);
  for (const lost of options.id ? [] : lostSets(discovery, ignored))
    if ((options.name ?? lost.name) === lost.name) onFailure?.({ id: '', ...lost });
  return { sets, ignored };
}

/** Whether a read of every set, which nobody hears of, finds it in one of these states. */
export async function areAllSets(
  states: readonly Health[],
  discovery: Discovery,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  const { sets } = await forEachSet(discovery, { signal, onFailure: ignore }, async (turn) =>
    fileReportOf(turn, await turn.open.scan('content', { signal }).finish()),
  );
  return sets.filter(({ health }) => states.includes(health)).length === discovery.sets.length;
}
