// Restores content from shard files: one set to a path or a stream, or every set into a folder.
import { basename, dirname, join, resolve } from 'node:path';
import type { Codec } from '../../codec/types';
import { codeOf, listOf, ShardwrightError } from '../../errors';
import { accessLike, accessWithin } from '../../io/access';
import { discardSink, openSink, type StreamSink } from '../../io/byte-sink';
import type { ByteSink } from '../../io/caller-streams';
import { alreadyExists, makeDirectory, occupantOf, writeDurably } from '../../io/durable';
import { realPathOf } from '../../io/paths';
import { removeQuietly } from '../../io/temporaries';
import type { Sink } from '../../io/types';
import { groupBy } from '../../support/groups';
import { ignore, unlessAborted } from '../../support/waiting';
import {
  type Discovery,
  disksOf,
  type FoundSet,
  ignoredAmong,
  labelOf,
  type Selection,
} from './discover';
import {
  areAllSets,
  type EachSetOptions,
  type FileSetReport,
  fileReportOf,
  forEachSet,
  type SetTurn,
  type Survey,
} from './each-set';
import { checkJobOptions, checkPath, checkPaths, type JobOptions, type Paths } from './job';
import { type Ignored, probe } from './probe';
import { type Suffices, withDiscovery } from './shortcuts';
import { type LostRange, writeContent } from './write-content';

/** Options of {@link decodeFile}. */
export interface DecodeFileOptions extends JobOptions, Selection {
  /** Replaces a file that is at the output's path. */
  readonly force?: boolean;
  /** Writes what there is, with zeros for the rest, rather than nothing. */
  readonly salvage?: boolean;
  /** Hears of the inputs that will not be used, if the set cannot be decoded. */
  readonly onIgnored?: (ignored: readonly Ignored[]) => void;
}

/** Options of {@link decodeFiles}. */
export interface DecodeFilesOptions extends EachSetOptions, Omit<DecodeFileOptions, 'onIgnored'> {}

/** One of the files that {@link decodeFiles} restored. */
export interface DecodedFile extends Omit<DecodeResult, 'ignored'> {
  /** Its path. */
  readonly output: string;
}

/** What was restored, and the state that its set was found in. */
export interface DecodeResult extends FileSetReport {
  readonly engine: Codec['engine'];
  /** Empty unless content was salvaged. */
  readonly lostRanges: LostRange[];
  readonly ignored: Ignored[];
}

/**
 * Restores the one set among these shard files and folders. A file at `output` appears only once
 * the content is proven. A stream is ended then, and destroyed if the call fails.
 * @throws `ERR_UNRECOVERABLE`, `ERR_CORRUPT`, `ERR_NEWER_FORMAT`, `ERR_AMBIGUOUS` for several sets,
 * `ERR_NOT_FOUND` if none is selected, `ERR_EXISTS`, or `ERR_IO`.
 */
export async function decodeFile(
  paths: Paths,
  output: string | ByteSink,
  options: DecodeFileOptions = {},
): Promise<DecodeResult> {
  let sink: StreamSink | undefined;
  try {
    checkJobOptions(options, ['force', 'salvage', 'name', 'id', 'onIgnored']);
    const inputs = checkPaths(paths, 'paths');
    if (typeof output === 'string')
      return await decodeTo(inputs, checkPath(output, 'output'), options);
    sink = openSink(output, 'output', ignore);
    const result = await decodeTo(inputs, sink, options);
    await unlessAborted(sink.end(), options.signal);
    return result;
  } catch (error) {
    if (sink) sink.destroy(error);
    else discardSink(output, error);
    throw error;
  }
}

/** {@link decodeFile}, to a path or to a sink that is left open. */
export function decodeTo(
  paths: readonly string[],
  output: string | Sink,
  options: DecodeFileOptions,
): Promise<DecodeResult> {
  const suffices: Suffices = (found) =>
    canDecode(found, typeof output === 'string' ? [output] : [], options);
  return withDiscovery(paths, options, suffices, async (discovery) => {
    refuseSeveral(discovery.sets);
    try {
      const { sets, ignored } = await forEachSet(discovery, options, (turn) =>
        decodeSet(turn, output, discovery.inputIds, options),
      );
      return { ...sets[0], ignored };
    } catch (error) {
      if (codeOf(error) === 'ERR_UNRECOVERABLE')
        options.onIgnored?.(ignoredAmong(discovery.others));
      throw error;
    }
  });
}

/**
 * Restores every set among these shard files and folders into `folder`, each under its own name.
 * Sets that share a name are refused. One that fails does not stop the others.
 * @throws as {@link decodeFile} does.
 */
export async function decodeFiles(
  paths: Paths,
  folder: string,
  options: DecodeFilesOptions = {},
): Promise<Survey<DecodedFile>> {
  checkJobOptions(options, ['force', 'salvage', 'name', 'id', 'onFailure']);
  checkPath(folder, 'folder');
  // More stalled pipes than missing shards may hold a set of their own.
  const suffices: Suffices = async (found, stalledPipes) =>
    stalledPipes <=
      found.sets.reduce((sum, each) => sum + each.set.code.disks - disksOf(each).size, 0) &&
    canDecode(
      found,
      found.sets.map(({ name }) => join(folder, name)),
      options,
    );
  return withDiscovery(checkPaths(paths, 'paths'), options, suffices, async (discovery) => {
    const byName = groupBy(discovery.sets, ({ name }) => name);
    // Where names ignore case, two that differ may still be one file.
    const kept = new Set(discovery.inputIds);
    await makeDirectory(folder, options.onWarning);
    return forEachSet(discovery, options, async (turn) => {
      refuseSeveral(byName.get(turn.found.name) as FoundSet[]);
      const output = pathWithin(folder, turn.found.name);
      const result = await decodeSet(turn, output, kept, options);
      kept.add((await occupantOf(output, kept))?.id);
      return { ...result, output };
    });
  });
}

/** Whether the inputs that were not looked at can be done without. No output may replace one of those. */
async function canDecode(
  found: Discovery,
  outputs: readonly string[],
  { force, signal }: DecodeFilesOptions,
): Promise<boolean> {
  const { workspace } = found.sets[0].set;
  const searched = await Promise.all(
    found.directories.map((path) => realPathOf(path).catch(() => path)),
  );
  for (const output of force ? outputs : []) {
    const { stats, identity } = await probe(workspace, output, false);
    if (stats && (identity || searched.includes(dirname(await realPathOf(output))))) return false;
  }
  return areAllSets(['healthy', 'damaged'], found, signal);
}

/** A name comes from a shard, which anybody may have made. */
function pathWithin(folder: string, name: string): string {
  const isSpecial =
    process.platform === 'win32' && /:|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name);
  if (
    !isSpecial &&
    dirname(resolve(folder, name)) === resolve(folder) &&
    basename(resolve(folder, name)) === name
  )
    return join(folder, name);
  throw new ShardwrightError(
    'ERR_CORRUPT',
    'its name is no plain file name here; decode it alone, with the id option',
  );
}

async function decodeSet(
  turn: SetTurn,
  output: string | Sink,
  keptIds: ReadonlySet<string | undefined>,
  options: DecodeFileOptions,
): Promise<Omit<DecodeResult, 'ignored'>> {
  const scan = turn.open.scan('content', turn);
  const fill = (sink: Sink): Promise<LostRange[]> =>
    writeContent(turn.open.set, scan, sink, options);
  const lostRanges = await (typeof output === 'string'
    ? toFile(output, turn, keptIds, options, fill)
    : fill(output));
  return { ...fileReportOf(turn, scan), engine: turn.open.set.workspace.engine.name, lostRanges };
}

function refuseSeveral(sets: readonly FoundSet[]): void {
  if (sets.length === 1) return;
  const names = new Set(sets.map(({ name }) => name));
  const option =
    names.size === sets.length
      ? 'the name option'
      : names.size === 1
        ? 'the id option'
        : 'the name option or the id option';
  throw new ShardwrightError(
    'ERR_AMBIGUOUS',
    `there are ${sets.length} sets here, ${listOf(sets.map(labelOf))}; choose one with ${option}`,
  );
}

async function toFile<Result>(
  path: string,
  { found, listings, opener }: SetTurn,
  keptIds: ReadonlySet<string | undefined>,
  { force = false, signal, onWarning }: DecodeFileOptions,
  fill: (sink: Sink) => Promise<Result>,
): Promise<Result> {
  const occupant = await occupantOf(path, keptIds);
  if (occupant && !force) throw alreadyExists(path);
  if (occupant && (await opener.servesASet(await probe(found.set.workspace, path, false)))) {
    const message = `${path} holds blocks of a set here and is never replaced; choose another output`;
    throw new ShardwrightError('ERR_EXISTS', message);
  }
  const access = occupant
    ? accessLike(occupant)
    : await accessWithin(dirname(path), found.files[0].stats);
  const target = { path, replaces: force, modified: found.set.modified, ...access };
  const name = basename(path);
  await removeQuietly(await listings.leftovers([dirname(path)], name, ['decoding']));
  return writeDurably([target], { name, purpose: 'decoding', signal, onWarning }, ([sink]) =>
    fill(sink),
  );
}
