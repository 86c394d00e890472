// The numbers of new versions: the time, unless the key has a version that is later than that.
import { BoundedCache } from '../../support/bounded-cache';

/** A time that is further ahead than this came from a wrong clock. */
const LARGEST_SKEW = 60 * 60 * 1000;

let latestTime = 0;
/** A commit that failed may stand on a disk that the next write of its key does not hear from. */
const latestByFolder = new BoundedCache<string, number>(4096, Number.POSITIVE_INFINITY);

export function isPast(time: number): boolean {
  return time <= Date.now() + LARGEST_SKEW;
}

export function nextSequence(key: { folder: string; highestSequence: number }): number {
  const { folder, highestSequence } = key;
  latestTime = Math.max(Date.now(), isPast(latestTime) ? latestTime : 0);
  const floor = Math.max(highestSequence, latestByFolder.get(folder) ?? 0);
  return latestByFolder.set(folder, Math.max(latestTime, floor + 1), 0);
}
