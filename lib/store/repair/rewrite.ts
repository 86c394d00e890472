// Writes the shards that a version lacks, each to a disk of its own.
import { codeOf } from '../../errors';
import type { Findings } from '../../shards/health/scan';
import type { OpenSet } from '../../shards/open/open-set';
import { type Repair, rewritesFor } from '../../shards/write/repair';
import { waitAWhile } from '../../support/waiting';
import { tooFewDisks } from '../array/failures';
import { Uploads } from '../array/uploads';
import type { OpenVersion } from '../read/open-version';
import type { History } from '../versions/history';
import { shardName } from '../versions/names';

/** For each shard that is to be written, its disk. */
function chooseDisks(
  history: History,
  version: OpenVersion,
  open: OpenSet,
  survey: Findings,
  crowded: readonly number[],
): Map<number, number> {
  // A disk with only a second copy of some shard is as good as blank.
  const holding = new Set(open.inputs.map(({ source }) => version.diskOf[source as number]));
  const free = new Set(history.heard.filter((disk) => !holding.has(disk)));
  const rewrites = rewritesFor(survey);
  const missing = rewrites.filter(({ replaces }) => !replaces).map(({ disk }) => disk);
  const homeless = [...missing, ...(survey.contentMatches ? crowded : [])];
  const diskFor = new Map<number, number>();
  for (const shard of homeless) if (free.delete(shard)) diskFor.set(shard, shard);
  for (const shard of homeless) {
    // A missing shard waits for its own disk, unless that holds another: the order has changed then.
    const [spare] = free;
    const waits = !holding.has(shard) && !crowded.includes(shard);
    if (spare === undefined || diskFor.has(shard) || waits) continue;
    free.delete(spare);
    diskFor.set(shard, spare);
  }
  for (const { disk: shard, replaces } of rewrites) {
    const disk = version.diskOf[shard] as number;
    if (replaces && !diskFor.has(shard) && ![...diskFor.values()].includes(disk))
      diskFor.set(shard, disk);
  }
  return diskFor;
}

/** Returns the shards that are now whole and on a disk of their own, each with that disk. */
export async function rewrite(
  { history, signal }: { readonly history: History; readonly signal: AbortSignal | undefined },
  version: OpenVersion,
  open: OpenSet,
  repair: Repair,
  crowded: readonly number[],
): Promise<Map<number, number>> {
  const { array, commit } = version;
  const chosen = chooseDisks(history, version, open, repair.findings, crowded);
  const nameOf = (shard: number): string => shardName(history.folder, commit.id, shard);
  const targets = Array.from(chosen, ([shard, disk]) => ({ shard, disk, name: nameOf(shard) }));
  if (targets.length === 0) return new Map();

  const rule = { enough: 1, patience: array.settings.timeout, signal };
  const uploads = new Uploads(array, targets, rule, (errors) =>
    tooFewDisks('ERR_QUORUM', 'took the write', 1, errors),
  );
  let written: number[];
  try {
    const outputs = targets.map(({ shard }, at) => ({ disk: shard, sink: uploads.sinks[at] }));
    await repair.write(outputs, { signal });
    // Windows replaces no file that is open.
    await waitAWhile(version.close(), array.settings.readDeadline, signal);
    written = await uploads.finish();
  } catch (error) {
    await uploads.abandon();
    // The report shows that it is not whole, and the events have said why.
    if (codeOf(error) === 'ERR_QUORUM' || codeOf(error) === 'ERR_IO') return new Map();
    throw error;
  }

  const homeOf = (shard: number): number => version.diskOf[shard] as number;
  const done = targets.filter(
    ({ shard, disk }) =>
      written.includes(disk) && !(crowded.includes(shard) && disk === homeOf(shard)),
  );
  const moved = done.filter(({ shard }) => crowded.includes(shard));
  if (moved.length > 0) {
    // Only markers show that the new copy and the old are not one file.
    const now = await array.identity.check(array.forUpkeep(signal));
    const isSure = (disk: number): boolean =>
      history.membership.isStill(disk, now) && now.views[disk].markers?.diskIds.length !== 0;
    await array.remove(
      moved
        .filter(({ shard, disk }) => isSure(disk) && isSure(homeOf(shard)))
        .map(({ shard, name }) => ({ disk: homeOf(shard), name })),
    );
  }
  return new Map(done.map(({ shard, disk }) => [shard, disk]));
}
