// A rename that may replace a file, also on Windows.
import type { PathLike } from 'node:fs';
import { chmod, rename, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../errors';
import { ignore } from '../support/waiting';

/** In milliseconds. A virus scanner or an indexer holds a new file open for a moment. */
const WAITS = [10, 40, 150];
const WINDOWS_WAITS = [...WAITS, 300, 500, 1000, 1000];
const OWNER_MAY_WRITE = 0o200;

/** Windows refuses while either file is open, or if the target is read-only. POSIX minds neither. */
export async function replaceFile(from: PathLike, to: PathLike): Promise<void> {
  const isWindows = process.platform === 'win32';
  const waits = isWindows ? WINDOWS_WAITS : WAITS;
  const refusals = ['EPERM', 'EBUSY', ...(isWindows ? ['EACCES'] : [])];
  let oldMode: number | undefined;
  for (let tries = 0; ; await sleep(waits[tries++])) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!refusals.includes(codeOf(error) ?? '') || tries === waits.length) {
        if (oldMode !== undefined) await chmod(to, oldMode).catch(ignore);
        throw error;
      }
    }
    const target = isWindows ? await stat(to).catch(ignore) : undefined;
    if (!target?.isFile() || target.mode & OWNER_MAY_WRITE) continue;
    oldMode = target.mode;
    await chmod(to, oldMode | OWNER_MAY_WRITE).catch(ignore);
  }
}
