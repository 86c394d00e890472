// The blobs by which a disk says what it is. Their names say it all, so one listing reads them and
// they have no bytes to rot. docs/store-layout.md defines them.
import { createHash, randomBytes } from 'node:crypto';
import { inTurn } from '../../support/waiting';
import { type Disk, entriesIn } from '../backends/disk';

const FOLDER = 'store';

export interface Markers {
  readonly names: readonly string[];
  /** The ids of the stores that it is a disk of. Several ids on a founding disk are names for one store. */
  readonly stores: readonly string[];
  /** The ids under which somebody began to make a store with it. */
  readonly claims: readonly string[];
  readonly diskIds: readonly string[];
  readonly epoch: number;
  /** The highest version of any tombstone that has been cleared. */
  readonly watermark: number;
}

export function randomId(): string {
  return randomBytes(16).toString('hex');
}

export const markerName = {
  disk: (store: string): string => `${FOLDER}/${store}.${randomId()}.disk`,
  lateDisk: (store: string): string => `${FOLDER}/${store}.${randomId()}.late.disk`,
  claim: (store: string): string => `${FOLDER}/${store}.claim`,
  backfilling: `${FOLDER}/filling`,
  epoch: (epoch: number, watermark: number): string => `${FOLDER}/${epoch}.${watermark}.sweep`,
  degraded: (diskIds: readonly string[]): string =>
    `${FOLDER}/${createHash('sha256').update(diskIds.toSorted().join()).digest('hex').slice(0, 32)}.degraded`,
  repaired: (time: number): string => `${FOLDER}/${time}.repaired`,
  missed: (): string => `${FOLDER}/${randomId()}.missed`,
  probe: (): string => `${FOLDER}/${randomId()}.probe`,
} as const;

export function namesOf(
  { names }: Markers,
  kind: 'disk' | 'late.disk' | 'sweep' | 'degraded' | 'missed' | 'repaired',
): string[] {
  return names.filter((name) => name.endsWith(`.${kind}`));
}

export async function readMarkers(disk: Disk, signal: AbortSignal): Promise<Markers> {
  const [names, stores, claims, diskIds]: string[][] = [[], [], [], []];
  let [epoch, watermark] = [0, 0];
  for (const { name } of await entriesIn(disk, FOLDER, { signal, skipsTimes: true })) {
    names.push(name);
    const [, store, diskId] =
      /^store\/([0-9a-f]{32})\.(?:([0-9a-f]{32})(?:\.late)?\.disk|claim)$/.exec(name) ?? [];
    if (store) (diskId ? stores : claims).push(store);
    if (diskId) diskIds.push(diskId);
    const [, step = 0, cleared = 0] = /^store\/(\d{1,15})\.(\d{1,15})\.sweep$/.exec(name) ?? [];
    [epoch, watermark] = [Math.max(epoch, Number(step)), Math.max(watermark, Number(cleared))];
  }
  return { names, stores, claims, diskIds, epoch, watermark };
}

/** It is empty, so that most file systems can take it when they are full. */
export function writeMarker(disk: Disk, name: string, signal: AbortSignal): Promise<void> {
  return disk.write(name, inTurn([]), { signal });
}
