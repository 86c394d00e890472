// What openShards returns: it checks what callers pass, and hands the work to an open set.
import { checkFlag, checkInteger, checkKeys, checkSignal } from '../../checks';
import type { AbortOptions } from '../../codec/types';
import { uninitialisedBytes } from '../../engine/memory';
import { codeOf } from '../../errors';
import { sharedController } from '../../io/signals';
import type { Bytes } from '../../support/byte-types';
import { UNWANTED } from '../../support/waiting';
import { summarise } from '../format/summary';
import type { Damage } from '../health/damage';
import { reportOf, type SetReport } from '../health/report';
import type { OpenSet } from '../open/open-set';
import { chunksOf } from '../open/range';
import { chunksOfShard } from '../open/rebuild';
import { strangersAmong } from '../read/choose-set';
import { Runner } from '../work';
import type { OpenShards, RangeOptions, SetInfo, VerifyShardsOptions } from './types';

interface Range {
  readonly start: number;
  /** Exclusive. */
  readonly end: number;
  readonly signal: AbortSignal | undefined;
}

/** Whatever `work` still has going when it is over is called off. */
async function during<Result>(
  signal: AbortSignal | undefined,
  work: (inner: AbortSignal) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  const controller = sharedController(signal);
  try {
    return await work(controller.signal);
  } finally {
    controller.unlink();
    controller.abort(UNWANTED);
  }
}

/** The same for chunks, however the caller stops taking them. */
async function* streaming(
  signal: AbortSignal | undefined,
  produce: (inner: AbortSignal) => AsyncGenerator<Uint8Array>,
): AsyncGenerator<Bytes> {
  signal?.throwIfAborted();
  const controller = sharedController(signal);
  try {
    for await (const chunk of produce(controller.signal)) {
      signal?.throwIfAborted();
      yield chunk as Bytes;
    }
  } finally {
    controller.unlink();
    controller.abort(UNWANTED);
  }
}

export class SourceSet implements OpenShards {
  readonly info: SetInfo;
  readonly #open: OpenSet;
  readonly #length: number;
  readonly #onDamage: (damage: Damage) => void;

  constructor(open: OpenSet, onDamage: (damage: Damage) => void) {
    this.info = summarise(open.set, open.digest) as SetInfo;
    this.#open = open;
    this.#length = this.info.length;
    this.#onDamage = onDamage;
  }

  async read(options: RangeOptions = {}): Promise<Bytes> {
    const { start, end, signal } = this.#rangeOf(options);
    const into = uninitialisedBytes(end - start);
    await during(signal, async (inner) => {
      try {
        for await (const _chunk of this.#chunks({ start, end }, inner, into));
      } catch (error) {
        if (codeOf(error) !== 'ERR_CORRUPT') throw error;
        await this.#readCorrecting(into, inner);
      }
    });
    return into as Bytes;
  }

  chunks(options: RangeOptions = {}): AsyncGenerator<Bytes> {
    const range = this.#rangeOf(options);
    return streaming(range.signal, (inner) => this.#chunks(range, inner));
  }

  rebuild(index: number, options: AbortOptions = {}): AsyncGenerator<Bytes> {
    const disk = checkInteger(index, 'index', 0, this.#open.set.code.disks - 1);
    return streaming(checkSignal(checkKeys(options, 'options', ['signal']).signal), (signal) =>
      chunksOfShard(this.#open, disk, { onDamage: this.#onDamage, signal }),
    );
  }

  async verify(options: VerifyShardsOptions = {}): Promise<SetReport> {
    const { signal } = checkKeys(options, 'options', ['deep', 'signal']);
    const deep = checkFlag(options.deep, 'deep');
    const findings = await during(checkSignal(signal), (inner) =>
      this.#open.check(deep, { signal: inner }),
    );
    return reportOf(this.#open.set, findings, strangersAmong(findings.candidates));
  }

  #rangeOf(options: RangeOptions): Range {
    const fields = checkKeys(options, 'options', ['start', 'end', 'signal']);
    const { start = 0, end = Number.POSITIVE_INFINITY } = fields;
    const first = checkInteger(start, 'start', 0, Number.MAX_SAFE_INTEGER);
    const last =
      end === Number.POSITIVE_INFINITY
        ? end
        : checkInteger(end, 'end', first, Number.MAX_SAFE_INTEGER);
    const length = this.#length;
    const signal = checkSignal(fields.signal);
    return { start: Math.min(first, length), end: Math.min(last + 1, length), signal };
  }

  #chunks(
    { start, end }: Omit<Range, 'signal'>,
    signal: AbortSignal,
    into?: Uint8Array,
  ): AsyncGenerator<Uint8Array> {
    const options = { signal, into, reportsFailures: true, onDamage: this.#onDamage };
    return chunksOf(this.#open, start, end, options);
  }

  /** For all the content, once it has failed its checksum: the spare parity may show the wrong block. */
  async #readCorrecting(content: Uint8Array, signal: AbortSignal): Promise<void> {
    const onDamage = (damage: Damage): void => {
      if (damage.kind === 'inconsistent') this.#onDamage(damage);
    };
    const scan = this.#open.scan('content', { signal, onDamage });
    const runner = new Runner(this.#open.set.workspace.pace, signal);
    const failure = await runner.run(
      scan.restoreAll(({ contentStart }) => ({ kind: 'new', offset: contentStart, content })),
    );
    if (failure) throw failure;
  }
}
