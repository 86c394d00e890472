// A caller's source as an input of an open set: no read of it outlasts its signal or its time.
import { ShardwrightError } from '../../errors';
import { sharedController } from '../../io/signals';
import { NO_BYTES } from '../../support/bytes';
import { ignore, UNWANTED, unlessAborted } from '../../support/waiting';
import type { Parsed } from '../format/descriptor';
import type { Damage } from '../health/damage';
import { identityOf, readDescriptors } from '../open/identify';
import type { FetchOptions, RandomInput, ReadLimits } from '../open/open-set';
import type { ListedInput } from '../read/choose-set';
import type { Workspace } from '../workspace';
import type { Reader } from './read-source';

/** A Clay repair makes hundreds of short reads, which would each take a connection. */
const MOST_READS_AT_ONCE = 16;
/** How many read deadlines a source that was slow or failed is avoided for. */
const DEADLINES_IN_DOUBT = 20;
/** One end of a shard may be unreadable, but a source that fails twice is not searched further. */
const MOST_FAILURES_IN_OPENING = 2;

export interface Conduct extends ReadLimits {
  onDamage(damage: Damage): void;
}

export class SourceInput implements RandomInput {
  claimedDisk: number | undefined;
  /** What its descriptors say that it is; undefined until they have arrived. */
  header: Parsed | undefined;
  descriptors: readonly Parsed[] = [];
  /** What it failed with while it was being identified. */
  error: unknown;
  isStalled = false;
  #doubtedUntil = 0;
  /** By the signal of each fetch. One call never waits behind another, which would look like a stall. */
  readonly #lanes = new WeakMap<AbortSignal, { reads: number; waiting: (() => void)[] }>();

  constructor(
    readonly source: number,
    private readonly reader: Reader,
    private readonly conduct: Conduct,
  ) {}

  get isInDoubt(): boolean {
    return this.#doubtedUntil > 0 && performance.now() < this.#doubtedUntil;
  }

  set isInDoubt(isInDoubt: boolean) {
    const duration = DEADLINES_IN_DOUBT * this.conduct.readDeadline;
    this.#doubtedUntil = isInDoubt ? performance.now() + duration : 0;
  }

  /** Never rejects. Once the signal has aborted, it learns nothing more. */
  async identify(workspace: Workspace, signal: AbortSignal): Promise<void> {
    let [failures, firstError] = [0, undefined as unknown];
    const read = async (position: number, length: number): Promise<Uint8Array> => {
      if (failures >= MOST_FAILURES_IN_OPENING) return NO_BYTES;
      return this.#fetchInTime(position, length, signal).catch((error) => {
        failures += error instanceof Silence ? MOST_FAILURES_IN_OPENING : 1;
        firstError ??= error ?? new Error('the source failed');
        return NO_BYTES;
      });
    };
    const { size } = this.reader;
    const descriptors = await readDescriptors(workspace, { size, isExpected: true, read });
    if (signal.aborted) return;
    this.descriptors = descriptors;
    this.header = identityOf(descriptors);
    this.error = firstError;
  }

  async fetch(position: number, length: number, { signal }: FetchOptions): Promise<Uint8Array> {
    const held = Math.min(length, this.reader.size - position);
    if (held <= 0) return NO_BYTES;
    const lane = this.#lanes.get(signal) ?? { reads: 0, waiting: [] };
    this.#lanes.set(signal, lane);
    if (lane.reads < MOST_READS_AT_ONCE) lane.reads++;
    else await new Promise<void>((resolve) => lane.waiting.push(resolve));
    try {
      signal.throwIfAborted();
      return await unlessAborted(this.reader.read(position, held, signal), signal);
    } finally {
      const next = lane.waiting.shift();
      if (next) next();
      else lane.reads--;
    }
  }

  onSlow(): void {
    this.conduct.onDamage({ kind: 'stalled', disk: this.claimedDisk ?? null, source: this.source });
  }

  onFailure(error: unknown): unknown {
    return error ?? new Silence(this.source, this.conduct.timeout);
  }

  forScan(signal: AbortSignal | undefined): ListedInput {
    let ahead: { start: number; end: number; bytes: Promise<Uint8Array> } | undefined;
    let reading: ReturnType<typeof sharedController> | undefined;
    let silence: unknown;
    const fetch = (position: number, length: number): Promise<Uint8Array> => {
      // After one timeout, the rest of the pass does not wait for it again.
      if (silence) return Promise.reject(silence);
      return this.#fetchInTime(position, length, reading?.signal ?? signal).catch((error) => {
        if (error instanceof Silence) silence = error;
        throw error;
      });
    };
    const { source, claimedDisk, header, error } = this;
    return {
      source,
      claimedDisk,
      header,
      error,
      isExpected: true,
      prefetch(start: number, end: number, onArrival: () => void): boolean {
        // A read that the scan has gone on without is of no more use.
        reading?.unlink();
        reading?.abort(UNWANTED);
        reading = sharedController(signal);
        ahead = { start, end, bytes: fetch(start, end - start) };
        ahead.bytes.catch(ignore).then(onArrival);
        return false;
      },
      read(position: number, length: number): Promise<Uint8Array> {
        if (!ahead || position < ahead.start || position + length > ahead.end)
          return fetch(position, length);
        const [from, isAll] = [position - ahead.start, length === ahead.end - ahead.start];
        const part = ahead.bytes.then((bytes) => bytes.subarray(from, from + length));
        return isAll ? part : part.catch(() => fetch(position, length));
      },
    };
  }

  async #fetchInTime(
    position: number,
    length: number,
    signal: AbortSignal | undefined,
  ): Promise<Uint8Array> {
    const { timeout } = this.conduct;
    const attempt = sharedController(signal);
    const giveUp = (): void => attempt.abort(new Silence(this.source, timeout));
    const timer = timeout < 2 ** 31 ? setTimeout(giveUp, timeout) : undefined;
    try {
      const { signal: inner } = attempt;
      return await unlessAborted(this.fetch(position, length, { signal: inner }), inner);
    } finally {
      clearTimeout(timer);
      attempt.unlink();
    }
  }
}

class Silence extends ShardwrightError {
  constructor(source: number, timeout: number) {
    super('ERR_IO', `sources[${source}] gave no answer within the timeout of ${timeout} ms`);
  }
}
