// A file that is open for reading, whose calls share trips with the others of its directory.
import { ShardwrightError } from '../errors';
import { ignore } from '../support/waiting';
import { FILE } from './file-calls';
import type { FileQueue } from './file-queue';

/** A stream that is dropped unread must not keep its descriptors for good. */
const forgotten = new FinalizationRegistry((close: () => Promise<unknown>) =>
  close().catch(ignore),
);

function closer(queue: FileQueue, descriptor: number, path: string): () => Promise<unknown> {
  return () => queue.call([FILE.close, descriptor], path);
}

export class OpenFile {
  readonly #reads = new Set<Promise<unknown>>();
  #closing: Promise<unknown> | undefined;

  private constructor(
    private readonly path: string,
    private readonly queue: FileQueue,
    private readonly descriptor: number,
  ) {
    forgotten.register(this, closer(queue, descriptor, path), this);
  }

  static async at(
    path: string,
    queue: FileQueue,
    signal: AbortSignal | undefined,
  ): Promise<OpenFile> {
    const descriptor = await queue.call<number>([FILE.open, path], path, signal);
    if (descriptor !== undefined) return new OpenFile(path, queue, descriptor);
    throw new ShardwrightError('ERR_NOT_FOUND', `${path} does not exist`);
  }

  async read(
    position: number,
    length: number,
    { signal }: { readonly signal?: AbortSignal } = {},
    allocate: (length: number) => Uint8Array = Buffer.allocUnsafe,
  ): Promise<Uint8Array> {
    const { path, queue, descriptor } = this;
    if (this.#closing)
      throw new ShardwrightError('ERR_IO', `cannot read ${path}: it has been closed`);
    const bytes = allocate(length);
    const reading = queue.call<number>([FILE.read, descriptor, bytes, position], path, signal);
    this.#reads.add(reading);
    try {
      const count = await reading;
      if (count === undefined) throw new ShardwrightError('ERR_NOT_FOUND', `${path} has gone`);
      return count === length ? bytes : bytes.subarray(0, count);
    } finally {
      this.#reads.delete(reading);
    }
  }

  /** It waits for its reads, as the next file to be opened may get the same descriptor. */
  async close(): Promise<void> {
    const close = closer(this.queue, this.descriptor, this.path);
    forgotten.unregister(this);
    this.#closing ??= this.#reads.size > 0 ? Promise.allSettled(this.#reads).then(close) : close();
    await this.#closing;
  }
}
