// A shard that can only be read forwards, seen through a window that moves along it. What lies
// within one chunk is read in place, and what spans chunks is copied together.

import { DESCRIPTOR_AT } from '../../engine/framing';
import { WorkingBuffer } from '../../engine/pool';
import type { Chunks } from '../../io/byte-source';
import { NO_BYTES } from '../../support/bytes';
import { areBytesEqual } from '../../support/host';
import { claimedSize, isValid, type Parsed, parseDescriptor } from '../format/descriptor';
import type { ListedInput } from '../read/choose-set';
import { readOrEmpty } from '../read/input';
import type { Workspace } from '../workspace';

/** Whether the first byte is zero, and each of the others is the same as the one before it. */
function isAllZero(bytes: Uint8Array): boolean {
  return bytes[0] === 0 && areBytesEqual(bytes.subarray(1), bytes.subarray(0, -1));
}

export class StreamInput implements ListedInput {
  claimedDisk: number | undefined;
  isHeaderPaddingIntact = true;
  readonly isExpected = true;
  header: Parsed | undefined;
  error: unknown;
  isStalled = false;

  // These are positions in the stream. The copy holds the window from #start up to #copied.
  #start = 0;
  #copied = 0;
  #end = 0;
  #chunkStart = 0;
  #chunk = NO_BYTES;
  #copy = NO_BYTES;
  #padding = { start: 0, end: 0 };
  readonly #buffer = new WorkingBuffer();
  #isOver = false;
  #isPumping = false;
  #onArrival: (() => void) | undefined;

  constructor(
    private readonly workspace: Workspace,
    readonly source: number,
    private readonly chunks: Chunks,
  ) {}

  /** Like `prefetch`, for `header`, which is never set if the window moves on first. */
  requestHeader(onArrival: () => void): boolean {
    if (this.#isOver) return true;
    const parse = (size: number): void => {
      this.header = parseDescriptor(this.workspace, readOrEmpty(this, 0, size) as Uint8Array, 0);
      if (isValid(this.header))
        this.#padding = { start: size, end: this.header.set.descriptorBytes };
      this.#checkPadding();
      onArrival();
    };
    const measure = (): void => {
      const size = claimedSize(readOrEmpty(this, 0, DESCRIPTOR_AT.json) as Uint8Array);
      if (this.prefetch(0, size, () => parse(size))) parse(size);
    };
    return this.prefetch(0, DESCRIPTOR_AT.json, measure);
  }

  prefetch(start: number, end: number, onArrival: () => void): boolean {
    if (start > this.#start && start < this.#copied)
      this.#copy.copyWithin(0, start - this.#start, this.#copied - this.#start);
    this.#copied = Math.max(this.#copied, start);
    this.#start = start;
    this.#end = end;
    const hasArrived = this.#hasArrived();
    this.#onArrival = hasArrived ? undefined : onArrival;
    if (!hasArrived && !this.#isPumping) this.#pump();
    return hasArrived;
  }

  read(position: number, length: number): Uint8Array {
    const end = Math.min(position + length, this.#chunkEnd);
    if (this.error !== undefined && end < position + length) throw this.error;
    if (position < this.#start || end <= position) return NO_BYTES;
    if (position >= this.#chunkStart)
      return this.#chunk.subarray(position - this.#chunkStart, end - this.#chunkStart);
    this.#copyUpTo(end);
    return this.#copy.subarray(position - this.#start, end - this.#start);
  }

  /** All of it, if it has ended without an error and the window is still at its start. */
  get whole(): Uint8Array | undefined {
    const isWhole = this.#isOver && this.error === undefined && this.#start === 0;
    return isWhole ? this.read(0, this.#chunkEnd) : undefined;
  }

  /** Lets the stream go, which ends any wait for it. What has been read stays as it is. */
  release(): void {
    this.#isOver = true;
    this.chunks.release();
    this.#announce();
  }

  /** Gives the working memory back, once nothing that was read is in use. */
  recycle(): void {
    this.release();
    this.#copy = NO_BYTES;
    this.#buffer.release();
  }

  get #chunkEnd(): number {
    return this.#chunkStart + this.#chunk.length;
  }

  #hasArrived(): boolean {
    return this.#isOver || this.#chunkEnd >= this.#end;
  }

  /** It is looked at as it goes by, since nothing else is worth waiting for it. */
  #checkPadding(): void {
    const start = Math.max(this.#padding.start - this.#chunkStart, 0);
    const end = Math.min(this.#padding.end, this.#chunkEnd) - this.#chunkStart;
    if (start < end && !isAllZero(this.#chunk.subarray(start, end)))
      this.isHeaderPaddingIntact = false;
  }

  #copyUpTo(end: number): void {
    if (end <= this.#copied) return;
    const [kept, needed] = [this.#copied - this.#start, end - this.#start];
    if (needed > this.#copy.length) {
      // It grows with what the stream turns out to hold, up to the window's size.
      const room = Math.max(needed, Math.min(4 * needed, this.#end - this.#start));
      this.#copy = this.#buffer.reserve(room, kept);
    }
    const from = this.#copied - this.#chunkStart;
    this.#copy.set(this.#chunk.subarray(from, end - this.#chunkStart), kept);
    this.#copied = end;
  }

  async #pump(): Promise<void> {
    this.#isPumping = true;
    try {
      do {
        // A chunk may change once the next is asked for.
        this.#copyUpTo(this.#chunkEnd);
        this.#chunkStart = this.#chunkEnd;
        this.#chunk = NO_BYTES;
        const chunk = await this.chunks.next();
        if (chunk && !this.#isOver) this.#chunk = chunk;
        else this.#isOver = true;
        this.#checkPadding();
      } while (!this.#hasArrived());
    } catch (error) {
      this.error = error ?? new Error('the stream failed');
      this.#isOver = true;
      await undefined; // The caller of prefetch() must have its answer before it is called back.
    }
    this.#isPumping = false;
    this.#announce();
  }

  #announce(): void {
    const onArrival = this.#onArrival;
    this.#onArrival = undefined;
    onArrival?.();
  }
}
