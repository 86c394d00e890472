// From the JSON file that describes a store to the store.
import { dirname, resolve } from 'node:path';
import { checkObject } from '../../checks';
import { mismatch } from '../../errors';
import { createStore, type Disk, type Store, type StoreOptions } from '../../store';
import { type BucketEntry, diskFrom } from '../../store/backends/entries';
import { parseJson, usage } from '../flags';

export interface ConfiguredStore {
  readonly store: Store;
  /** What to call each disk. */
  readonly places: readonly string[];
  readonly hasId: boolean;
  close(): void;
}

/** Paths are taken from the file's folder, so that they mean the same from cron as from a shell. */
export function openStore(file: string | undefined): ConfiguredStore {
  if (!file)
    throw usage('no store is named; give --config its JSON file, or set SHARDWRIGHT_STORE');
  const { disks: entries, ...options } = checkObject(parseJson(`@${file}`, file), file);
  if (!Array.isArray(entries))
    throw mismatch(
      'ERR_INVALID_ARGUMENT',
      `disks in ${file}`,
      'an array of paths or buckets',
      entries,
    );
  const clients: { destroy(): void }[] = [];
  const places: string[] = [];
  const disks = entries.map((entry: unknown, at): Disk => {
    if (entry === '') throw usage(`disks[${at}] in ${file} is empty; give it a path`);
    const { bucket, prefix = '' } = (entry ?? {}) as Partial<BucketEntry>;
    const path = typeof entry === 'string' ? resolve(dirname(file), entry) : undefined;
    places.push(path ?? `s3://${bucket}/${prefix}`);
    return diskFrom(path ?? entry, `disks[${at}]`, (client) => clients.push(client));
  });
  return {
    store: createStore({ ...options, disks } as unknown as StoreOptions),
    places,
    hasId: options.id !== undefined,
    close(): void {
      for (const client of clients) client.destroy();
    },
  };
}
