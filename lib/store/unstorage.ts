// shardwright/unstorage: a driver for unstorage. Its keys' colons are the store's slashes.
import { buffer } from 'node:stream/consumers';
import { checkObject } from '../checks';
import { codeOf } from '../errors';
import type { ByteSource } from '../io/caller-streams';
import { createStore } from './store';
import type { ObjectDetails, PutOptions, Store, StoreOptions } from './types';
import { checkText } from './versions/names';

/** The options of `createStore`, or a store that has been made already. */
export type DriverOptions = (StoreOptions | { readonly store: Store }) & {
  /** A folder among the store's keys, outside which the driver sees and clears nothing. */
  readonly base?: string;
};

/** What unstorage's `getMeta` gives. */
export type ItemMeta = { mtime: Date } & Pick<
  ObjectDetails,
  'size' | 'version' | 'checksum' | 'contentType' | 'metadata'
>;

/** `Buffer<ArrayBuffer>`, written so that older types of Node can read it too. */
type OwnBuffer = ReturnType<typeof Buffer.alloc>;

/** What unstorage asks of a driver. `setItem` and `setItemRaw` take `contentType` and `metadata`. */
export interface Driver {
  readonly name: string;
  getInstance(): Store;
  hasItem(key: string): Promise<boolean>;
  getItem(key: string): Promise<string | null>;
  getItemRaw(key: string): Promise<OwnBuffer | null>;
  setItem(key: string, value: string, options?: PutOptions): Promise<void>;
  setItemRaw(key: string, value: unknown, options?: PutOptions): Promise<void>;
  removeItem(key: string): Promise<void>;
  getMeta(key: string): Promise<ItemMeta | null>;
  getKeys(base?: string): Promise<string[]>;
  clear(base?: string): Promise<void>;
}

const DELETIONS_AT_ONCE = 16;
const MAX_READS = 8;

/** Only an absent key is null. Disks that cannot say must not pass for that. */
function unlessAbsent<Value>(work: Promise<Value>): Promise<Value | null> {
  return work.catch((error) => (codeOf(error) === 'ERR_NOT_FOUND' ? null : Promise.reject(error)));
}

function folderOf(base = ''): string {
  return base
    .split(/[:/]/)
    .filter(Boolean)
    .map((part) => `${part}/`)
    .join('');
}

/**
 * Makes the driver, for `createStorage({ driver })` or `storage.mount`.
 * @throws as `createStore` does.
 */
export default function shardwrightDriver(options: DriverOptions): Driver {
  // Nitro passes the whole of a mount's config, with the driver's own name in it.
  const { base = '', store: given, driver: _, ...storeOptions } = checkObject(options, 'options');
  const store =
    (given as Store | undefined) ?? createStore(storeOptions as unknown as StoreOptions);
  const root = folderOf(checkText(base, 'base', 0));
  const keyOf = (item: string): string => root + item.replaceAll(':', '/');

  const read = (item: string, attempt = 1): Promise<OwnBuffer | null> =>
    unlessAbsent(store.get(keyOf(item)).then(buffer)).catch((error) =>
      codeOf(error) === 'ERR_REPLACED' && attempt < MAX_READS
        ? read(item, attempt + 1)
        : Promise.reject(error),
    );
  const write = async (
    item: string,
    value: unknown,
    { contentType, metadata, signal }: PutOptions = {},
  ): Promise<void> => {
    await store.put(keyOf(item), value as ByteSource, { contentType, metadata, signal });
  };
  const getKeys = async (within?: string): Promise<string[]> => {
    const items: string[] = [];
    for await (const { key } of store.list(root + folderOf(within))) {
      const path = key.slice(root.length);
      // unstorage would rewrite any other key, and so could never reach its object.
      if (/^[^:\\?/]+(\/[^:\\?/]+)*$/.test(path)) items.push(path.replaceAll('/', ':'));
    }
    return items;
  };

  return {
    name: 'shardwright',
    getInstance: () => store,
    hasItem: async (item) => (await unlessAbsent(store.stat(keyOf(item)))) !== null,
    getItem: async (item) => (await read(item))?.toString() ?? null,
    getItemRaw: (item) => read(item),
    setItem: write,
    setItemRaw: write,
    async removeItem(item: string): Promise<void> {
      await store.delete(keyOf(item));
    },
    async getMeta(item: string): Promise<ItemMeta | null> {
      const details = await unlessAbsent(store.stat(keyOf(item)));
      if (!details) return null;
      const { key: _, modified, ...rest } = details;
      return { mtime: modified, ...rest };
    },
    getKeys,
    async clear(within?: string): Promise<void> {
      for (const items = await getKeys(within); items.length > 0; )
        await Promise.all(
          items.splice(0, DELETIONS_AT_ONCE).map((item) => store.delete(keyOf(item))),
        );
    },
  };
}
