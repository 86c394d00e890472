// The two operations that only look: verify and inspect.
import { range } from '../../algebra/integers';
import { type SetSummary, summarise } from '../format/summary';
import { disksOf, type FoundSet, ignoredAmong, lacksShards, type Selection } from './discover';
import {
  areAllSets,
  type EachSetOptions,
  type FileSetReport,
  fileReportOf,
  forEachSet,
  type ShardFile,
  type Survey,
} from './each-set';
import { checkJobOptions, checkPaths, type JobOptions, type Paths } from './job';
import { type Suffices, withDiscovery } from './shortcuts';

export interface Inspection extends SetSummary {
  readonly shards: (ShardFile & { readonly bytes: number })[];
  readonly missing: number[];
}

/** Options of {@link verifyFiles}. */
export interface VerifyFilesOptions extends EachSetOptions, Selection {
  /** Also checks the parity equations and the content's checksum. */
  readonly deep?: boolean;
}

/**
 * Checks every block of the sets among these shard files and folders, and changes nothing. Damage
 * is no error: see each set's `health`.
 * @throws `ERR_UNRECOVERABLE` if there is no shard, or `ERR_NOT_FOUND` if no set is selected.
 */
export async function verifyFiles(
  paths: Paths,
  options: VerifyFilesOptions = {},
): Promise<Survey<FileSetReport>> {
  checkJobOptions(options, ['deep', 'name', 'id', 'onFailure']);
  const { deep = false } = options;
  // Every pipe is waited for, since the answer is about all that it was given.
  const suffices: Suffices = async (found, stalledPipes) =>
    stalledPipes === 0 && areAllSets(['healthy'], found, options.signal);
  return withDiscovery(checkPaths(paths, 'paths'), options, suffices, (discovery) =>
    forEachSet(discovery, options, async (turn) =>
      fileReportOf(turn, await turn.open.check(deep, turn)),
    ),
  );
}

/** From headers and trailers alone: no block is read. */
export async function inspectFiles(
  paths: readonly string[],
  selection: Selection & JobOptions,
): Promise<Survey<Inspection>> {
  const suffices: Suffices = async (found, stalledPipes) =>
    stalledPipes === 0 && !found.sets.some(lacksShards);
  const { sets, others } = await withDiscovery(
    paths,
    selection,
    suffices,
    async (discovery) => discovery,
  );
  const inspect = (found: FoundSet): Inspection => {
    const present = disksOf(found);
    return {
      ...summarise(found.set, found.digest),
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
