// Loads a batch from whatever inputs there are, and decides by checksum which blocks are good.
import { range } from '../algebra/integers';
import { Batch } from './batch';
import type { DamageKind } from './damage';
import { type ShardInput, scatter } from './io';
import { allFinished } from './waiting';

/** How many batches a file that merely lies beside the shards gets to show a block of the set. */
const BATCHES_ON_TRIAL = 3;

/** An input, and what has been learned of it. */
export class Member {
  disk: number | undefined;
  /** Whether one of its blocks has passed its checksum as a block of `disk`. */
  isConfirmed: boolean;
  isStalled = false;
  trials = 0;
  /** For each of its blocks in the current batch, what is wrong with it. Empty if it was not read. */
  faults: (DamageKind | undefined)[] = [];

  constructor(readonly input: ShardInput) {
    this.disk = input.claimedDisk;
    this.isConfirmed = input.isClaimFinal === true;
  }

  get isDismissed(): boolean {
    return this.disk === undefined && !this.input.isExpected && this.trials >= BATCHES_ON_TRIAL;
  }
}

export class Gatherer {
  #spare: Batch | undefined;

  /** May be called again for the same batch with more members; good blocks are never replaced. */
  async load(batch: Batch, members: readonly Member[]): Promise<void> {
    // The first input for each disk reads straight into place.
    const direct = new Map<number, Member>();
    for (const member of members) {
      const { disk } = member;
      if (disk === undefined || direct.has(disk)) continue;
      if (!batch.slotsOf(disk).some((slot) => batch.good[slot])) direct.set(disk, member);
    }
    await allFinished(Array.from(direct, ([disk, member]) => readSlots(batch, member, disk)));
    await batch.digest(
      [...direct].flatMap(([disk, member]) =>
        batch.slotsOf(disk).filter((_, at) => !member.faults[at]),
      ),
    );
    for (const [disk, member] of direct) {
      batch.slotsOf(disk).forEach((slot, at) => {
        member.faults[at] ??= batch.holds(slot) ? undefined : 'checksum';
        batch.good[slot] = member.faults[at] ? 0 : 1;
      });
      member.isConfirmed ||= member.faults.includes(undefined);
    }

    for (const member of members) {
      const isDone = member.isConfirmed && direct.get(member.disk as number) === member;
      if (!isDone) await this.#loadAside(batch, member);
    }
  }

  /** For second copies, and for shards whose identity must come from their blocks' checksums. */
  async #loadAside(batch: Batch, member: Member): Promise<void> {
    this.#spare ??= new Batch(batch.set, batch.capacity);
    const spare = this.#spare.reset(batch.first, batch.count, batch.shape);
    await readSlots(spare, member, 0);
    const slots = spare.slotsOf(0);
    const read = slots.filter((_, at) => !member.faults[at]);
    await spare.digest(read);

    if (!member.isConfirmed) {
      const fits = (disk: number): boolean => read.some((slot) => spare.holds(slot, slot + disk));
      const found = range(0, batch.set.code.disks).find(fits);
      member.isConfirmed = found !== undefined;
      member.disk = found ?? member.disk;
      member.trials++;
    }
    const { disk } = member;
    slots.forEach((slot, at) => {
      member.faults[at] ??=
        disk !== undefined && spare.holds(slot, slot + disk) ? undefined : 'checksum';
      if (disk === undefined || member.faults[at]) return;
      const [block, tail] = batch.stored([slot + disk]);
      const [spareBlock, spareTail] = spare.stored([slot]);
      if (batch.good[slot + disk]) {
        // Both copies pass their checksums, so they are equal if those are.
        if (Buffer.compare(tail, spareTail) !== 0) member.faults[at] = 'inconsistent';
        return;
      }
      scatter(spareBlock, [block]);
      scatter(spareTail, [tail]);
      batch.good[slot + disk] = 1;
    });
  }
}

/** After an error it goes block by block, so that one bad sector costs one block. */
async function readSlots(batch: Batch, member: Member, disk: number): Promise<void> {
  const read = async (slots: number[]): Promise<Member['faults']> => {
    const bytes = await member.input.read(batch.offsetOf(slots[0]), batch.stored(slots));
    return slots.map((_, at) =>
      (at + 1) * batch.shape.slotBytes <= bytes ? undefined : 'truncated',
    );
  };
  const slots = batch.slotsOf(disk);
  try {
    member.faults = await read(slots);
  } catch {
    member.faults = [];
    for (const slot of slots)
      member.faults.push(...(await read([slot]).catch(() => ['unreadable' as const])));
  }
}
