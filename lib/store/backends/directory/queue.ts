// Node does all of a process's file I/O on a few threads, and a call that hangs in the kernel keeps
// one for good. So each directory may use only a share of them, and two that hang leave the rest.

const THREADS = Number(process.env.UV_THREADPOOL_SIZE) || 4;
const OWN_THREADS = Math.max(1, Math.floor(THREADS / 8));
/** Any directory may take these too, so that a long sync does not hold up its reads. */
let spareThreads = Math.floor(THREADS / 4);

interface Line {
  running: number;
  readonly waiting: (() => void)[];
  readonly shared: Map<string, Promise<unknown>>;
}

/** Only the directories that have calls going or waiting. */
const lines = new Map<string, Line>();

/** The turn-taking of one directory's calls. Each piece of work makes one call at a time. */
export class Queue {
  constructor(private readonly root: string) {}

  async run<Result>(work: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const line = this.#line();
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

  /** Joins the same work if that has not started yet, so its result is never older than the call. */
  share<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const { shared } = this.#line();
    const waiting = shared.get(name);
    if (waiting) return waiting as Promise<Result>;
    let hasStarted = false;
    const result = this.run(() => {
      hasStarted = true;
      shared.delete(name);
      return work();
    });
    if (!hasStarted) shared.set(name, result);
    return result;
  }

  #line(): Line {
    const line = lines.get(this.root) ?? { running: 0, waiting: [], shared: new Map() };
    lines.set(this.root, line);
    return line;
  }
}
