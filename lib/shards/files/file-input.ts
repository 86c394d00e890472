// A file that may be a shard, opened when it is first read.
import { type FileHandle, open } from 'node:fs/promises';
import { uninitialisedBytes } from '../../engine/memory';
import { ioError, isOutOfDescriptors, readFully } from '../../io/file-io';
import { toSystem } from '../../io/paths';
import { ReadAhead } from '../../io/read-ahead';
import { ignore } from '../../support/waiting';
import type { RandomInput } from '../open/open-set';
import type { ShardInput } from '../read/input';

export class FileInput implements RandomInput, ShardInput {
  isInDoubt = false;
  #reader: ReadAhead | undefined;
  #handle: Promise<FileHandle> | undefined;

  constructor(
    readonly source: string,
    readonly claimedDisk: number | undefined = undefined,
    readonly isExpected: boolean = true,
    /** Where its bytes are, if it has been copied. */
    private readonly copy: string = source,
  ) {}

  open(): Promise<FileHandle> {
    this.#handle ??= open(toSystem(this.copy), 'r');
    return this.#handle;
  }

  async read(position: number, length: number): Promise<Uint8Array> {
    this.#reader ??= new ReadAhead(await this.open());
    return this.#reader.read(position, length);
  }

  /** The same into new memory, with nothing read ahead. */
  async fetch(position: number, length: number): Promise<Uint8Array> {
    const bytes = uninitialisedBytes(length);
    return bytes.subarray(0, await readFully(await this.open(), bytes, position));
  }

  forScan(): ShardInput {
    return this;
  }

  /** Throws only if there are no file descriptors left, which would make a sound shard look lost. */
  async requireOpen(): Promise<void> {
    await this.open().catch((error) => {
      if (isOutOfDescriptors(error)) throw ioError('open', this.source, error);
    });
  }

  /** Nothing was written, so there is nothing that a failure to close could lose. */
  async close(): Promise<void> {
    await this.#reader?.recycle();
    await this.#handle?.then((handle) => handle.close()).catch(ignore);
    this.#handle = undefined;
    this.#reader = undefined;
  }
}
