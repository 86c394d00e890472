import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import type { Spec } from '../../lib';
import { codeOf } from '../../lib/errors';
import { sharedWorkspace } from '../../lib/shards/shared-workspaces';
import { createStore, type GetOptions, type Store, type StoreOptions } from '../../lib/store';
import { all, bytesOf, gate } from './bytes';
import { type Blobs, type Call, MemoryDisk } from './memory-disk';

export const ROOT = join(__dirname, '..', '..');
export const SPEC: Spec = { code: 'reed-solomon', data: 4, parity: 2 };
/** For tests that run once for every call to a disk. */
export const NARROW: Spec = { code: 'raid6', data: 2 };
/** With the default code and block size of {@link rig}, a stripe holds 256 bytes. */
export const BLOCK = 64;
export const [OLD, NEW] = [bytesOf(700, 1), bytesOf(900, 2)];
/** No deadline passes unless a test sets it. */
export const PATIENT = { readDeadline: 100_000, writeDeadline: 100_000 };

/** A store on memory disks. `another` makes a second client of the same disks. */
export function rig(options: Partial<StoreOptions> = {}) {
  const { spec = SPEC, blockSize = BLOCK + 4, sectorSize = 1 } = options;
  const set = sharedWorkspace({ spec, blockSize, sectorSize }).layout;
  const disks = Array.from({ length: set.code.disks }, () => new MemoryDisk());
  const another = (changes: Partial<StoreOptions> = {}) =>
    createStore({ spec, disks, blockSize, ...PATIENT, ...options, ...changes });
  return { store: another(), disks, set, another };
}

export async function read(store: Store, key = 'k', options?: GetOptions): Promise<Buffer> {
  return Buffer.concat(await all(await store.get(key, options)));
}

/** "old", "new", or the code of the error. */
export function valueIn(store: Store, key = 'k'): Promise<string | undefined> {
  const nameOf = (bytes: Buffer) => (bytes.equals(OLD) ? 'old' : bytes.equals(NEW) ? 'new' : '?');
  return read(store, key).then(nameOf, codeOf);
}

export async function keysIn(store: Store, prefix?: string): Promise<string[]> {
  return (await all(store.list(prefix))).map(({ key }) => key);
}

export const isShard = ({ name }: { name: string }) => name.endsWith('.shard');
export const isRecord = ({ name }: { name: string }) => name.endsWith('.record');
export const isShardRead = (call: Call) => call.kind === 'read' && isShard(call);

/** The stored bytes themselves, to be damaged. */
export function blobOn(disk: MemoryDisk, kind: 'shard' | 'record'): Buffer {
  return [...disk.blobs].filter(([name]) => name.endsWith(kind))[0][1].bytes;
}

/** All but the markers, which differ from disk to disk. */
function objectBlobs(blobs: Blobs) {
  return [...blobs].filter(([name]) => !name.startsWith('store/'));
}

export function contentsOf(disks: MemoryDisk[]): Record<string, string>[] {
  return disks.map(({ blobs }) =>
    Object.fromEntries(
      objectBlobs(blobs).map(([name, { bytes }]) => [name, bytes.toString('hex')]),
    ),
  );
}

export function blobCounts(disks: MemoryDisk[]): number[] {
  return disks.map(({ blobs }) => objectBlobs(blobs).length);
}

/** Holds up the first matching call on each disk. `reached` resolves when all are held. */
export function hold(disks: MemoryDisk[], when: (call: Call) => boolean) {
  const resume = gate();
  const arrivals = disks.map((disk) => {
    const arrival = gate();
    const earlier = disk.before;
    let isSpent = false;
    disk.before = (call) => {
      if (isSpent || !when(call)) return earlier?.(call);
      isSpent = true;
      arrival.open();
      return resume.opened.then(() => earlier?.(call));
    };
    return arrival.opened;
  });
  return { reached: Promise.all(arrivals), release: resume.open };
}

/** For what the store does without waiting for it, such as closing files. */
export function eventually(check: () => unknown): Promise<void> {
  return vi.waitFor(check, { timeout: 60_000, interval: 2 });
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'shardwright-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
