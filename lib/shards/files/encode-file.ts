import type { Stats } from 'node:fs';
import { type FileHandle, open, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { range } from '../../algebra/integers';
import { createCodec } from '../../codec/codec';
import type { Codec } from '../../codec/types';
import { listOf, ShardwrightError } from '../../errors';
import { contentFrom, openContent } from '../byte-source';
import { encodeSet } from '../encode';
import { type ContentReader, totalLength } from '../io';
import { MAX_FILE_NAME_BYTES, type SetOptions, ShardSet } from '../shard-set';
import { type SetSummary, summarise } from '../summary';
import { ignore, unlessAborted } from '../waiting';
import { alreadyExists, isOccupied, makeDirectory, type Target, writeDurably } from './durable';
import { falseSafety } from './false-safety';
import { attempt, ioError, readFully } from './file-io';
import { type JobOptions, modeFrom } from './job';
import { nameInPath, probe, shardFileName } from './probe';
import { findLeftovers, purposeOf, removeQuietly } from './temporaries';

export type EncodeFileOptions = JobOptions & Omit<SetOptions, 'modified'>;

export interface EncodeResult extends SetSummary {
  readonly engine: Codec['engine'];
  /** The path of each disk's shard. */
  readonly shards: string[];
}

/** Shard i goes to folder i modulo their number. `source` is a path, or a stream. */
export async function encodeFile(
  source: string | AsyncIterable<Uint8Array>,
  directories: readonly string[],
  options: EncodeFileOptions,
): Promise<EncodeResult> {
  if (typeof source !== 'string') {
    const chunks = openContent(source, 'standard input');
    const { read } = contentFrom(chunks);
    const content: ContentReader = {
      read: (targets) => attempt('read', 'standard input', read(targets)),
    };
    return encodeContent(content, undefined, directories, {
      ...options,
      name: options.name ?? 'stdin',
    }).finally(chunks.release);
  }

  const handle = await openSourceFile(source, options.signal);
  try {
    const stats = await attempt('read', source, handle.stat());
    if (stats.isDirectory())
      throw ioError('read', source, Object.assign(new Error('it is a folder'), { code: 'EISDIR' }));
    // Whole microseconds, which is what a number of milliseconds holds exactly enough.
    const { mtimeNs } = await attempt('read', source, handle.stat({ bigint: true }));
    const modified = stats.isFile() ? Number(mtimeNs / 1000n) / 1000 : undefined;
    const content = unchangingContent(handle, source, stats);
    return await encodeContent(content, stats, directories, {
      ...options,
      name: options.name ?? basename(source),
      modified,
    });
  } finally {
    // Not awaited: closing waits for a read in progress, and a pipe may never finish one.
    handle.close().catch(ignore);
  }
}

/** Opening a named pipe waits for its writer, who may never come. */
async function openSourceFile(path: string, signal: AbortSignal | undefined): Promise<FileHandle> {
  const opening = attempt('read', path, open(path, 'r'));
  try {
    return await unlessAborted(opening, signal);
  } catch (error) {
    opening.then((handle) => handle.close()).catch(ignore);
    throw error;
  }
}

/** What was read of a file that changed meanwhile may be no state that it was ever in. */
function unchangingContent(handle: FileHandle, path: string, before: Stats): ContentReader {
  return {
    async read(targets: readonly Uint8Array[]): Promise<number> {
      const bytes = await attempt('read', path, readFully(handle, targets, null));
      if (!before.isFile() || bytes === totalLength(targets)) return bytes;
      const after = await attempt('read', path, handle.stat());
      if (after.size === before.size && after.mtimeMs === before.mtimeMs) return bytes;
      throw new ShardwrightError(
        'ERR_IO',
        `${path} changed while it was being read; encode it again when it is at rest`,
      );
    },
  };
}

async function encodeContent(
  content: ContentReader,
  stats: Stats | undefined,
  directories: readonly string[],
  options: EncodeFileOptions & { readonly name: string; readonly modified?: number },
): Promise<EncodeResult> {
  const { name, signal, onProgress } = options;
  const file = stats?.isFile() ? stats : undefined;
  const set = ShardSet.create(options);
  const codec = createCodec(set.code.spec, options.codec);
  const excess = Buffer.byteLength(shardFileName(name, codec.disks - 1)) - MAX_FILE_NAME_BYTES;
  if (excess > 0) {
    throw new ShardwrightError(
      'ERR_INVALID_ARGUMENT',
      `the name is ${excess} bytes too long to take ".000.shard"; give a shorter one with --name`,
    );
  }

  const paths = range(0, codec.disks).map((disk) =>
    join(directories[disk % directories.length], shardFileName(name, disk)),
  );
  for (const directory of directories.slice(0, codec.disks)) await makeDirectory(directory);
  if (directories.length > codec.disks) {
    const unused = listOf(directories.slice(codec.disks));
    options.onWarning?.(`the code has only ${codec.disks} shards, so none goes to ${unused}`);
  }
  const leftovers = await findLeftovers(directories, name, ['encoding', 'repairing']);
  const mayReplace = await permission(leftovers, options.force);
  const targets = await claimTargets(paths, stats, mayReplace);
  const superseded = await namesakes(directories, name, paths);
  for (const path of superseded) if (!(await mayReplace(path))) throw alreadyExists(path);
  const warning = await falseSafety(
    codec,
    paths.map((path, disk) => ({ disk, path })),
  );
  if (warning) options.onWarning?.(warning);
  // Leftovers may be what makes an earlier set whole; if there is none, they only take up room.
  if (!targets.some(({ replaces }) => replaces)) await removeQuietly(leftovers);

  const ending = await writeDurably(targets, { name, purpose: 'encoding', signal }, (sinks) =>
    encodeSet({
      set,
      codec,
      content,
      // Files that the system makes up as they are read claim to be empty.
      expectedLength: file?.size || undefined,
      sinks,
      signal,
      onProgress: (bytes) => onProgress?.(bytes, file?.size),
    }),
  );
  // Looked at again, as two of the folders may be one, and an old shard's path a new shard's too.
  for (const path of superseded)
    if (((await setKeyOf(path).catch(() => set.key)) ?? set.key) !== set.key) leftovers.push(path);
  await removeQuietly(leftovers);
  return { ...summarise(set, ending), engine: codec.engine, shards: paths };
}

async function setKeyOf(path: string): Promise<string | undefined> {
  return (await probe(path)).identity?.set.key;
}

/** Without --force, only the shards of an encode that never finished are replaced. */
async function permission(
  leftovers: readonly string[],
  force: boolean | undefined,
): Promise<(path: string) => Promise<boolean>> {
  const unfinished = new Set<string | undefined>();
  for (const path of leftovers)
    if (purposeOf(path) === 'encoding') unfinished.add(await setKeyOf(path));
  unfinished.delete(undefined);
  return async (path) => force === true || unfinished.has(await setKeyOf(path));
}

async function claimTargets(
  paths: readonly string[],
  source: Stats | undefined,
  mayReplace: (path: string) => Promise<boolean>,
): Promise<Target[]> {
  const targets: Target[] = [];
  for (const path of paths) {
    const replaces = await isOccupied(path, source ? [source] : []);
    if (replaces && !(await mayReplace(path))) throw alreadyExists(path);
    targets.push({ path, replaces, mode: modeFrom(source?.isFile() ? source : undefined) });
  }
  return targets;
}

/** Shards of an earlier set of this name that the new files will not take the place of. */
async function namesakes(
  directories: readonly string[],
  name: string,
  taken: readonly string[],
): Promise<string[]> {
  const found: string[] = [];
  for (const directory of directories) {
    for (const entry of await readdir(directory).catch(() => [])) {
      const path = join(directory, entry);
      if (nameInPath(entry) !== name || taken.includes(path)) continue;
      if ((await probe(path)).identity?.set.name === name) found.push(path);
    }
  }
  return found;
}
