// Shards that come through pipes. A set is found from its files' two ends and may be read twice, so
// each pipe is first copied to a temporary file.
import { constants, createWriteStream, open } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { attempt, ioError } from '../../io/file-io';
import { toSystem } from '../../io/paths';
import { sharedController } from '../../io/signals';
import { Notifier, UNWANTED } from '../../support/waiting';

/** The pipes that are left have stalled once none of them has given a byte for this long. */
const STALL_MILLISECONDS = 1000;

export class PipeCopies {
  /** For each pipe that has ended, where its bytes are. */
  readonly copies = new Map<string, string>();
  readonly #pending: Set<string>;
  readonly #controller: ReturnType<typeof sharedController>;
  readonly #notifier = new Notifier();
  readonly #copying: Promise<void>[];
  #progressedAt = performance.now();
  #lastStalled = 0;

  private constructor(pipes: readonly string[], folder: string, signal: AbortSignal | undefined) {
    this.#pending = new Set(pipes);
    this.#controller = sharedController(signal);
    this.#copying = pipes.map((path, at) =>
      this.#copy(path, join(folder, `${at}`)).catch((error) =>
        this.#controller.abort(ioError(`copy ${path} to TMPDIR at`, folder, error)),
      ),
    );
  }

  /** Copies those of these paths that are pipes, for the duration of `use`. Undefined stands for none. */
  static async during<Result>(
    paths: readonly string[],
    signal: AbortSignal | undefined,
    use: (pipes: PipeCopies | undefined) => Promise<Result>,
  ): Promise<Result> {
    const found: string[] = [];
    for (const path of new Set(paths))
      if ((await stat(toSystem(path)).catch(() => undefined))?.isFIFO()) found.push(path);
    if (found.length === 0) return use(undefined);

    const prefix = join(tmpdir(), 'shardwright-');
    const folder = await attempt('make a folder in', tmpdir(), mkdtemp(prefix));
    const pipes = new PipeCopies(found, folder, signal);
    try {
      return await use(pipes);
    } finally {
      pipes.#controller.unlink();
      pipes.#controller.abort(UNWANTED);
      await Promise.all(pipes.#copying);
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** Waits until every pipe has ended, or fewer than last time have stalled. Returns those that have. */
  async stalled(): Promise<string[]> {
    const { signal } = this.#controller;
    for (;;) {
      signal.throwIfAborted();
      const { size } = this.#pending;
      const deadline = this.#progressedAt + STALL_MILLISECONDS;
      const isNews = size !== this.#lastStalled;
      if (size === 0 || (isNews && performance.now() >= deadline)) {
        this.#lastStalled = size;
        return [...this.#pending];
      }
      await this.#notifier.wait(signal, isNews ? deadline : undefined);
    }
  }

  /** Through the event loop, since pipes that one writer feeds in turn would block every I/O thread. */
  async #copy(path: string, copy: string): Promise<void> {
    const fd = await promisify(open)(toSystem(path), constants.O_RDONLY | constants.O_NONBLOCK);
    const pipe = new Socket({ fd, readable: true, writable: false });
    const copying = pipeline(pipe, createWriteStream(copy, { mode: 0o600 }), {
      signal: this.#controller.signal,
    });
    pipe.on('data', () => {
      this.#progressedAt = performance.now();
    });
    await copying;
    this.#pending.delete(path);
    this.copies.set(path, copy);
    this.#notifier.notify();
  }
}
