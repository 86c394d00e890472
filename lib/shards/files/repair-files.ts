// Rewrites the damaged and missing shards of the sets among some files.
import { unlink } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { messageOf } from '../../errors';
import { makeDirectory, writeEachDurably } from '../../io/durable';
import { attempt } from '../../io/file-io';
import { toSystem } from '../../io/paths';
import { lookAt, type Target } from '../../io/pending-file';
import { purposeOf, removeQuietly } from '../../io/temporaries';
import type { Findings } from '../health/scan';
import { withRepair } from '../open/refill';
import { type Repair, type Rewrite, rewritesFor } from '../write/repair';
import {
  type Discovery,
  discover,
  disksOf,
  type FoundSet,
  isUnplaced,
  lacksShards,
  type Selection,
} from './discover';
import {
  type EachSetOptions,
  type FileSetReport,
  fileReportOf,
  forEachSet,
  movesFor,
  type SetTurn,
  type ShardFile,
  type Survey,
  shardsOf,
  unplacedDisks,
} from './each-set';
import { falseSafety } from './false-safety';
import { checkJobOptions, checkPath, checkPaths, type Paths } from './job';
import { Listings } from './listings';
import { Placer, pathOf, TAGGED_NAME_LENGTH } from './placer';
import { nameInPath, probe } from './probe';

/** Options of {@link repairFiles}. */
export interface RepairFilesOptions extends EachSetOptions, Selection {
  /** A folder for the new shards. The damaged ones elsewhere are then left as they are. */
  readonly output?: string;
  /** Replaces a shard of another set that is in a new shard's place, unless that set is here too. */
  readonly force?: boolean;
  /**
   * With `false`, restores only the shards that are missing, and reads only the blocks that those need.
   * Damage elsewhere goes unseen.
   */
  readonly scrub?: boolean;
}

/** The report is of the set as it was found. */
export interface RepairResult extends FileSetReport {
  /** The shards that were made or replaced. */
  readonly written: ShardFile[];
  /** The files that were removed, since their shards were written to emptier folders. */
  readonly moved: ShardFile[];
}

/**
 * Rewrites the damaged and missing shards of the sets among these shard files and folders, byte for
 * byte. A set that cannot be made whole is mended as far as it can be: see each one's `health`.
 * @throws as {@link verifyFiles} does; `ERR_EXISTS` or `ERR_IO` if a shard cannot be written, once
 * the others have been.
 */
export async function repairFiles(
  where: Paths,
  options: RepairFilesOptions = {},
): Promise<Survey<RepairResult>> {
  checkJobOptions(options, ['output', 'force', 'scrub', 'name', 'id', 'onFailure']);
  const paths = checkPaths(where, 'paths');
  const { output } = options;
  if (output !== undefined) checkPath(output, 'output');
  // What an earlier run put in the output folder counts, but other sets there are not ours to mend.
  const given = await discover(paths, options);
  const more = [
    ...(await shardsBeside(given)),
    ...(output && (await lookAt(output)) ? [output] : []),
  ];
  const discovery = more.length > 0 ? await discover([...paths, ...more], options) : given;
  const keys = new Set(given.sets.map(({ set }) => set.key));
  const sets = discovery.sets.filter(({ set }) => keys.has(set.key));

  const survey = await forEachSet(
    { ...discovery, sets: sets.length === keys.size ? sets : given.sets },
    options,
    (turn) => {
      const scrubs = options.scrub !== false || !seemsOnlyToLackShards(turn);
      const { open, signal, onProgress } = turn;
      return withRepair(open, scrubs, { signal, onProgress }, (repair) =>
        repairSet(turn, repair, options),
      );
    },
  );
  const replaced = new Set(survey.sets.flatMap(({ written }) => written.map(({ path }) => path)));
  return { ...survey, ignored: survey.ignored.filter(({ source }) => !replaced.has(source)) };
}

/** False if the files show at a glance that more is wrong than that some are missing. */
function seemsOnlyToLackShards({ found, open }: SetTurn): boolean {
  const { set, digest, files, name } = found;
  const size = digest && set.shardBytes(digest.length);
  return (
    disksOf(found).size === files.length &&
    files.every((file) => file.stats?.size === size && !isUnplaced(file)) &&
    open.inputs.slice(files.length).every(({ source }) => nameInPath(source) !== name)
  );
}

/** A shard that lies beside the named files is not missing, and must not be written a second time. */
async function shardsBeside({ sets, directories }: Discovery): Promise<string[]> {
  const searched = new Set(directories.map((folder) => resolve(folder)));
  const listings = new Listings();
  const beside: string[] = [];
  for (const found of sets.filter(lacksShards)) {
    const folders = found.files
      .map(({ path }) => dirname(path))
      .filter((folder) => !searched.has(resolve(folder)));
    for (const name of new Set([found.name, found.name.slice(0, TAGGED_NAME_LENGTH)])) {
      for (const path of await listings.shardsNamed(folders, name))
        if ((await probe(found.set.workspace, path)).identity?.set.key === found.set.key)
          beside.push(path);
    }
  }
  return beside;
}

interface NewShard {
  readonly disk: number;
  readonly target: Target;
  /** The file that it takes the place of, in another folder. */
  readonly movedFrom?: string;
}

/** A shard for which no place can be found is left out, and does not stop the others. */
async function plan(
  turn: SetTurn,
  survey: Findings,
  placer: Placer,
  { output, onWarning }: RepairFilesOptions,
  failures: unknown[],
): Promise<NewShard[]> {
  const moves = survey.contentMatches && !output ? movesFor(turn, shardsOf(survey)) : [];
  const planned: NewShard[] = [];
  const add = (disk: number, placing: Promise<Target>, movedFrom?: string): Promise<unknown> =>
    placing.then(
      (target) => planned.push({ disk, target, movedFrom }),
      (error) => failures.push(error),
    );
  for (const { disk, path, to } of moves) {
    if (turn.discovery.absent.includes(to))
      onWarning?.(`${path} stays crowded until ${to} is back, or is no longer named`);
    else await add(disk, placer.targetIn(to, disk), path);
  }
  for (const rewrite of neededRewrites(turn.found, survey, output))
    await add(rewrite.disk, placer.targetFor(rewrite));
  return planned;
}

async function repairSet(
  turn: SetTurn,
  repair: Repair,
  options: RepairFilesOptions,
): Promise<RepairResult> {
  const { found, open, listings, progress } = turn;
  const { signal, output, onWarning } = options;
  const survey = repair.findings;
  const placer = new Placer(turn, survey, options);
  const failures: unknown[] = [];
  let planned = await plan(turn, survey, placer, options, failures);

  const folders = [...placer.folders, ...planned.map(({ target }) => dirname(target.path))];
  await removeQuietly(await listings.leftovers(folders, found.name, ['repairing']));
  if (planned.length > 0) {
    if (output) await makeDirectory(output, onWarning);
    progress.foresee(survey.digest?.length);
    const onProgress = progress.pass(survey.digest?.length);
    const durable = { name: found.name, purpose: 'repairing', signal, onWarning } as const;
    const errors = await writeEachDurably(
      planned.map(({ target }) => target),
      durable,
      async (sinks) => {
        const outputs = planned.map(({ disk }, at) => ({ disk, sink: sinks[at] }));
        await repair.write(outputs, { signal, onProgress });
        // Windows replaces no file that is open.
        await Promise.all(open.inputs.map((input) => input.close()));
      },
    );
    planned = planned.filter((_, at) => !errors.has(at));
    failures.push(...errors.values());
  }
  if (failures.length > 0 && planned.length === 0) throw failures[0];
  for (const failure of failures) turn.fail(failure);

  const moved: ShardFile[] = [];
  for (const { disk, movedFrom: path } of planned) {
    if (path === undefined) continue;
    await attempt('remove', path, unlink(toSystem(path))).then(
      () => moved.push({ disk, path }),
      (error) => onWarning?.(`${messageOf(error)}; it is now a second copy`),
    );
  }
  if (survey.contentMatches && !output && failures.length === 0)
    await removeQuietly(found.files.filter(isUnplaced).map(({ path }) => path));

  const written = planned.map(({ disk, target }) => ({ disk, path: target.path }));
  const report = fileReportOf(turn, survey);
  // The shards of a folder that is gone may now crowd the others.
  const hasGathered = !survey.failure && survey.missingDisks.length > 0;
  const warning =
    hasGathered &&
    (await falseSafety(
      open.set.coder.codec,
      [...report.shards, ...written],
      turn.discovery.absent.length > 0,
    ));
  if (warning) onWarning?.(warning);
  return { ...report, written, moved };
}

function neededRewrites(found: FoundSet, survey: Findings, output: string | undefined): Rewrite[] {
  const unplaced = survey.contentMatches
    ? unplacedDisks(found).map((disk) => ({ disk, replaces: undefined }))
    : [];
  const all = [
    ...rewritesFor(survey).filter((rewrite) => !purposeOf(pathOf(rewrite) ?? '')),
    ...unplaced,
  ];
  if (!output) return all;

  // One good copy of each shard is the aim, and it goes to the output folder.
  const isInOutput = (rewrite: Rewrite): boolean =>
    resolve(dirname(pathOf(rewrite) ?? '')) === resolve(output) && !!rewrite.replaces;
  const hasGoodCopy = (disk: number): boolean =>
    survey.candidates.some(
      (candidate) =>
        candidate.disk === disk &&
        !purposeOf(candidate.input.source as string) &&
        !all.some(({ replaces }) => replaces === candidate),
    );
  const elsewhere = all.filter((rewrite) => !isInOutput(rewrite)).map(({ disk }) => disk);
  const inOutput = all.filter(isInOutput);
  const fresh = [...new Set(elsewhere)].filter(
    (disk) => !hasGoodCopy(disk) && !inOutput.some((rewrite) => rewrite.disk === disk),
  );
  return [...inOutput, ...fresh.map((disk) => ({ disk, replaces: undefined }))];
}
