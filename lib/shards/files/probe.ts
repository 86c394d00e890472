// Finds out what each of the given files is, from its two ends alone.
import { lstat, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { codeOf } from '../../errors';
import { ioError, isOutOfDescriptors, reasonOf } from '../../io/file-io';
import {
  type FileFacts,
  factsOf,
  GARBLED_NAME,
  looksGarbled,
  namesIn,
  toSystem,
} from '../../io/paths';
import { purposeOf } from '../../io/temporaries';
import { allFinished } from '../../support/waiting';
import { type Descriptor, isValid, newerFormat, type Parsed } from '../format/descriptor';
import { DEFAULT_SECTOR_SIZE, type ShardSet } from '../format/shard-set';
import { identityOf, readDescriptors } from '../open/identify';
import { readOrEmpty } from '../read/input';
import type { Workspace } from '../workspace';
import { FileInput } from './file-input';

const FILES_AT_ONCE = 16;

/** An input that is not used, and why. */
export interface Ignored {
  /** Its path. */
  readonly source: string;
  readonly kind: 'foreign' | 'newer' | 'refused' | 'unreadable' | 'unrecognised';
  readonly reason: string;
}

export interface Probed {
  readonly path: string;
  /** Undefined if it is not a regular file. */
  readonly stats: FileFacts | undefined;
  /** Where the bytes of a pipe have been put. */
  readonly copy?: string;
  readonly isLink?: boolean;
  /** Whether it was named by itself, or is named like a shard. */
  readonly isExpected: boolean;
  readonly descriptors: readonly Parsed[];
  /** What most of its descriptors say. */
  readonly identity: Descriptor | undefined;
  /** Present where there is no identity. */
  readonly problem: Ignored | undefined;
}

export function shardFileName(name: string, disk: number, tag?: string): string {
  return `${name}.${String(disk).padStart(3, '0')}${tag ? `.${tag}` : ''}.shard`;
}

/** The NAME of a path that ends in NAME.000.shard. Disks from 1000 on have four digits. */
export function nameInPath(path: string): string | undefined {
  return /^(.+)\.\d{3,4}(\.[0-9a-f]{8})?\.shard$/s.exec(basename(path))?.[1];
}

/** macOS keeps a file's attributes in `._NAME` wherever the file system cannot. A set may still be named so. */
function isSideFile(path: string): boolean {
  return basename(path).startsWith('._');
}

export function unusable(
  path: string,
  isExpected: boolean,
  problem: Omit<Ignored, 'source'>,
): Probed {
  return {
    path,
    stats: undefined,
    isExpected,
    descriptors: [],
    identity: undefined,
    problem: { source: path, ...problem },
  };
}

function unreadable(path: string, isExpected: boolean, error: unknown): Probed {
  if (isOutOfDescriptors(error)) throw ioError('open', path, error);
  const isGarbled = codeOf(error) === 'ENOENT' && looksGarbled(path);
  const reason = isGarbled ? `${GARBLED_NAME}, so name its folder instead` : reasonOf(error);
  return unusable(path, isExpected, { kind: 'unreadable', reason });
}

export async function probe(
  workspace: Workspace,
  path: string,
  isExpected = true,
  copy?: string,
): Promise<Probed> {
  const file = new FileInput(path, undefined, isExpected, copy);
  try {
    const entry = await lstat(toSystem(copy ?? path), { bigint: true });
    const isLink = entry.isSymbolicLink();
    const status = isLink ? await stat(toSystem(path), { bigint: true }) : entry;
    if (!status.isFile())
      return unusable(path, isExpected, {
        kind: 'unrecognised',
        reason: 'it is not a regular file',
      });
    const stats = factsOf(status);
    await file.open(); // So that a refusal is told apart from a bad sector.
    const read = (position: number, length: number): Promise<Uint8Array> =>
      file.fetch(position, length).catch(() => readBySectors(file, position, position + length));
    const descriptors = await readDescriptors(workspace, { size: stats.size, isExpected, read });
    const identity = identityOf(descriptors);
    if (!isValid(identity))
      return { ...unusable(path, isExpected, problemOf(identity)), stats, copy };
    return {
      path,
      stats,
      copy,
      isLink,
      isExpected,
      descriptors,
      identity,
      problem: undefined,
    };
  } catch (error) {
    return unreadable(path, isExpected, error);
  } finally {
    await file.close();
  }
}

/** A bad sector among the last must not hide the trailer beside it. It reads as zeros. */
async function readBySectors(file: FileInput, start: number, end: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(Math.max(0, end - start));
  for (let at = start; at < end; ) {
    const length = Math.min(end - at, DEFAULT_SECTOR_SIZE - (at % DEFAULT_SECTOR_SIZE));
    bytes.set(await readOrEmpty(file, at, length), at - start);
    at += length;
  }
  return bytes;
}

function problemOf(identity: Parsed): Omit<Ignored, 'source'> {
  if (identity.status === 'refused')
    return { kind: 'refused', reason: `its header is refused: ${identity.reason}` };
  if (identity.status === 'newer')
    return { kind: 'newer', reason: newerFormat('it', identity.version).message };
  return { kind: 'unrecognised', reason: 'it is not a shard, or nothing of it is left' };
}

export interface Probes {
  readonly files: readonly Probed[];
  /** The folders that were given. */
  readonly directories: readonly string[];
  /** The paths that cannot be listed and are not named like shards, as that of an unmounted disk. */
  readonly absent: readonly string[];
}

/** Looks at each file once, however often it is given, and at the files directly in each folder. */
export async function probeAll(
  workspace: Workspace,
  paths: readonly string[],
  copies: ReadonlyMap<string, string>,
  signal: AbortSignal | undefined,
): Promise<Probes> {
  const [directories, absent]: string[][] = [[], []];
  const queue: [path: string, isExpected: boolean, copy?: string][] = [];
  const byId = new Map<string, Probed>();
  for (const path of new Set(paths)) {
    const entries = await namesIn(path).catch((error: Error) => error);
    if (!Array.isArray(entries) && codeOf(entries) !== 'ENOTDIR' && !nameInPath(path))
      absent.push(path);
    if (
      codeOf(entries) === 'ENOTDIR' ||
      (Array.isArray(entries) && entries.length === 0 && nameInPath(path))
    ) {
      queue.push([path, !isSideFile(path), copies.get(path)]);
    } else if (!Array.isArray(entries)) {
      const file = await probe(workspace, path);
      byId.set(path, file.stats ? file : unreadable(path, true, entries));
    } else {
      directories.push(path);
      for (const entry of entries.sort()) {
        const purpose = purposeOf(entry);
        if (!purpose || purpose === 'encoding')
          queue.push([join(path, entry), entry.endsWith('.shard') && !isSideFile(entry)]);
      }
    }
  }

  const sets = new Map<string, ShardSet>();
  for (let at = 0; at < queue.length; at += FILES_AT_ONCE) {
    signal?.throwIfAborted();
    for (const file of await allFinished(
      queue.slice(at, at + FILES_AT_ONCE).map((entry) => probe(workspace, ...entry)),
    )) {
      const id = file.stats?.id ?? file.path;
      if (!byId.get(id)?.isExpected) byId.set(id, sharingSets(file, sets));
    }
  }
  return { files: [...byId.values()], directories, absent };
}

/** One object for each set, as there may be hundreds of thousands of files. */
function sharingSets(file: Probed, sets: Map<string, ShardSet>): Probed {
  const share = (descriptor: Descriptor): Descriptor => {
    const set = sets.get(descriptor.set.key) ?? descriptor.set;
    sets.set(set.key, set);
    return { ...descriptor, set };
  };
  return {
    ...file,
    descriptors: file.descriptors.filter(isValid).map(share),
    identity: file.identity && share(file.identity),
  };
}
