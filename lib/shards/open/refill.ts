// A repair without a scrub. It goes by which shards are there, and to restore the others it fetches
// only the blocks that the plan reads.
import { ascending } from '../../algebra/integers';
import { codeOf } from '../../errors';
import type { ContentDigest } from '../format/shard-set';
import { type Damage, DamageLog } from '../health/damage';
import { type Margin, marginWithout } from '../health/margin';
import type { Findings } from '../health/scan';
import { Candidate } from '../read/input';
import { type Repair, scrub, type Writing } from '../write/repair';
import { type Output, writeShards } from '../write/write-shards';
import { OpenSet } from './open-set';
import { readerOfShards } from './rebuild';

/**
 * Makes `attempt` with a scrub, or else with a refill. A set that turns out to need more than a refill
 * can give is scrubbed too, so `attempt` must leave nothing behind if it throws.
 */
export async function withRepair<Result>(
  open: OpenSet,
  scrubs: boolean,
  options: Writing,
  attempt: (repair: Repair) => Promise<Result>,
): Promise<Result> {
  const { set, digest } = open;
  const inputs = open.inputs.filter(({ claimedDisk }) => claimedDisk !== undefined);
  if (!scrubs && digest && set.decodesFrom(new Set(inputs.map(({ claimedDisk }) => claimedDisk)))) {
    try {
      return await attempt(new Refill(new OpenSet({ ...open, inputs }), digest));
    } catch (error) {
      if (codeOf(error) !== 'ERR_UNRECOVERABLE' && codeOf(error) !== 'ERR_CORRUPT') throw error;
    }
  }
  return attempt(await scrub(open.forScan(options.signal), options));
}

class Refill implements Repair, Findings {
  readonly findings = this;
  readonly candidates: Candidate[];
  readonly missingDisks: number[];
  readonly mendable: Set<number>;
  readonly lostStripes = [];
  readonly failure = undefined;
  readonly contentMatches = undefined;
  readonly #log = new DamageLog();

  constructor(
    private readonly open: OpenSet,
    readonly digest: ContentDigest,
  ) {
    this.candidates = open.forScan(undefined).inputs.map((input) => new Candidate(input));
    this.missingDisks = open.missingDisks;
    this.mendable = new Set(this.missingDisks);
    for (const disk of this.missingDisks) this.#log.add({ kind: 'missing', disk, source: null });
  }

  get damage(): readonly Damage[] {
    return this.#log.entries;
  }

  /** A shard with one bad block counts as lost, since the rest of it has not been seen. */
  get margin(): Margin {
    const disks = ascending(new Set(this.damage.map(({ disk }) => disk as number)));
    return marginWithout(this.open.set.coder, disks);
  }

  async write(outputs: readonly Output[], { signal, onProgress }: Writing): Promise<void> {
    const disks = outputs.map(({ disk }) => disk);
    const onDamage = (damage: Damage): void => this.#log.add(damage);
    const reader = readerOfShards(this.open, disks, { onDamage, signal });
    await writeShards(this.open.set, this.digest, outputs, signal, async (targetsFor) => {
      if (reader.isOver) return undefined;
      const { batch } = await reader.next(targetsFor);
      onProgress?.(batch.contentStart + batch.contentBytes);
      return batch;
    });
  }
}
