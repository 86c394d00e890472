// Fetches a version's record from the disks that list it.
import { codeOf } from '../../errors';
import { ignore, Notifier } from '../../support/waiting';
import type { DiskArray } from '../array/disk-array';
import { tooFewDisks } from '../array/failures';
import type { Commit } from './history';
import { keyOfFolder, recordName, type Version } from './names';
import { MAX_RECORD_BYTES, parseRecord, type VersionRecord } from './record';

/** Few records are longer than this, and a disk may set aside all that it is asked for. */
const USUAL_BYTES = 8192;

export async function readRecordFrom(
  array: DiskArray,
  disk: number,
  folder: string,
  version: Version,
  signal: AbortSignal,
): Promise<VersionRecord> {
  const file = await array.disks[disk].open(recordName(folder, version), { signal });
  try {
    let bytes = await file.read(0, USUAL_BYTES, { signal });
    if (bytes.length === USUAL_BYTES) bytes = await file.read(0, MAX_RECORD_BYTES, { signal });
    array.emit('fetch', { key: keyOfFolder(folder) ?? null, disk, bytes: bytes.length });
    return parseRecord(array.settings.layout.workspace, bytes, folder, version);
  } finally {
    file.close().catch(ignore);
  }
}

/** Reads one copy, and turns to the next whenever that fails or is slow. */
export async function readRecord(
  array: DiskArray,
  folder: string,
  commit: Commit,
  signal: AbortSignal | undefined,
): Promise<VersionRecord> {
  const { readDeadline, timeout } = array.settings;
  const isInDoubt = (disk: number): number => Number(array.health[disk].isInDoubt('read'));
  const untried = commit.records
    .map(({ disk }) => disk)
    .sort((a, b) => isInDoubt(a) - isInDoubt(b));
  const controller = new AbortController();
  const notifier = new Notifier();
  const pending = new Set<number>();
  const errors = new Map<number, unknown>();
  let record: VersionRecord | undefined;
  let latest = -1;
  const ask = async (disk: number): Promise<void> => {
    const inner = controller.signal;
    pending.add(disk);
    try {
      record = await array.health[disk].call(inner, () =>
        readRecordFrom(array, disk, folder, commit, inner),
      );
      array.health[disk].noteAnswer('read');
    } catch (error) {
      errors.set(disk, error);
      if (!inner.aborted) array.noteFailure(disk, 'read', error);
    }
    pending.delete(disk);
    notifier.notify();
  };
  try {
    const end = performance.now() + timeout;
    while (!record && errors.size < commit.records.length && performance.now() < end) {
      if (pending.has(latest)) array.noteSlow(latest, 'read');
      latest = untried.shift() ?? -1;
      if (latest >= 0) ask(latest);
      await notifier.wait(signal, untried.length > 0 ? performance.now() + readDeadline : end);
    }
  } finally {
    if (pending.size > 0) controller.abort();
  }
  if (record) return record;
  throw whyNoRecord(errors);
}

export function whyNoRecord(errors: ReadonlyMap<number, unknown>): unknown {
  const withCode = (code: string): unknown =>
    [...errors.values()].find((error) => codeOf(error) === code);
  return (
    withCode('ERR_NEWER_FORMAT') ??
    withCode('ERR_CORRUPT') ??
    tooFewDisks('ERR_UNRECOVERABLE', "gave the version's record", 1, errors)
  );
}
