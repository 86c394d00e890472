// Rebuilds what a batch has lost, and checks the result against the parity equations.
import { range } from '../algebra/integers';
import type { Codec } from '../codec/types';
import { codeOf } from '../errors';
import { BoundedCache } from '../planner/bounded-cache';
import type { Batch } from './batch';

/** Consecutive stripes of a batch that have lost the same blocks. */
export interface Run {
  readonly from: number;
  readonly to: number;
  readonly lost: readonly number[];
  /** All of `lost`, unless the run is past the code's reach. */
  readonly recoverable: readonly number[];
}

/** A stripe whose blocks pass their checksums and do not agree with one another. */
export interface Inconsistency {
  readonly stripe: number;
  /** The blocks that were changed to make it agree. */
  readonly blamed: readonly number[];
  /** False if the equations cannot tell, and the data was taken on trust. */
  readonly isLocated: boolean;
}

export interface MendOptions {
  /** Rebuild lost parity also where it is of no use for checking the equations. */
  readonly needsParity: boolean;
  /** Make inconsistent stripes agree. Only the content's checksum can show that this was right. */
  readonly corrects: boolean;
  readonly signal: AbortSignal | undefined;
}

export class Mender {
  readonly #recoverableBy = new BoundedCache<string, readonly number[]>(256, 2 ** 20);

  constructor(private readonly codec: Codec) {}

  runsOf(batch: Batch): Run[] {
    const runs: Run[] = [];
    let previous: string | undefined;
    for (let stripe = 0; stripe < batch.count; stripe++) {
      const lost = batch.lostIn(stripe);
      const key = lost.join();
      const from = key === previous ? (runs.pop() as Run).from : stripe;
      const recoverable =
        this.#recoverableBy.get(key) ??
        this.#recoverableBy.set(key, this.codec.recoverable(lost), key.length);
      runs.push({ from, to: stripe + 1, lost, recoverable });
      previous = key;
    }
    return runs;
  }

  /** Marks what it rebuilds as good, but for uncorrected inconsistent stripes. */
  async mend(batch: Batch, run: Run, options: MendOptions): Promise<Inconsistency[]> {
    const { codec } = this;
    const { from, to, lost, recoverable } = run;
    const { signal } = options;
    const canCheck = isWhole(run) && lost.length < codec.parityBlocks.length;
    const wanted =
      canCheck || options.needsParity
        ? recoverable
        : recoverable.filter((block) => !codec.parityBlocks.includes(block));
    const blocks = batch.blocks(from, to);
    if (wanted.length > 0) await codec.reconstructAsync(blocks, { lost, wanted, signal });
    const allAgree = !canCheck || (await codec.verifyAsync(blocks, { signal }));

    const found: Inconsistency[] = [];
    for (let stripe = from; stripe < to; stripe++) {
      const own = allAgree ? undefined : batch.blocks(stripe, stripe + 1);
      if (own && !(await codec.verifyAsync(own, { signal }))) {
        const correction = options.corrects ? await this.#correct(own, lost, signal) : undefined;
        found.push({ stripe, blamed: [], isLocated: false, ...correction });
        if (!correction) continue;
      }
      for (const block of wanted) batch.good[batch.slot(stripe, block)] = 1;
    }
    return found;
  }

  async #correct(
    blocks: Uint8Array[],
    lost: readonly number[],
    signal: AbortSignal | undefined,
  ): Promise<Omit<Inconsistency, 'stripe'>> {
    const { codec } = this;
    const culprit = await this.#findCulprit(blocks, lost, signal);
    if (culprit !== undefined) {
      await codec.reconstructAsync(blocks, { lost: [...lost, culprit], signal });
      return { blamed: [culprit], isLocated: true };
    }
    const suspects = codec.parityBlocks.filter((block) => !lost.includes(block));
    const before = suspects.map((block) => Buffer.from(blocks[block]));
    await codec.encodeAsync(blocks, { signal });
    return {
      blamed: suspects.filter((block, at) => !before[at].equals(blocks[block])),
      isLocated: false,
    };
  }

  /** The one block that, if it is taken as lost too, leaves a stripe that agrees. */
  async #findCulprit(
    blocks: Uint8Array[],
    lost: readonly number[],
    signal: AbortSignal | undefined,
  ): Promise<number | undefined> {
    const { codec } = this;
    if (lost.length === 0) {
      try {
        return codec.locate(blocks) ?? undefined;
      } catch (error) {
        if (codeOf(error) === 'ERR_CORRUPT') return undefined;
        throw error;
      }
    }
    const culprits: number[] = [];
    for (const suspect of range(0, blocks.length).filter((block) => !lost.includes(block))) {
      if (!codec.canRecover([...lost, suspect])) return undefined;
      const trial = blocks.map((block, index) =>
        index === suspect || lost.includes(index) ? null : block,
      );
      await codec.reconstructAsync(trial, { signal });
      if ((await codec.verifyAsync(trial, { signal })) && culprits.push(suspect) > 1)
        return undefined;
    }
    return culprits[0];
  }
}

export function isWhole(run: Run): boolean {
  return run.recoverable.length === run.lost.length;
}
