// A shard that can only be read forwards, seen through a window that moves along it.
import type { Chunks } from './byte-source';
import { claimedSize, type Parsed, parseDescriptor } from './descriptor';
import { readOrEmpty, type ShardInput, scatter, totalLength } from './io';
import { DESCRIPTOR_FIXED_BYTES } from './shard-set';

export class StreamInput implements ShardInput {
  claimedDisk: number | undefined;
  readonly isExpected = true;
  /** Undefined until it has arrived. */
  header: Parsed | undefined;
  /** What the stream failed with, if it did. */
  error: unknown;

  #window = new Uint8Array(0);
  #start = 0;
  #end = 0;
  /** How far the stream has been taken. It is before the window while a laggard catches up. */
  #position = 0;
  #rest: Uint8Array | undefined = new Uint8Array(0);
  #pumping: Promise<void> | undefined;

  constructor(
    readonly source: number,
    private readonly chunks: Chunks,
  ) {}

  async readHeader(): Promise<void> {
    await this.prefetch(0, DESCRIPTOR_FIXED_BYTES);
    const size = claimedSize(await readOrEmpty(this, 0, DESCRIPTOR_FIXED_BYTES));
    // The window has moved on if the others did not wait for this one.
    if (this.#start > 0) return;
    await this.prefetch(0, size);
    if (this.#start === 0) this.header = parseDescriptor(await readOrEmpty(this, 0, size), 0);
  }

  prefetch(start: number, end: number): Promise<void> {
    const kept = this.#window.subarray(
      start - this.#start,
      Math.max(0, this.#position - this.#start),
    );
    this.#end = Math.max(this.#end, end);
    if (this.#end - start > this.#window.length) this.#window = new Uint8Array(this.#end - start);
    this.#window.set(kept);
    this.#start = start;
    if (this.#isSatisfied()) return this.#pumping ?? Promise.resolve();
    this.#pumping ??= this.#pump();
    return this.#pumping;
  }

  async read(position: number, targets: readonly Uint8Array[]): Promise<number> {
    if (position < this.#start) return 0;
    const held = this.#window.subarray(
      position - this.#start,
      Math.max(0, this.#position - this.#start),
    );
    if (this.error !== undefined && held.length < totalLength(targets)) throw this.error;
    return scatter(held, targets);
  }

  release(): void {
    this.chunks.release();
  }

  #isSatisfied(): boolean {
    return !this.#rest || this.#position >= this.#end;
  }

  async #pump(): Promise<void> {
    try {
      await undefined; // So that the caller has stored this promise before it is cleared below.
      while (this.#rest && !this.#isSatisfied()) {
        this.#rest = this.#rest.length === 0 ? await this.chunks.next() : this.#take(this.#rest);
      }
    } catch (error) {
      this.error = error ?? new Error('the stream failed');
      this.#rest = undefined;
    }
    this.#pumping = undefined;
  }

  /** Returns the part of the chunk that is past the window. */
  #take(chunk: Uint8Array): Uint8Array {
    const wanted = chunk.subarray(0, this.#end - this.#position);
    const skipped = Math.max(0, this.#start - this.#position);
    if (skipped < wanted.length)
      this.#window.set(wanted.subarray(skipped), this.#position + skipped - this.#start);
    this.#position += wanted.length;
    return chunk.subarray(wanted.length);
  }
}
