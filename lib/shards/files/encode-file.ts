// Turns files, or a stream, into shard files.
import { stat } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { range } from '../../algebra/integers';
import type { Codec } from '../../codec/types';
import { listOf, ShardwrightError } from '../../errors';
import { type Chunks, contentFrom, openContent, releaseSource } from '../../io/byte-source';
import type { ByteSource } from '../../io/caller-streams';
import { makeDirectory, writeDurably } from '../../io/durable';
import { attempt, ioError } from '../../io/file-io';
import { type FileFacts, factsOf, toSystem } from '../../io/paths';
import { contentOfFile, openSourceFile } from '../../io/source-file';
import { removeQuietly } from '../../io/temporaries';
import type { ContentReader } from '../../io/types';
import { FailureWatch, ignore } from '../../support/waiting';
import { BATCH_BYTES } from '../format/batch';
import { MAX_FILE_NAME_BYTES } from '../format/description';
import {
  LABEL_NAMES,
  LAYOUT_OPTION_NAMES,
  type SetOptions,
  type ShardSet,
} from '../format/shard-set';
import { type SetSummary, summarise } from '../format/summary';
import { sharedWorkspace } from '../shared-workspaces';
import type { WorkspaceOptions } from '../workspace';
import { encodeSet } from '../write/encode-set';
import { claimPaths, type EncodeRun, setKeyOf } from './claim';
import { falseSafety } from './false-safety';
import { checkJobOptions, checkPath, checkPaths, type JobOptions, type Paths } from './job';
import { Listings } from './listings';
import { shardFileName } from './probe';
import { Progress } from './progress';

/** Options of {@link encodeFile}. `name` and `modified` are the file's by default. */
export interface EncodeFileOptions extends JobOptions, SetOptions {
  /** Replaces the shards of an earlier set of the same name. */
  readonly force?: boolean;
}

/** A file that {@link encodeFiles} could not encode, and why. */
export interface SourceFailure {
  readonly source: string;
  readonly error: unknown;
}

/** Options of {@link encodeFiles}. */
export interface EncodeFilesOptions extends Omit<EncodeFileOptions, 'name' | 'modified'> {
  /** Hears of a file that could not be encoded. Without it, the first such error is thrown at the end. */
  readonly onFailure?: (failure: SourceFailure) => void;
}

/** The set that was written. */
export interface EncodeResult extends SetSummary {
  readonly engine: Codec['engine'];
  /** The path of each disk's shard. */
  readonly shards: string[];
}

/**
 * Writes a set of shard files, synced to disk: shard i goes to folder i modulo their number.
 * `source` is a path, or else bytes or a stream, which need a `name`.
 * @throws `ERR_INVALID_SPEC`, `ERR_INVALID_ARGUMENT`, `ERR_EXISTS` or `ERR_IO`.
 */
export async function encodeFile(
  source: string | ByteSource,
  folders: Paths,
  options: EncodeFileOptions = {},
): Promise<EncodeResult> {
  let chunks: Chunks | undefined;
  try {
    checkJobOptions(options, [...LAYOUT_OPTION_NAMES, ...LABEL_NAMES, 'force']);
    const run = newRun(folders, options);
    if (typeof source === 'string')
      return await encodePath(checkPath(source, 'source'), run, options);

    const label = (source as { fd?: number } | undefined)?.fd === 0 ? 'standard input' : 'source';
    chunks = openContent(source, label);
    const { name } = options;
    if (name === undefined) {
      const message =
        'only a file has a name of its own; give this content one with the name option';
      throw new ShardwrightError('ERR_INVALID_ARGUMENT', message);
    }
    const { read, recycle } = contentFrom(chunks);
    const content: ContentReader = {
      read: (length) =>
        read(length).catch((error) => {
          // What the caller's own code throws is not the fault of a disk.
          throw typeof error?.syscall === 'string' ? ioError('read', label, error) : error;
        }),
      recycle,
    };
    return await encodeContent(content, undefined, run, { ...options, name });
  } finally {
    if (chunks) chunks.release();
    else releaseSource(source);
  }
}

/**
 * {@link encodeFile} for each of several files. One that fails does not stop the others, and of two
 * with one name the second is refused.
 */
export async function encodeFiles(
  sources: Paths,
  folders: Paths,
  options: EncodeFilesOptions = {},
): Promise<{ sets: (EncodeResult & { readonly source: string })[] }> {
  checkJobOptions(options, ['spec', 'blockSize', 'sectorSize', 'force', 'onFailure']);
  const paths = [
    ...new Map(checkPaths(sources, 'sources').map((path) => [resolve(path), path])).values(),
  ];
  const run = newRun(folders, options);
  const { onFailure, signal } = options;
  // What is wrong with the options or the folders would be wrong for every file.
  await makeFolders(run, run.workspace.layout.code.disks, options);
  const sizes: (number | undefined)[] = [];
  for (const path of paths) {
    signal?.throwIfAborted();
    const stats = await stat(toSystem(path), { bigint: true }).catch(() => undefined);
    run.sourceIds.add(stats && factsOf(stats).id);
    sizes.push(
      stats?.isFile() ? Number(stats.size) : !stats || stats.isDirectory() ? 0 : undefined,
    );
  }

  const progress = new Progress(sizes, options.onProgress);
  const sets: (EncodeResult & { readonly source: string })[] = [];
  const unheard: unknown[] = [];
  for (const [at, source] of paths.entries()) {
    try {
      sets.push({
        ...(await encodePath(source, run, { ...options, onProgress: progress.pass(sizes[at]) })),
        source,
      });
    } catch (error) {
      signal?.throwIfAborted();
      if (onFailure) onFailure({ source, error });
      else unheard.push(error);
    }
  }
  if (unheard.length > 0) throw unheard[0];
  return { sets };
}

function newRun(folders: Paths, options: WorkspaceOptions): EncodeRun {
  return {
    directories: checkPaths(folders, 'folders'),
    workspace: sharedWorkspace(options),
    listings: new Listings(),
    sourceIds: new Set(),
    setKeys: new Set(),
    hasWarnedOfPadding: false,
  };
}

async function makeFolders(
  { directories }: EncodeRun,
  disks: number,
  { onWarning }: JobOptions,
): Promise<void> {
  for (const directory of directories.slice(0, disks)) await makeDirectory(directory, onWarning);
}

async function encodePath(
  source: string,
  run: EncodeRun,
  options: EncodeFileOptions,
): Promise<EncodeResult> {
  const handle = await openSourceFile(source, options.signal);
  try {
    const stats = await attempt('read', source, handle.stat());
    if (stats.isDirectory())
      throw ioError('read', source, Object.assign(new Error('it is a folder'), { code: 'EISDIR' }));
    // Whole microseconds, which is what a number of milliseconds holds exactly enough.
    const exact = await attempt('read', source, handle.stat({ bigint: true }));
    run.sourceIds.add(factsOf(exact).id);
    const modified = stats.isFile() ? Number(exact.mtimeNs / 1000n) / 1000 : undefined;
    const content = contentOfFile(handle, source, stats);
    return await encodeContent(content, stats.isFile() ? factsOf(exact) : undefined, run, {
      ...options,
      name: options.name ?? basename(source),
      modified: options.modified ?? modified,
    });
  } finally {
    // Not awaited: closing waits for a read in progress, and a pipe may never finish one.
    handle.close().catch(ignore);
  }
}

async function encodeContent(
  content: ContentReader,
  file: FileFacts | undefined,
  run: EncodeRun,
  options: EncodeFileOptions & { readonly name: string },
): Promise<EncodeResult> {
  const { name, signal, onProgress, onWarning, force = false } = options;
  const { directories } = run;
  const set = run.workspace.newSet(options);
  const { codec } = set.coder;
  const excess = Buffer.byteLength(shardFileName(name, codec.disks - 1)) - MAX_FILE_NAME_BYTES;
  if (excess > 0) {
    throw new ShardwrightError(
      'ERR_INVALID_ARGUMENT',
      `the name is ${excess} bytes too long to take ".000.shard"; give a shorter one with the name option`,
    );
  }

  const paths = range(0, codec.disks).map((disk) =>
    join(directories[disk % directories.length], shardFileName(name, disk)),
  );
  await makeFolders(run, codec.disks, options);
  if (directories.length > codec.disks) {
    const unused = listOf(directories.slice(codec.disks));
    onWarning?.(`the code has only ${codec.disks} shards, so none goes to ${unused}`);
  }
  const { targets, superseded, leftovers } = await claimPaths(run, name, paths, file, force);
  const warning = await falseSafety(
    codec,
    paths.map((path, disk) => ({ disk, path })),
  );
  if (warning) onWarning?.(warning);
  // Leftovers may be what makes an earlier set whole; if there is none, they only take up room.
  if (!targets.some(({ replaces }) => replaces)) await removeQuietly(leftovers);

  const digest = await writeDurably(
    targets,
    { name, purpose: 'encoding', signal, onWarning },
    (sinks) =>
      FailureWatch.during(signal, (watch) =>
        encodeSet(
          {
            set,
            content,
            batchBytes: BATCH_BYTES.file,
            sinks,
            onProgress: (bytes) => onProgress?.(bytes, file?.size),
          },
          watch,
        ),
      ),
  );
  run.setKeys.add(set.key);
  if (!run.hasWarnedOfPadding && isMostlyPadding(set, digest.length)) {
    run.hasWarnedOfPadding = true;
    onWarning?.(
      `the shards of ${name} are mostly padding, as each of a stripe's ${set.blockCount} blocks takes ` +
        'a whole sector; for small files, use a sectorSize of 1',
    );
  }
  // Looked at again, as two of the folders may be one, and an old shard's path a new shard's too.
  for (const path of superseded)
    if (((await setKeyOf(set.workspace, path).catch(() => set.key)) ?? set.key) !== set.key)
      leftovers.push(path);
  await removeQuietly(leftovers);
  return { ...summarise(set, digest), engine: codec.engine, shards: paths };
}

/** Less than this is not worth a warning, whatever its share. */
const NOTABLE_PADDING = 2 ** 21;

function isMostlyPadding(set: ShardSet, length: number): boolean {
  const stored = set.code.disks * (set.trailerOffset(length, 0) - set.stripeOffset(0));
  const needed = (length * set.blockCount) / set.dataBlocks.length;
  return set.sectorSize > 1 && stored - needed > Math.max(needed, NOTABLE_PADDING);
}
