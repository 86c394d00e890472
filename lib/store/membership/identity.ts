// Decides which disks are this store's. It asks anew for every operation, because a disk can be
// unmounted or swapped at any time, and an empty mount point looks just like an empty disk.

import type { DiskArray, Listening } from '../array/disk-array';
import { Silence } from '../array/failures';
import type { Disk } from '../backends/disk';
import { holdsVersion, joinBySamples, Kinship, sampleRecords } from './kinship';
import { type Markers, markerName, namesOf, readMarkers } from './markers';
import { type DiskView, Membership, refusal, samePlace } from './membership';

/** Stands, in a kinship, for the store that this object has come to know. */
const KNOWN = -1;

interface Findings {
  readonly markers: Markers;
  readonly latency: number;
  /** Some of its records, if it has no marker. */
  readonly records: readonly string[];
  /** It has no marker, and still holds the record by which it was recognised before. */
  readonly isRecognised: boolean;
}

export class Identity {
  /** The store's ids: more than one only where two processes made it at once. */
  readonly #ids = new Set<string>();
  #hasSeenStore: boolean;
  /** What the last check found. It is a guess at best, which its user must check. */
  latest: Membership | undefined;
  /** By position, for the members of the last membership. */
  #diskIds: (readonly string[] | undefined)[] = [];
  #recognisedBy: (string | undefined)[] = [];

  constructor(
    private readonly array: DiskArray,
    id: string | undefined,
  ) {
    if (id !== undefined) this.#ids.add(id);
    this.#hasSeenStore = id !== undefined;
  }

  /** `enough` counts members. Short of them it asks once more, and waits for every disk. */
  async check(listening: Listening): Promise<Membership> {
    const membership = await this.#check(listening);
    const usable = membership.isNew ? membership.withState('blank') : membership.inSync;
    const mayChange = (view: DiskView): unknown =>
      view.error instanceof Silence || view.state === 'blank' || view.isBehind;
    if (usable.length >= listening.enough || !membership.views.some(mayChange)) return membership;
    // Disks may have been slow, or been seen on either side of a change to their markers.
    const answered = this.array.all.length - membership.withState('failed').length;
    if (answered < listening.enough) return membership;
    return this.#check({ ...listening, enough: listening.enough + answered - usable.length });
  }

  async #check(listening: Listening): Promise<Membership> {
    const { array } = this;
    const { answers, errors } = await array.askAll({
      ...listening,
      operation: 'list',
      ask: (disk, at, signal) => this.#examine(disk, at, signal),
    });
    const kinship = new Kinship();
    for (const id of this.#ids) kinship.join(id, KNOWN);
    const samples = new Map<number, readonly string[]>();
    for (const [disk, { markers, records, isRecognised }] of answers) {
      if (!mayHaveStrayMarker(markers))
        for (const id of [...markers.stores, ...markers.claims]) kinship.join(disk, id);
      if (isRecognised) kinship.join(disk, KNOWN);
      else if (records.length > 0) samples.set(disk, records);
    }
    for (const [disk, { markers }] of answers) {
      if (!mayHaveStrayMarker(markers)) continue;
      const groups = new Set(markers.stores.map((id) => kinship.groupOf(id)));
      if (groups.size === 1) kinship.join(disk, markers.stores[0]);
    }
    const used = [...answers.keys()].filter((disk) => isInUse(answers.get(disk) as Findings));
    if (samples.size > 0) {
      const isForeign = (disk: number): boolean =>
        this.#ids.size > 0 &&
        !samples.has(disk) &&
        kinship.groupOf(disk) !== kinship.groupOf(KNOWN);
      const candidates = used.filter((disk) => !isForeign(disk));
      const unheard = await joinBySamples(array, kinship, samples, candidates, listening);
      for (const disk of unheard) errors.set(disk, new Silence(disk));
    }
    return this.#judge(answers, errors, kinship, this.#chooseGroup(kinship, used));
  }

  async #examine(disk: Disk, at: number, signal: AbortSignal): Promise<Findings> {
    const start = performance.now();
    const markers = await readMarkers(disk, signal);
    const latency = performance.now() - start;
    if (markers.stores.length > 0) return { markers, latency, records: [], isRecognised: false };
    const record = this.#recognisedBy[at];
    if (record && (await holdsVersion(disk, record, signal)))
      return { markers, latency, records: [record], isRecognised: true };
    return { markers, latency, records: await sampleRecords(disk, signal), isRecognised: false };
  }

  /** The known store; or else the one with the most disks, if there is one. */
  #chooseGroup(kinship: Kinship, used: readonly number[]): number | string | undefined {
    const sizes = new Map<number | string, number>();
    for (const disk of used)
      sizes.set(kinship.groupOf(disk), (sizes.get(kinship.groupOf(disk)) ?? 0) + 1);
    const known = kinship.groupOf(KNOWN);
    if (this.#ids.size > 0 || sizes.has(known)) return known;
    const [first, second] = [...sizes].sort((a, b) => b[1] - a[1]);
    return first?.[1] === second?.[1] ? undefined : first[0];
  }

  #judge(
    answers: ReadonlyMap<number, Findings>,
    errors: ReadonlyMap<number, unknown>,
    kinship: Kinship,
    group: number | string | undefined,
  ): Membership {
    const { all, quorums } = this.array;
    const members = all.filter(
      (disk) => answers.has(disk) && !errors.has(disk) && kinship.groupOf(disk) === group,
    );
    const markersOf = (disk: number): Markers => (answers.get(disk) as Findings).markers;
    const isLabelled = (disk: number): boolean =>
      markersOf(disk).stores.length + markersOf(disk).claims.length > 0;
    // Once a store has been marked, a disk without a marker may be a mount point that caught a stray write.
    const isMarked =
      members.filter(isLabelled).length >= quorums.read ||
      members.some((disk) => namesOf(markersOf(disk), 'repaired').length > 0);
    const epoch = Math.max(0, ...members.map((disk) => markersOf(disk).epoch));
    const originals = this.#findOriginals(members, markersOf);

    const views = all.map((disk): DiskView => {
      const found = answers.get(disk);
      if (!found || errors.has(disk)) return { state: 'failed', error: errors.get(disk) };
      const { markers, latency } = found;
      const original = originals.get(disk);
      if (original !== undefined)
        return { state: 'duplicate', markers, latency, original, error: samePlace(disk, original) };
      if (members.includes(disk)) {
        const isBackfilling =
          markers.names.includes(markerName.backfilling) || (isMarked && !isLabelled(disk));
        // The epoch rises by two steps before anything is cleared, so one step behind has missed nothing.
        const isBehind = markers.epoch < epoch - 1;
        return { state: 'ok', markers, latency, isBackfilling, isBehind };
      }
      if (!isInUse(found))
        return { state: 'blank', markers, latency, error: refusal(disk, 'blank') };
      const unmarked = members.length > 0 ? 'stranger' : 'unmarked';
      const reason =
        group === undefined ? 'contested' : markers.stores.length > 0 ? 'foreign' : unmarked;
      return { state: 'foreign', markers, latency, error: refusal(disk, reason) };
    });

    const ids = members.flatMap((disk) => markersOf(disk).stores);
    // A lone disk among blank ones may be the stranger, so it is not yet taken for the store.
    if (members.length - originals.size >= quorums.witnesses) {
      this.#hasSeenStore = true;
      for (const id of ids) this.#ids.add(id);
      for (const disk of members.filter((member) => !originals.has(member))) {
        this.#diskIds[disk] = markersOf(disk).diskIds;
        this.#recognisedBy[disk] = answers.get(disk)?.records[0];
      }
    }
    const isNew =
      !this.#hasSeenStore && views.every(({ state }) => state === 'blank' || state === 'failed');
    // Of several names for one store, every process must give a new disk the same.
    const id = this.array.settings.id ?? [...this.#ids, ...ids].sort()[0];
    this.latest = new Membership(quorums, id, isNew, views);
    return this.latest;
  }

  /** For each disk that has the id of another, that other. The one that had it before keeps it. */
  #findOriginals(
    members: readonly number[],
    markersOf: (disk: number) => Markers,
  ): Map<number, number> {
    const isUnmoved = (disk: number): boolean =>
      markersOf(disk).diskIds.some((id) => this.#diskIds[disk]?.includes(id));
    const owners = new Map<string, number>();
    const originals = new Map<number, number>();
    for (const disk of new Set([...members.filter(isUnmoved), ...members])) {
      const { diskIds } = markersOf(disk);
      const owner = diskIds.map((id) => owners.get(id)).find((other) => other !== undefined);
      if (owner !== undefined) originals.set(disk, owner);
      else for (const id of diskIds) owners.set(id, disk);
    }
    return originals;
  }
}

function isInUse({ markers, records }: Findings): boolean {
  return markers.stores.length > 0 || records.length > 0;
}

/**
 * A late marker lands on another store's disk if that is swapped in just as it is written. That must
 * not make the two stores one, so an id that only such a marker gives is no second name for a store.
 */
function mayHaveStrayMarker({ stores, names }: Markers): boolean {
  const founding = names.filter((name) => !name.endsWith('.late.disk')).join();
  return new Set(stores).size > 1 && stores.some((id) => !founding.includes(id));
}
