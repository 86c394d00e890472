// Finds out where disks without a marker belong. A version's id is random, so two disks that hold
// the same one are of the same store.

import type { DiskArray, Listening } from '../array/disk-array';
import { Silence } from '../array/failures';
import { type Disk, entriesIn } from '../backends/disk';
import { idInName, isKeyFolder, parseRecordName } from '../versions/names';

const MAX_SAMPLES = 64;

/** Groups of things that are known to belong together: disks by position, and stores by id. */
export class Kinship {
  readonly #parents = new Map<number | string, number | string>();

  groupOf(thing: number | string): number | string {
    const parent = this.#parents.get(thing);
    return parent === undefined ? thing : this.groupOf(parent);
  }

  join(a: number | string, b: number | string): void {
    const [first, second] = [this.groupOf(a), this.groupOf(b)];
    if (first === second) return;
    // A group that has an id goes by one.
    if (typeof first === 'string') this.#parents.set(second, first);
    else this.#parents.set(first, second);
  }
}

/** The names of its first few records. A disk without any cannot mislead, and counts as blank. */
export async function sampleRecords(disk: Disk, signal: AbortSignal): Promise<string[]> {
  const names: string[] = [];
  const errors: unknown[] = [];
  const onUnreadable = (_: string, error: unknown): void => void errors.push(error);
  for await (const { name } of disk.list('k', { signal, onUnreadable, skipsTimes: true })) {
    if (isKeyFolder(folderOf(name)) && parseRecordName(name) && names.push(name) === MAX_SAMPLES)
      break;
  }
  if (errors.length > 0 && names.length === 0) throw errors[0];
  return names;
}

const folderOf = (name: string): string => name.slice(0, name.indexOf('/'));

/** Whether the disk has a record or a shard of the same version as this record. */
export async function holdsVersion(
  disk: Disk,
  record: string,
  signal: AbortSignal,
): Promise<boolean> {
  const entries = await entriesIn(disk, folderOf(record), { signal, skipsTimes: true });
  return entries.some(({ name }) => idInName(name) === idInName(record));
}

/** Joins each sampled disk to those of the `candidates` that share one of its records. */
export async function joinBySamples(
  array: DiskArray,
  kinship: Kinship,
  samples: ReadonlyMap<number, readonly string[]>,
  candidates: readonly number[],
  { patience, signal }: Listening,
): Promise<Set<number>> {
  const unheard = new Set<number>();
  for (const [disk, records] of samples) {
    for (const record of records) {
      const strangers = candidates.filter(
        (other) => kinship.groupOf(other) !== kinship.groupOf(disk),
      );
      const isInMajority = 2 * (candidates.length - strangers.length) > array.all.length;
      if (isInMajority || strangers.length === 0) break;
      const { answers, errors } = await array.askAll({
        operation: 'list',
        disks: strangers.filter((other) => !unheard.has(other)),
        ask: (other, _, inner) => holdsVersion(other, record, inner),
        enough: array.quorums.witnesses - 1,
        patience,
        signal,
      });
      // A write can stray onto a blank disk and a foreign one, which must not make two stores one.
      const hasId = (one: number): boolean => typeof kinship.groupOf(one) === 'string';
      for (const [other, holds] of answers)
        if (holds && !(hasId(disk) && hasId(other))) kinship.join(disk, other);
      for (const [other, error] of errors) if (error instanceof Silence) unheard.add(other);
    }
  }
  return unheard;
}
