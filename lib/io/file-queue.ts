// Node does all of a process's file I/O on a few threads, and a call that hangs in the kernel keeps
// one for good. So each directory may use only a share of them, and two that hang leave the rest.
import { nextTurn } from '../support/host';
import { FILE, type FileCall, makeFileCalls } from './file-calls';
import { ioError } from './file-io';

const THREADS = Number(process.env.UV_THREADPOOL_SIZE) || 4;
const OWN_THREADS = Math.max(1, Math.floor(THREADS / 8));
/** Any directory may take these too, so that a long sync does not hold up its reads. */
let spareThreads = Math.floor(THREADS / 4);
const MAX_CALLS_IN_TRIP = 64;
/** By kind of call, for its errors. The rest are parts of a write. */
const ACTIONS = ['list', 'read', 'read', 'close', 'make the folder', 'sync'];

interface Line {
  running: number;
  readonly waiting: (() => void)[];
}

interface Waiting {
  readonly call: FileCall;
  readonly path: string;
  readonly signal: AbortSignal | undefined;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Only the directories that have calls going or waiting. */
const lines = new Map<string, Line>();

/** The turn-taking of one directory's calls. */
export class FileQueue {
  readonly #calls: Waiting[] = [];
  #isTripDue = false;

  constructor(private readonly root: string) {}

  /** For work that makes one call of its own at a time. */
  async run<Result>(work: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const line = lines.get(this.root) ?? { running: 0, waiting: [] };
    lines.set(this.root, line);
    if (line.running < OWN_THREADS) line.running++;
    else if (spareThreads > 0) [line.running, spareThreads] = [line.running + 1, spareThreads - 1];
    else await new Promise<void>((start) => line.waiting.push(start));
    try {
      signal?.throwIfAborted();
      return await work();
    } finally {
      const isSpare = line.running > OWN_THREADS;
      const next = isSpare ? undefined : line.waiting.shift();
      if (isSpare) spareThreads++;
      if (next) next();
      else if (--line.running === 0) lines.delete(this.root);
    }
  }

  /** Makes the call in the next trip. `path` is for its error. Undefined if the path does not exist. */
  call<Result>(call: FileCall, path: string, signal?: AbortSignal): Promise<Result | undefined> {
    return new Promise((resolve, reject) => {
      this.#calls.push({ call, path, signal, resolve, reject });
      this.#planTrip();
    });
  }

  #planTrip(): void {
    if (this.#isTripDue || this.#calls.length === 0) return;
    this.#isTripDue = true;
    // The rest of this turn's calls can go with it.
    nextTurn().then(() => this.run(() => this.#makeTrip()));
  }

  async #makeTrip(): Promise<void> {
    this.#isTripDue = false;
    // Those that list or sync one folder share a call. It starts after each of them was asked for.
    const byCall = new Map<unknown, Waiting[]>();
    for (const waiting of this.#calls.splice(0, MAX_CALLS_IN_TRIP)) {
      const { call, signal } = waiting;
      const key =
        call[0] === FILE.list ? call[1] : call[0] === FILE.syncFolder ? `\0${call[1]}` : call;
      if (signal?.aborted) waiting.reject(signal.reason);
      else if (!byCall.get(key)?.push(waiting)) byCall.set(key, [waiting]);
    }
    const groups = [...byCall.values()];
    const results = groups.length > 0 ? await makeFileCalls(groups.map(([{ call }]) => call)) : [];
    for (const [at, result] of results.entries()) {
      for (const { call, path, resolve, reject } of groups[at]) {
        if (typeof result !== 'object' || !('error' in result)) resolve(result);
        else reject(ioError(ACTIONS[call[0]] ?? 'write', path, result.error));
      }
    }
    this.#calls.unshift(...groups.slice(results.length).flat());
    this.#planTrip();
  }
}
