import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { ShardwrightError } from '../../errors';
import { type Rewrite, rewritesFor, writeShards } from '../repair';
import type { OpenSet, Scan } from '../scan';
import {
  type Discovery,
  discover,
  disksOf,
  type FoundSet,
  isUnplaced,
  type Selection,
} from './discover';
import { lookAt, makeDirectory, type Target, writeDurably } from './durable';
import { attempt } from './file-io';
import { type JobOptions, modeFrom } from './job';
import { nameInPath, probe, shardFileName } from './probe';
import { findLeftovers, purposeOf, removeQuietly } from './temporaries';
import {
  type FileSetReport,
  fileReportOf,
  forEachSet,
  type ShardFile,
  type Survey,
  startScan,
  unplacedDisks,
} from './verify-files';

/** So many characters of any script leave room for the tag in a file name. */
const TAGGED_NAME_LENGTH = 56;

export interface RepairFilesOptions extends JobOptions, Selection {
  /** A folder for the new shards. The damaged ones elsewhere are then left as they are. */
  readonly output?: string;
}

/** The report is of the set as it was found. */
export interface RepairResult extends FileSetReport {
  readonly written: ShardFile[];
}

export async function repairFiles(
  paths: readonly string[],
  options: RepairFilesOptions,
): Promise<Survey<RepairResult>> {
  const { output } = options;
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
    (found, open) => repairSet(found, open, discovery, options),
  );
  const replaced = new Set(survey.sets.flatMap(({ written }) => written.map(({ path }) => path)));
  return { ...survey, ignored: survey.ignored.filter(({ source }) => !replaced.has(source)) };
}

/** A shard that lies beside the named files is not missing, and must not be written a second time. */
async function shardsBeside({ sets, directories }: Discovery): Promise<string[]> {
  const searched = new Set(directories.map((folder) => resolve(folder)));
  const beside: string[] = [];
  for (const found of sets.filter((each) => disksOf(each).size < each.set.code.disks)) {
    const names = [found.name, found.name.slice(0, TAGGED_NAME_LENGTH)];
    for (const folder of new Set(found.files.map(({ path }) => dirname(path)))) {
      if (searched.has(resolve(folder))) continue;
      for (const entry of await readdir(folder).catch(() => [])) {
        if (!names.includes(nameInPath(entry) ?? '')) continue;
        const path = join(folder, entry);
        if ((await probe(path)).identity?.set.key === found.set.key) beside.push(path);
      }
    }
  }
  return beside;
}

async function repairSet(
  found: FoundSet,
  open: OpenSet,
  discovery: Discovery,
  options: RepairFilesOptions,
): Promise<RepairResult> {
  const { signal, output, onProgress } = options;
  const survey = await startScan(open, 'content', options).finish();
  const rewrites = neededRewrites(found, survey, output);
  const placer = new Placer(found, survey, discovery.directories, options);
  const targets: Target[] = [];
  for (const rewrite of rewrites) targets.push(await placer.targetFor(rewrite));

  const folders = [...placer.folders, ...targets.map(({ path }) => dirname(path))];
  await removeQuietly(await findLeftovers(folders, found.name, ['repairing']));
  if (targets.length > 0) {
    if (output) await makeDirectory(output);
    await writeDurably(targets, { name: found.name, purpose: 'repairing', signal }, (sinks) => {
      const outputs = rewrites.map(({ disk }, at) => ({ disk, sink: sinks[at] }));
      return writeShards(open, survey, outputs, {
        signal,
        onProgress: (bytes) => onProgress?.(bytes, survey.ending?.length),
      });
    });
  }
  if (survey.contentMatches && !output)
    await removeQuietly(found.files.filter(isUnplaced).map(({ path }) => path));

  const written = rewrites.map(({ disk }, at) => ({ disk, path: targets[at].path }));
  return { ...fileReportOf(found, survey), written };
}

function pathOf({ replaces }: Rewrite): string | undefined {
  return replaces?.input.source as string | undefined;
}

function neededRewrites(found: FoundSet, survey: Scan, output: string | undefined): Rewrite[] {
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
    survey.members.some(
      (member) =>
        member.disk === disk &&
        !purposeOf(member.input.source as string) &&
        !all.some(({ replaces }) => replaces === member),
    );
  const elsewhere = all.filter((rewrite) => !isInOutput(rewrite)).map(({ disk }) => disk);
  const inOutput = all.filter(isInOutput);
  const fresh = [...new Set(elsewhere)].filter(
    (disk) => !hasGoodCopy(disk) && !inOutput.some((rewrite) => rewrite.disk === disk),
  );
  return [...inOutput, ...fresh.map((disk) => ({ disk, replaces: undefined }))];
}

/** Decides where each new shard goes, and never onto anything that may be of value. */
class Placer {
  readonly folders: string[];
  readonly #shardsIn = new Map<string, number>();
  readonly #members: Set<string>;

  constructor(
    private readonly found: FoundSet,
    private readonly survey: Scan,
    directories: readonly string[],
    private readonly options: RepairFilesOptions,
  ) {
    const paths = survey.members
      .filter(({ disk }) => disk !== undefined)
      .map(({ input }) => input.source as string);
    this.#members = new Set(paths.map((path) => resolve(path)));
    const byPlace = new Map(
      [...directories, ...paths.map(dirname)].map((folder) => [resolve(folder), folder]),
    );
    this.folders = [...byPlace.values()];
    for (const path of paths) if (!purposeOf(path)) this.#count(dirname(path));
  }

  async targetFor(rewrite: Rewrite): Promise<Target> {
    const { set, name, files } = this.found;
    const damaged = pathOf(rewrite);
    if (damaged) {
      // Through any link, so that the shard stays on the disk that it was put on.
      const path = (await lookAt(damaged))?.isSymbolicLink()
        ? await attempt('read', damaged, realpath(damaged))
        : damaged;
      const stats = await attempt('read', path, stat(path));
      return { path, replaces: true, mode: stats.mode & 0o777, owner: stats };
    }

    const folder = await this.#folderFor(rewrite.disk);
    const mode = modeFrom(files[0].stats);
    const names = [
      shardFileName(name, rewrite.disk),
      shardFileName(name.slice(0, TAGGED_NAME_LENGTH), rewrite.disk, set.id.toString('hex', 0, 4)),
    ];
    for (const candidate of names.filter(
      (entry) => basename(entry) === entry && Buffer.byteLength(entry) <= 255,
    )) {
      const path = join(folder, candidate);
      const stats = await lookAt(path);
      if (!stats || (stats.isFile() && (await this.#isExpendable(path))))
        return { path, replaces: !!stats, mode };
    }
    throw new ShardwrightError(
      'ERR_EXISTS',
      `${join(folder, names[0])} is taken by something else; move it, or name another folder with --output`,
    );
  }

  /** Where the shard's remains lie, else where the fewest of the set are: that keeps them spread. */
  async #folderFor(disk: number): Promise<string> {
    if (this.options.output) return this.options.output;
    const unplaced = this.found.files.find((file) => file.identity?.disk === disk);
    let folder = unplaced && dirname(unplaced.path);
    for (const candidate of this.folders) {
      const path = join(candidate, shardFileName(this.found.name, disk));
      if (
        !folder &&
        !this.#members.has(resolve(path)) &&
        (await lookAt(path).catch(() => undefined))
      )
        folder = candidate;
    }
    const load = (candidate: string): number => this.#shardsIn.get(resolve(candidate)) ?? 0;
    const usual = this.folders[disk % this.folders.length];
    folder ??= this.folders.reduce(
      (best, candidate) => (load(candidate) < load(best) ? candidate : best),
      usual,
    );
    this.#count(folder);
    return folder;
  }

  /** What bears the shard's name and is no shard at all is its remains. */
  async #isExpendable(path: string): Promise<boolean> {
    if (this.#members.has(resolve(path))) return false;
    const { identity, problem, stats } = await probe(path);
    // It may only be unreadable today, and then it is the hope of every stripe that is lost.
    const isSpare = this.survey.contentMatches === true || stats?.size === 0;
    if (!identity) return problem?.kind === 'unrecognised' && isSpare;
    const isBeingReplaced =
      this.found.files.some(isUnplaced) && identity.set.name === this.found.name;
    return (
      identity.set.key !== this.found.set.key && (this.options.force === true || isBeingReplaced)
    );
  }

  #count(folder: string): void {
    this.#shardsIn.set(resolve(folder), (this.#shardsIn.get(resolve(folder)) ?? 0) + 1);
  }
}
