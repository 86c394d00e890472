// Writes markers: it makes a store of blank disks, marks one from before there were markers, and
// takes in new disks. Every step may be cut off, or be taken by two processes at once.
import { ignore, unlessAborted } from '../../support/waiting';
import type { DiskArray, Listening } from '../array/disk-array';
import { type Markers, markerName, namesOf, randomId, readMarkers, writeMarker } from './markers';
import type { Membership } from './membership';

export interface Admission extends Listening {
  /** Takes in every blank disk, however many. */
  readonly adoptsAll?: boolean;
}

const admitting = new WeakMap<DiskArray, Promise<unknown>>();

/** Checks the disks, and first gives markers to those that should have one. */
export async function admit(
  array: DiskArray,
  admission: Admission,
  found?: Membership,
): Promise<Membership> {
  const membership = found ?? (await array.identity.check(admission));
  if (newcomersIn(array, membership, admission).length === 0) return membership;
  // Calls that start together would each write markers of their own, so they take turns.
  const before = admitting.get(array);
  const done = (async () => {
    await unlessAborted(before ?? Promise.resolve(), admission.signal);
    return markNewcomers(array, await array.identity.check(admission), admission);
  })();
  admitting.set(array, done.catch(ignore));
  return done;
}

function newcomersIn(
  { settings, quorums }: DiskArray,
  membership: Membership,
  { adoptsAll }: Admission,
): number[] {
  const { members, views } = membership;
  const blank = membership.withState('blank');
  if (membership.isNew) return blank.length >= quorums.write ? blank : [];
  if (members.length < (adoptsAll ? 1 : quorums.witnesses)) return [];
  const unmarked = members.filter((disk) => views[disk].markers?.stores.length === 0);
  const adopts =
    adoptsAll || (settings.blankDisks === 'adopt' && quorums.mayAdmit(membership.inSync));
  return adopts ? [...unmarked, ...blank] : unmarked;
}

async function markNewcomers(
  array: DiskArray,
  found: Membership,
  admission: Admission,
): Promise<Membership> {
  const newcomers = newcomersIn(array, found, admission);
  if (newcomers.length === 0) return found;
  const founders = found.id ? [] : found.isNew ? newcomers : found.members;
  const id = found.id ?? (await agreeOnId(array, founders, admission));
  if (!id) return found;

  await array.writeEach(newcomers, admission, async (disk, at, signal) => {
    const { state, isBackfilling } = found.views[at];
    const isJoining = state === 'blank' && !founders.includes(at);
    const { stores, names } = await readMarkers(disk, signal);
    if (stores.length > 0) return;
    // Markers left by another store's unfinished creation would pass this disk off as that store's.
    if (isJoining) for (const name of names) await disk.remove(name, { signal });
    if (isJoining || isBackfilling) await writeMarker(disk, markerName.backfilling, signal);
    if (isJoining && found.epoch > 0)
      await writeMarker(disk, markerName.epoch(found.epoch, found.watermark), signal);
    await writeMarker(disk, markerName.repaired(found.repairs[0] ?? 0), signal);
    await writeMarker(disk, markerName[founders.includes(at) ? 'disk' : 'lateDisk'](id), signal);
    await disk.remove(markerName.claim(id), { signal });
  });
  return array.identity.check(admission);
}

/**
 * Disks cannot arbitrate, so two processes may each choose an id. Each first leaves a claim on all
 * the disks. That mostly leads them to the same one, and otherwise shows both ids to be one store's.
 */
async function agreeOnId(
  array: DiskArray,
  founders: readonly number[],
  listening: Listening,
): Promise<string | undefined> {
  const own = randomId();
  const seen: Markers[] = [];
  const claimed = await array.writeEach(founders, listening, async (disk, _, signal) => {
    await writeMarker(disk, markerName.claim(own), signal);
    seen.push(await readMarkers(disk, signal));
  });
  if (claimed.length < Math.min(founders.length, array.quorums.shards)) {
    await array.remove(claimed.map((disk) => ({ disk, name: markerName.claim(own) })));
    return undefined;
  }
  const [marked] = seen.flatMap(({ stores }) => stores).sort();
  const [least] = seen.flatMap(({ claims }) => claims).sort();
  return marked ?? least;
}

/**
 * A disk that has another's id is either the same place, or a copy of it. A blob that is written to
 * one shows which. A copy gets an id of its own, and is backfilled like a blank disk.
 */
export async function separateCopies(
  array: DiskArray,
  membership: Membership,
  listening: Listening,
): Promise<void> {
  await array.writeEach(membership.withState('duplicate'), listening, async (disk, at, signal) => {
    const { original, markers } = membership.views[at];
    const [other, probe] = [array.disks[original as number], markerName.probe()];
    await writeMarker(other, probe, signal);
    const reading = Promise.all([disk, other].map((one) => readMarkers(one, signal)));
    const [own, theirs] = await reading.finally(() => other.remove(probe, { signal }));
    // A swap of either since the check would keep the probe from this one too.
    const shared = own.diskIds.filter((id) => theirs.diskIds.includes(id));
    const isSame = shared.some((id) => markers?.diskIds.includes(id));
    if (!isSame || own.names.includes(probe) || !theirs.names.includes(probe)) return;
    await writeMarker(disk, markerName.backfilling, signal);
    await writeMarker(disk, markerName.lateDisk(membership.id as string), signal);
    for (const name of namesOf(membership.markersOf(at), 'disk'))
      await disk.remove(name, { signal });
  });
}
