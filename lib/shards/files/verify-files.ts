// The two operations that only look: verify and inspect.
import { range } from '../../algebra/integers';
import { type SetSummary, summarise } from '../summary';
import { discover, disksOf, type FoundSet, ignoredAmong, type Selection } from './discover';
import {
  type EachSetOptions,
  type FileSetReport,
  fileReportOf,
  forEachSet,
  type ShardFile,
  type Survey,
  startScan,
} from './each-set';

export interface Inspection extends SetSummary {
  readonly shards: (ShardFile & { readonly bytes: number })[];
  readonly missing: number[];
}

export async function verifyFiles(
  paths: readonly string[],
  options: EachSetOptions & Selection & { readonly deep?: boolean },
): Promise<Survey<FileSetReport>> {
  return forEachSet(await discover(paths, options), options, async (found, open) =>
    fileReportOf(
      found,
      await startScan(open, options.deep ? 'content' : 'checksums', options).finish(),
    ),
  );
}

/** From headers and trailers alone: no block is read. */
export async function inspectFiles(
  paths: readonly string[],
  selection: Selection,
): Promise<Survey<Inspection>> {
  const { sets, others } = await discover(paths, selection);
  const inspect = (found: FoundSet): Inspection => {
    const present = disksOf(found);
    return {
      ...summarise(found.set, found.ending),
      name: found.name,
      shards: found.files
        .map(({ identity, path, stats }) => ({
          disk: identity?.disk as number,
          path,
          bytes: stats?.size ?? 0,
        }))
        .sort((a, b) => a.disk - b.disk),
      missing: range(0, found.set.code.disks).filter((disk) => !present.has(disk)),
    };
  };
  return { sets: sets.map(inspect), ignored: ignoredAmong(others) };
}
