import { ShardwrightError } from '../../lib';
import type { AbortOptions } from '../../lib/codec/types';
import { checkBlobName, type Disk, type DiskFile } from '../../lib/store/backends/disk';
import { unlessAborted } from '../../lib/support/waiting';

export interface Call {
  /** A `write` is followed by a `commit` once its chunks have come, and then by `committed`. */
  readonly kind:
    | 'write'
    | 'commit'
    | 'committed'
    | 'open'
    | 'read'
    | 'list'
    | 'remove'
    | 'clearUnfinished';
  readonly name: string;
  readonly position?: number;
  readonly length?: number;
}

export type Blobs = Map<string, { bytes: Buffer; modified: number }>;

/** A disk that records its calls and can be made to fail or stall at any of them. */
export class MemoryDisk implements Disk {
  blobs: Blobs = new Map();
  calls: Call[] = [];
  openFiles = 0;
  /** True is like a directory, where an open blob outlives its removal. False is like S3. */
  holdsOpenBlobs = true;
  /** Runs before each call has any effect. It may throw or wait. */
  before: ((call: Call) => unknown) | undefined;
  readonly unfinished = new Set<{ name: string; started: number }>();

  fail(when: (call: Call) => boolean = () => true): void {
    this.before = (call) => {
      if (when(call)) throw new Error('the disk is down');
    };
  }

  stall(when: (call: Call) => boolean = () => true): void {
    this.before = (call) => when(call) && new Promise(() => {});
  }

  heal(): void {
    this.before = undefined;
  }

  snapshot(): Blobs {
    return new Map(
      Array.from(this.blobs, ([name, blob]) => [name, { ...blob, bytes: Buffer.from(blob.bytes) }]),
    );
  }

  async #enter(call: Call, { signal }: AbortOptions = {}): Promise<void> {
    signal?.throwIfAborted();
    this.calls.push(call);
    await unlessAborted(Promise.resolve(this.before?.(call)), signal);
  }

  #bytesOf(name: string): Buffer {
    const blob = this.blobs.get(name);
    if (!blob) throw new ShardwrightError('ERR_NOT_FOUND', `There is no ${name}`);
    return blob.bytes;
  }

  async write(name: string, chunks: AsyncIterable<Uint8Array>, options?: AbortOptions) {
    await this.#enter({ kind: 'write', name: checkBlobName(name) }, options);
    const write = { name, started: Date.now() };
    this.unfinished.add(write);
    try {
      const kept: Uint8Array[] = [];
      for await (const chunk of chunks) kept.push(chunk);
      await this.#enter({ kind: 'commit', name }, options);
      if (!this.unfinished.has(write)) throw new Error('the write was cleared');
      this.blobs.set(name, { bytes: Buffer.concat(kept), modified: Date.now() });
    } finally {
      this.unfinished.delete(write);
    }
    await this.#enter({ kind: 'committed', name });
  }

  async open(name: string, options?: AbortOptions): Promise<DiskFile> {
    await this.#enter({ kind: 'open', name: checkBlobName(name) }, options);
    const held = this.holdsOpenBlobs ? this.#bytesOf(name) : undefined;
    let isOpen = true;
    this.openFiles++;
    return {
      read: async (position, length, options) => {
        await this.#enter({ kind: 'read', name, position, length }, options);
        return Buffer.from((held ?? this.#bytesOf(name)).subarray(position, position + length));
      },
      close: async () => {
        if (isOpen) this.openFiles--;
        isOpen = false;
      },
    };
  }

  async *list(prefix: string, options?: AbortOptions) {
    await this.#enter({ kind: 'list', name: prefix }, options);
    const entries = Array.from(this.blobs, ([name, { modified }]) => ({ name, modified }));
    yield* entries
      .filter(({ name }) => name.startsWith(prefix))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async remove(name: string, options?: AbortOptions) {
    await this.#enter({ kind: 'remove', name: checkBlobName(name) }, options);
    this.blobs.delete(name);
  }

  async clearUnfinished(prefix: string, before: number, options?: AbortOptions) {
    await this.#enter({ kind: 'clearUnfinished', name: prefix }, options);
    const old = [...this.unfinished].filter(
      (w) => w.name.startsWith(prefix) && w.started <= before,
    );
    for (const write of old) this.unfinished.delete(write);
    return old.length;
  }
}
