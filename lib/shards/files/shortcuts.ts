// Finds sets for work that only reads, without looking at every input where that would take long: in a
// crowded folder, or behind a pipe that has stalled. A shortcut is taken only once it is known to do.
import { lstat, opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { range } from '../../algebra/integers';
import { listOf } from '../../errors';
import { toSystem } from '../../io/paths';
import { type Discovery, discover, type Selection } from './discover';
import type { JobOptions } from './job';
import { PipeCopies } from './pipes';
import { shardFileName, unusable } from './probe';

/** Looking at this many files takes about as long as starting the command. */
const FEW_ENTRIES = 256;
/** Looking at a file takes about as long as checking this much content. */
const BYTES_PER_ENTRY = 2 ** 17;
/** A set is looked for under the names of this many shards, before its code is known. */
const DISKS_TRIED = 16;

/** Whether the sets that were found without some inputs are all that the work needs. */
export type Suffices = (discovery: Discovery, stalledPipes: number) => Promise<boolean>;

type Options = Selection & JobOptions;

export function withDiscovery<Result>(
  paths: readonly string[],
  options: Options,
  suffices: Suffices,
  use: (discovery: Discovery) => Promise<Result>,
): Promise<Result> {
  return PipeCopies.during(paths, options.signal, async (pipes) =>
    use(
      pipes
        ? await discoverAmongPipes(paths, options, suffices, pipes)
        : ((await discoverByName(paths, options, suffices)) ?? (await discover(paths, options))),
    ),
  );
}

async function discoverAmongPipes(
  paths: readonly string[],
  options: Options,
  suffices: Suffices,
  pipes: PipeCopies,
): Promise<Discovery> {
  for (;;) {
    const stalled = await pipes.stalled();
    if (stalled.length === 0) return discover(paths, options, pipes.copies);
    const rest = paths.filter((path) => !stalled.includes(path));
    const found = await discover(rest, options, pipes.copies).catch(() => undefined);
    if (found && (await suffices(found, stalled.length))) {
      const problem = { kind: 'unreadable', reason: 'the pipe has stalled' } as const;
      const left = stalled.map((path) => unusable(path, true, problem));
      return { ...found, others: [...found.others, ...left] };
    }
    if (pipes.copies.size > 0 || found) options.onWarning?.(`waiting for ${listOf(stalled, 4)}`);
  }
}

/** Looks only at the files that are named as an encode names that set's. */
async function discoverByName(
  paths: readonly string[],
  options: Options,
  suffices: Suffices,
): Promise<Discovery | undefined> {
  const { name } = options;
  if (name === undefined || /[/\\\0]/.test(name)) return undefined;
  const counts = await entriesIn(paths, FEW_ENTRIES);
  const directories = [...counts.keys()];
  if (totalOf(counts) < FEW_ENTRIES) return undefined;

  const lookAt = async (disks: number): Promise<Discovery | undefined> => {
    const named = directories.flatMap((folder) =>
      range(0, disks).map((disk) => join(folder, shardFileName(name, disk))),
    );
    const stats = await Promise.all(named.map((path) => lstat(toSystem(path)).catch(() => null)));
    const files = [
      ...paths.filter((path) => !counts.has(path)),
      ...named.filter((_, at) => stats[at]),
    ];
    return discover(files, options).catch(() => undefined);
  };
  let found = await lookAt(DISKS_TRIED);
  const disks = found?.sets[0].set.code.disks ?? 0;
  if (disks > DISKS_TRIED) found = await lookAt(disks);
  // A second set under these names may be replacing the first, which only a full look would show.
  if (found?.allSets.length !== 1 || found.others.some(({ identity }) => identity))
    return undefined;

  // The check reads the set once more, so it is made only where that is the quicker way.
  const worthwhile = Math.ceil((found.sets[0].digest?.length ?? 0) / BYTES_PER_ENTRY);
  if (worthwhile > FEW_ENTRIES && totalOf(await entriesIn(directories, worthwhile)) < worthwhile)
    return undefined;
  const discovery = { ...found, directories };
  return (await suffices(discovery, 0)) ? discovery : undefined;
}

/** For each of these paths that is a folder, how many entries it has, counted up to `most`. */
async function entriesIn(paths: readonly string[], most: number): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for (const path of paths) {
    let count = 0;
    try {
      for await (const _entry of await opendir(toSystem(path), { bufferSize: FEW_ENTRIES }))
        if (++count === most) break;
      counts.set(path, count);
    } catch {
      // It is a file, or else a full look will say what is wrong with it.
    }
  }
  return counts;
}

function totalOf(counts: ReadonlyMap<string, number>): number {
  return [...counts.values()].reduce((sum, count) => sum + count, 0);
}
