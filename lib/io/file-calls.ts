// Calls to the file system that can share a trip to one of Node's I/O threads. A trip costs more than
// most calls do. The addon makes many in one on Linux, and elsewhere Node makes them one by one.
import { close, fsync, open, read, write } from 'node:fs';
import { mkdir, readdir } from 'node:fs/promises';
import { getSystemErrorName, promisify } from 'node:util';
import { findAddon } from '../engine/loader';
import { codeOf } from '../errors';
import { syncDirectory } from './file-io';
import { replaceFile } from './replace';

/** The kinds of call, numbered as in native/node/file_calls.cc. */
export const FILE = {
  /** Gives the names. */
  list: 0,
  /** Gives a descriptor to read. */
  open: 1,
  /** Gives the count, which falls short only at the end. */
  read: 2,
  close: 3,
  makeFolder: 4,
  syncFolder: 5,
  /** Gives a descriptor to write. The file must be new. */
  create: 6,
  /** Gives the count. */
  write: 7,
  /** Syncs the file, and closes it whether or not that succeeds. */
  finish: 8,
  rename: 9,
} as const;

type Kind<Name extends keyof typeof FILE> = (typeof FILE)[Name];

export type FileCall =
  | readonly [Kind<'list' | 'open' | 'makeFolder' | 'syncFolder'>, path: string]
  | readonly [Kind<'create'>, path: string, mode: number]
  | readonly [Kind<'rename'>, from: string, to: string]
  | readonly [Kind<'read' | 'write'>, descriptor: number, bytes: Uint8Array, position: number]
  | readonly [Kind<'close' | 'finish'>, descriptor: number];

/** Undefined if the path does not exist. */
export type FileResult = readonly string[] | number | undefined | { readonly error: unknown };

const NO_SUCH_PATH = -2;

/** Where Node or Deno limits which files may be used, the addon must not get around that. */
const IS_CONFINED = ('permission' in process && !!process.permission) || 'deno' in process.versions;

async function makeOne(call: FileCall): Promise<FileResult> {
  switch (call[0]) {
    case FILE.list:
      return readdir(call[1]);
    case FILE.open:
      return promisify(open)(call[1], 'r');
    case FILE.close:
      return promisify(close)(call[1]).then(() => 0);
    case FILE.makeFolder:
      return mkdir(call[1]).then(() => 0);
    case FILE.syncFolder:
      return syncDirectory(call[1]).then(() => 0);
    case FILE.create:
      return promisify(open)(call[1], 'wx', call[2]);
    case FILE.finish:
      return promisify(fsync)(call[1])
        .finally(() => promisify(close)(call[1]))
        .then(() => 0);
    case FILE.rename:
      return replaceFile(call[1], call[2]).then(() => 0);
  }
  const [kind, descriptor, bytes, position] = call;
  let [total, count] = [0, 1];
  for (; count > 0 && total < bytes.length; total += count) {
    const part = [
      descriptor,
      bytes,
      total,
      Math.min(bytes.length - total, 2 ** 30),
      position + total,
    ] as const;
    count = await new Promise((resolve, reject) =>
      (kind === FILE.read ? read : (write as unknown as typeof read))(...part, (error, done) =>
        error ? reject(error) : resolve(done),
      ),
    );
  }
  return total;
}

function fromAddon(result: string[] | number): FileResult {
  if (typeof result !== 'number' || result >= 0) return result;
  if (result === NO_SUCH_PATH) return undefined;
  const code = getSystemErrorName(result);
  return { error: Object.assign(new Error(code), { code, errno: result }) };
}

let tripsUnderWay = 0;

/** Node does not count the addon's among its active resources. */
export function hasTripsUnderWay(): boolean {
  return tripsUnderWay > 0;
}

/** Makes the first of these calls, and as many after it as one trip allows. Never rejects. */
export async function makeFileCalls(calls: readonly FileCall[]): Promise<FileResult[]> {
  const start = IS_CONFINED ? undefined : findAddon()?.startFileCalls;
  tripsUnderWay++;
  try {
    return start ? (await start(calls)).map(fromAddon) : [await makeOne(calls[0])];
  } catch (error) {
    return [codeOf(error) === 'ENOENT' ? undefined : { error }];
  } finally {
    tripsUnderWay--;
  }
}
