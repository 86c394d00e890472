// Streams one blob to each of several disks in step, going on while enough of them keep up.

import type { Sink } from '../../io/types';
import { asBuffer } from '../../support/host';
import { ignore, Notifier, waitAWhile } from '../../support/waiting';
import type { DiskArray, Listening } from './disk-array';

/** Turns chunks that are pushed into the iterable that a disk pulls. */
class Upload {
  readonly #controller = new AbortController();
  readonly #notifier = new Notifier();
  readonly #done: Promise<void>;
  #offer:
    | { chunk: Uint8Array | undefined; taken(): void; failed(error: unknown): void }
    | undefined;
  #failure: { error: unknown } | undefined;
  #hasDrained = false;

  constructor(write: (chunks: AsyncIterable<Uint8Array>, signal: AbortSignal) => Promise<void>) {
    this.#done = (async () => {
      await write(this.#chunks(), this.#controller.signal);
      if (!this.#hasDrained) throw new Error('the disk finished before it had taken every chunk');
    })();
    this.#done.catch((error) => {
      this.#failure = { error };
      this.#offer?.failed(error);
    });
  }

  /** Resolves when the disk has taken the chunk. Undefined ends the blob. */
  send(chunk: Uint8Array | undefined): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure.error);
    return new Promise((taken, failed) => {
      this.#offer = { chunk, taken, failed };
      this.#notifier.notify();
    });
  }

  async finish(): Promise<void> {
    await this.send(undefined);
    await this.#done;
  }

  /** Resolves when the disk has cleaned up. */
  abandon(): Promise<void> {
    this.#controller.abort();
    return this.#done.catch(ignore);
  }

  async *#chunks(): AsyncGenerator<Uint8Array> {
    for (;;) {
      while (!this.#offer) await this.#notifier.wait(this.#controller.signal);
      this.#controller.signal.throwIfAborted();
      const { chunk, taken } = this.#offer;
      this.#offer = undefined;
      taken();
      if (!chunk) break;
      yield chunk;
    }
    this.#hasDrained = true;
  }
}

export class Uploads {
  /** One for each target, in order. Each round of writes must go to all of them. */
  readonly sinks: Sink[];
  readonly errors = new Map<number, unknown>();
  readonly #all: Upload[] = [];
  readonly #alive = new Map<number, Upload>();
  #round: { chunks: Map<number, Uint8Array>; done: Promise<void> } | undefined;

  /** At most one target for each disk. */
  constructor(
    private readonly array: DiskArray,
    targets: readonly { readonly disk: number; readonly name: string }[],
    private readonly rule: Listening,
    private readonly tooFew: (errors: ReadonlyMap<number, unknown>) => Error,
  ) {
    for (const { disk, name } of targets) {
      const upload = new Upload((chunks, signal) =>
        array.health[disk].longCall(signal, () =>
          array.disks[disk].write(name, chunks, { signal }),
        ),
      );
      this.#all.push(upload);
      this.#alive.set(disk, upload);
    }
    this.sinks = targets.map(({ disk }) => ({ write: (chunk) => this.#join(disk, chunk) }));
  }

  /** Returns the disks that now hold their blob durably. */
  async finish(): Promise<number[]> {
    await this.#step((upload) => upload.finish());
    return [...this.#alive.keys()];
  }

  /** Stops whatever is unfinished, and gives the disks a little time to clean up. */
  abandon(): Promise<void> {
    const cleaning = Promise.all(this.#all.map((upload) => upload.abandon()));
    return waitAWhile(cleaning, this.array.settings.writeDeadline);
  }

  /** The writes that are made in one turn form a round, which succeeds or fails as a whole. */
  #join(disk: number, chunk: Uint8Array): Promise<void> {
    if (!this.#round) {
      const chunks = new Map<number, Uint8Array>();
      const done = Promise.resolve().then(() => {
        this.#round = undefined;
        return this.#step((upload, index) => upload.send(chunks.get(index) ?? new Uint8Array(0)));
      });
      this.#round = { chunks, done };
    }
    if (this.#alive.has(disk)) this.#round.chunks.set(disk, asBuffer(chunk));
    return this.#round.done;
  }

  async #step(act: (upload: Upload, disk: number) => Promise<void>): Promise<void> {
    const { answers, errors } = await this.array.askAll({
      ...this.rule,
      operation: 'write',
      disks: [...this.#alive.keys()],
      ask: (_, disk) => act(this.#alive.get(disk) as Upload, disk),
      givesUpEarly: true,
      isUncapped: true,
    });
    for (const [disk, error] of errors) {
      this.#alive.get(disk)?.abandon();
      this.#alive.delete(disk);
      this.errors.set(disk, error);
    }
    if (answers.size < this.rule.enough) throw this.tooFew(this.errors);
  }
}
