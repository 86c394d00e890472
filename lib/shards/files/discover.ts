// Sorts files into sets.

import { listOf, ShardwrightError } from '../../errors';
import { purposeOf } from '../../io/temporaries';
import { groupBy } from '../../support/groups';
import { agreedDigest } from '../format/descriptor';
import type { ContentDigest, ShardSet } from '../format/shard-set';
import { sharedWorkspace } from '../shared-workspaces';
import type { JobOptions } from './job';
import { type Ignored, nameInPath, type Probed, type Probes, probeAll } from './probe';

export interface FoundSet {
  readonly set: ShardSet;
  readonly digest: ContentDigest | undefined;
  /** The set's own name, else the one that its files go by. */
  readonly name: string;
  readonly files: readonly Probed[];
}

export interface Discovery extends Omit<Probes, 'files'> {
  readonly sets: readonly FoundSet[];
  /** Those, and the sets that were not selected. */
  readonly allSets: readonly FoundSet[];
  /** The files that are of none of those sets. */
  readonly others: readonly Probed[];
  /** Every file that is, or was meant as, a shard. No output may take the place of one. */
  readonly inputIds: ReadonlySet<string | undefined>;
}

/** Which of the sets that are found to take. By default, all. */
export interface Selection {
  /** A set's name, which is that of the file it was made from. */
  readonly name?: string;
  /** The first digits of a set's id. */
  readonly id?: string;
}

/** Throws if there is no set, saying why not. */
export async function discover(
  paths: readonly string[],
  selection: Selection & JobOptions,
  copies: ReadonlyMap<string, string> = new Map(),
): Promise<Discovery> {
  const { files, directories, absent } = await probeAll(
    sharedWorkspace(selection),
    paths,
    copies,
    selection.signal,
  );
  const groups = groupBySet(files);
  const { name, id } = selection;
  const byName = groupBy(groups, (group) => group.name);
  const strongest = new Map(
    Array.from(byName, ([shared, namesakes]) => [shared, mayDisplace(namesakes)]),
  );
  const rivalsOf = (group: FoundSet): FoundSet[] =>
    [group.name, nameInPath(group.files[0].path) ?? ''].flatMap(
      (shared) => strongest.get(shared) ?? [],
    );
  const isStray = (group: FoundSet): boolean =>
    !(id && hasId(group, id)) && rivalsOf(group).some((other) => displaces(other, group));
  const all = groups.filter((group) => !isStray(group));
  const sets = all.filter(
    (group) => (name ?? group.name) === group.name && (!id || hasId(group, id)),
  );

  const strays = groups.filter(isStray).flatMap(({ files: strayFiles, set, name: strayName }) =>
    strayFiles.map((file): Probed => {
      const reason = `it is a shard of another set (${strayName}, id ${set.hexId.slice(0, 8)})`;
      return { ...file, problem: { source: file.path, kind: 'foreign', reason } };
    }),
  );
  const others = [...strays, ...files.filter((file) => !file.identity && !purposeOf(file.path))];
  const inputIds = new Set(
    files
      .filter(({ identity, isExpected }) => identity || isExpected)
      .map(({ stats }) => stats?.id),
  );
  if (sets.length > 0) return { sets, allSets: all, others, directories, absent, inputIds };
  if (all.length === 0) throw nothingFound(paths, others, directories);
  throw new ShardwrightError(
    'ERR_NOT_FOUND',
    `no set here matches ${name ?? id}; choose from ${listOf(all.map(labelOf))}`,
  );
}

export function labelOf({ name, set }: FoundSet): string {
  return `${name} (id ${set.hexId.slice(0, 8)})`;
}

function hasId({ set }: FoundSet, prefix: string): boolean {
  return set.hexId.startsWith(prefix.toLowerCase());
}

export function isUnplaced(file: Probed): boolean {
  return purposeOf(file.path) === 'encoding';
}

function groupBySet(files: readonly Probed[]): FoundSet[] {
  const byKey = groupBy(
    files.filter(({ identity }) => identity),
    ({ identity }) => identity?.set.key,
  );
  // An encode renames its files only when all are complete. So they count once any has its name.
  return [...byKey.values()]
    .filter((group) => !group.every(isUnplaced))
    .map((group) => {
      const set = group[0].identity?.set as ShardSet;
      const digest = agreedDigest(
        set,
        group.flatMap((file) => file.descriptors),
      );
      const name =
        set.name ??
        group.map((file) => nameInPath(file.path)).find(Boolean) ??
        set.hexId.slice(0, 8);
      return { set, digest, name, files: group };
    });
}

export function disksOf({ files }: FoundSet): Set<number | undefined> {
  return new Set(files.map((file) => file.identity?.disk));
}

export function lacksShards(found: FoundSet): boolean {
  return disksOf(found).size < found.set.code.disks;
}

/** How many shards it has beyond those that it needs. */
export function surplusOf(found: FoundSet): number {
  return found.set.surplusOf(disksOf(found));
}

/** The only namesakes worth comparing a group with: the fullest, and the fullest with an unplaced file. */
function mayDisplace(namesakes: readonly FoundSet[]): FoundSet[] {
  const ranked = namesakes.toSorted((a, b) => surplusOf(b) - surplusOf(a));
  return [ranked[0], ...ranked.filter(({ files }) => files.some(isUnplaced)).slice(0, 1)];
}

/** Whether a group is just foreign shards in another set's place, rather than a set of its own. */
function displaces(other: FoundSet, group: FoundSet): boolean {
  if (other === group) return false;
  const sitsInItsPlace =
    other.name === group.name || group.files.every((file) => nameInPath(file.path) === other.name);
  const isBeingReplaced =
    other.files.some(isUnplaced) && surplusOf(other) >= 0 && !group.files.some(isUnplaced);
  return (
    sitsInItsPlace &&
    (isBeingReplaced || (surplusOf(group) < 0 && surplusOf(other) > surplusOf(group)))
  );
}

function nothingFound(
  paths: readonly string[],
  others: readonly Probed[],
  directories: readonly string[],
): ShardwrightError {
  const problems = ignoredAmong(others);
  for (const [kind, code] of [
    ['newer', 'ERR_NEWER_FORMAT'],
    ['refused', 'ERR_CORRUPT'],
  ] as const) {
    const problem = problems.find((candidate) => candidate.kind === kind);
    if (problem)
      return new ShardwrightError(code, `cannot use ${problem.source}: ${problem.reason}`);
  }
  const given = new Set(paths);
  const isAllUnreadable = problems.every(({ kind }) => kind === 'unreadable');
  if (
    problems.length > 0 &&
    isAllUnreadable &&
    (directories.length === 0 || problems.every(({ source }) => !given.has(source)))
  ) {
    return new ShardwrightError(
      'ERR_IO',
      `cannot read ${problems[0].source}: ${problems[0].reason}; check the path and its permissions`,
    );
  }
  return new ShardwrightError(
    'ERR_UNRECOVERABLE',
    `no shards were found in ${listOf(paths, 4)}; name the shard files or the folders that hold them`,
  );
}

/** A folder may hold anything, so only what was meant as a shard is worth a mention. */
export function ignoredAmong(
  files: readonly Probed[],
  adopted: ReadonlySet<unknown> = new Set(),
): Ignored[] {
  return files.flatMap(({ problem, isExpected, path }) => {
    const isNoise =
      !isExpected && (problem?.kind === 'unrecognised' || problem?.kind === 'unreadable');
    return problem && !isNoise && !adopted.has(path) ? [problem] : [];
  });
}
