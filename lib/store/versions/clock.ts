// The numbers of new versions: the time, unless the key has a version that is later than that.
import { BoundedCache } from '../../support/bounded-cache';
import type { History } from './history';

/** A clock that steps back further than this was wrong before, and must not date other keys. */
const LONGEST_STEP_BACK = 60 * 60 * 1000;

let latestTime = 0;
/** A commit that failed may stand on a disk that the next write of its key does not hear from. */
const latestByFolder = new BoundedCache<string, number>(4096, Number.POSITIVE_INFINITY);

export function nextSequence({ folder, highestSequence }: History): number {
  const now = Date.now();
  if (now > latestTime || now < latestTime - LONGEST_STEP_BACK) latestTime = now;
  const floor = Math.max(highestSequence, latestByFolder.get(folder) ?? 0);
  return latestByFolder.set(folder, Math.max(latestTime, floor + 1), 0);
}
