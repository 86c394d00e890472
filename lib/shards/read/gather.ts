// Restores a batch from whatever inputs there are. It starts from the hope that each input is what
// it claims to be, which takes one pass, and goes over the batch again only where that was wrong.
import { range } from '../../algebra/integers';
import { syndromeOfMixUp } from '../../engine/framing';
import { ShardwrightError } from '../../errors';
import type { Batch } from '../format/batch';
import type { Work } from '../work';
import { correctStripe, type Inconsistency } from './correct';
import { type Candidate, readFault, type Window } from './input';
import { type Goal, type Restored, type Run, restore, SlotSources } from './restore';

export interface Gathered {
  readonly batch: Batch;
  readonly goal: Goal;
  readonly sources: SlotSources;
  readonly runs: readonly Run[];
  readonly inconsistencies: readonly Inconsistency[];
  readonly contentSum: bigint;
}

const NOTHING: readonly number[] = [];
const ONLY_CHECKSUMS: Goal = {
  wantedIn: () => NOTHING,
  checksParity: false,
  isPlanned: true,
  contentSum: undefined,
  targets: undefined,
};

/** Every one of the candidates has a window. This sets their `faults`, and may find out their disks. */
export function* gather(
  batch: Batch,
  candidates: readonly Candidate[],
  goal: Goal,
  corrects: boolean,
): Work<Gathered> {
  const sources = new SlotSources(batch);
  const primaries = takePrimaries(batch, candidates, sources);
  let restored = yield* restore(batch, sources, goal);

  const { disks } = batch.set.code;
  for (const slot of restored.failed.keys()) {
    (primaries[slot % disks] as Candidate).faults[Math.floor(slot / disks)] = 'checksum';
    sources.set(slot, undefined);
  }
  let isStale = restored.failed.size > 0;
  for (const candidate of candidates) {
    if (candidate === primaries[candidate.disk ?? -1]) {
      candidate.isConfirmed ||= hasGoodRow(candidate, batch);
      if (candidate.isConfirmed) continue;
    }
    if (yield* fillFrom(candidate, batch, sources)) isStale = true;
  }
  if (isStale) restored = yield* restoreAgain(batch, sources, goal);

  const { runs, inconsistent } = restored;
  const inconsistencies = inconsistent.map(
    (stripe): Inconsistency =>
      corrects ? correctStripe(batch, sources, stripe) : { stripe, blamed: [], isLocated: false },
  );
  if (inconsistent.length > 0) {
    // Nothing is rebuilt from blocks that are known to disagree.
    const wantedIn = (stripe: number): readonly number[] =>
      corrects || !inconsistent.includes(stripe) ? goal.wantedIn(stripe) : [];
    restored = yield* restoreAgain(batch, sources, { ...goal, wantedIn });
  }
  return { batch, goal, sources, runs, inconsistencies, contentSum: restored.contentSum };
}

function* restoreAgain(batch: Batch, sources: SlotSources, goal: Goal): Work<Restored> {
  const restored = yield* restore(batch, sources, goal);
  if (restored.failed.size === 0) return restored;
  throw new ShardwrightError('ERR_IO', 'a shard changed while it was being read; try again');
}

/** Takes the slots of the first candidate for each disk, and returns those candidates by disk. */
function takePrimaries(
  batch: Batch,
  candidates: readonly Candidate[],
  sources: SlotSources,
): (Candidate | undefined)[] {
  const { rows, shape, set } = batch;
  const primaries = new Array<Candidate | undefined>(set.code.disks).fill(undefined);
  for (const candidate of candidates) {
    const { disk } = candidate;
    if (disk === undefined || primaries[disk]) continue;
    primaries[disk] = candidate;
    candidate.faults = [];
    const window = candidate.window as Window;
    for (let row = 0; row < rows; row++) {
      const fault = readFault(window, batch, row);
      if (fault) candidate.faults[row] = fault;
      else sources.set(row * set.code.disks + disk, window.bytes, row * shape.slotBytes);
    }
  }
  return primaries;
}

function hasGoodRow({ faults }: Candidate, { rows }: Batch): boolean {
  return faults.length < rows || faults.includes(undefined);
}

/**
 * For second copies, and for shards whose identity must come from their blocks' checksums. Returns
 * whether it had a good block that was lost until now.
 */
function* fillFrom(candidate: Candidate, batch: Batch, sources: SlotSources): Work<boolean> {
  const window = candidate.window as Window;
  const { slotBytes } = batch.shape;
  const { disks, rows } = batch.set.code;
  const syndromes = yield* syndromesOf(window, batch);
  const fits = (row: number, disk: number): boolean => {
    const first = (row % rows) * disks;
    return syndromes[row] === syndromeOfMixUp(first, first + disk);
  };
  if (!candidate.isConfirmed) {
    const found = range(0, disks).find((disk) => syndromes.some((_, row) => fits(row, disk)));
    candidate.isConfirmed = found !== undefined;
    candidate.disk = found ?? candidate.disk;
    candidate.trials++;
  }

  const { disk } = candidate;
  let hasAdded = false;
  candidate.faults = [];
  for (let row = 0; row < batch.rows; row++) {
    if (disk === undefined || !fits(row, disk)) {
      candidate.faults[row] = readFault(window, batch, row) ?? 'checksum';
      continue;
    }
    const slot = row * disks + disk;
    const other = sources.buffers[slot];
    if (!other) {
      sources.set(slot, window.bytes, row * slotBytes);
      hasAdded = true;
    } else if (
      // Both copies pass their checksums, so they are equal if those are.
      batch.storedChecksum(other, sources.offsets[slot]) !==
      batch.storedChecksum(window.bytes, row * slotBytes)
    ) {
      candidate.faults[row] = 'inconsistent';
    }
  }
  return hasAdded;
}

/**
 * By row, the syndrome of each slot when it is taken for disk 0's, which is zero if it is that.
 * It is undefined for those that are not there.
 */
function* syndromesOf(window: Window, batch: Batch): Work<(number | undefined)[]> {
  const slots = batch.slotsOf(0);
  const sources = new SlotSources(batch);
  slots.forEach((slot, row) => {
    if (!readFault(window, batch, row)) sources.set(slot, window.bytes, batch.distanceOf(slot));
  });
  const { failed } = yield* restore(batch, sources, ONLY_CHECKSUMS);
  return slots.map((slot) => (sources.buffers[slot] ? (failed.get(slot) ?? 0) : undefined));
}
