// verify and repair for one key's latest version.
import { codeOf, messageOf } from '../../errors';
import { sharedController } from '../../io/signals';
import { crowdedShards, marginOverPlaces } from '../../shards/health/crowding';
import type { Damage } from '../../shards/health/damage';
import type { Margin } from '../../shards/health/margin';
import { reportOf } from '../../shards/health/report';
import type { Findings } from '../../shards/health/scan';
import { withRepair } from '../../shards/open/refill';
import type { DiskArray } from '../disks/disk-array';
import { Silence } from '../disks/failures';
import { OpenVersion } from '../read/open-version';
import type { ObjectReport } from '../types';
import type { Commit, History } from '../versions/history';
import { lease } from '../versions/leases';
import { keyOfFolder, labelOf, recordName } from '../versions/names';
import { readRecord, readRecordFrom, whyNoRecord } from '../versions/read-record';
import { formatRecord, type VersionRecord } from '../versions/record';
import { writeRecords } from '../write/commit';
import { rewrite } from './rewrite';

export interface Examination {
  readonly array: DiskArray;
  readonly history: History;
  readonly commit: Commit;
  readonly mode: 'verify' | 'deep' | 'repair';
  /** False for a repair that goes by the listings, and reads only what it must to fill their gaps. */
  readonly scrubs: boolean;
  readonly signal: AbortSignal | undefined;
}

type ShardFindings = Pick<
  ObjectReport,
  'health' | 'reason' | 'damage' | 'margin' | 'repairedDisks' | 'isWhole'
>;

const NO_SHARDS: ShardFindings = {
  health: 'healthy',
  reason: null,
  damage: [],
  margin: null,
  repairedDisks: [],
  isWhole: true,
};

export async function examine(given: Examination): Promise<ObjectReport> {
  // An earlier version is cleared only once this one has been read in full.
  const job = given.history.commits.length > 1 ? { ...given, scrubs: true } : given;
  const { array, history, commit, mode, signal } = job;
  const { folder } = history;
  const rule = { enough: 1, patience: array.settings.writeDeadline, signal };
  const endLease = lease(commit.id);
  try {
    const copies =
      (job.scrubs ? undefined : await oneCopyForAll(job)) ??
      (await array.askAll({
        ...rule,
        operation: 'read',
        disks: commit.records.map(({ disk }) => disk),
        ask: (_, disk, inner) => readRecordFrom(array, disk, folder, commit, inner),
      }));
    const [record] = copies.answers.values();
    const staleDisks = array.all.filter((disk) => !copies.answers.has(disk));
    const identity = {
      key: record?.key || (keyOfFolder(folder) ?? null),
      version: labelOf(commit),
      isDeleted: commit.size === undefined,
      staleDisks,
    };
    const failure = whyNoRecord(copies.errors);
    if (!record || codeOf(failure) === 'ERR_NEWER_FORMAT') {
      return {
        ...identity,
        ...NO_SHARDS,
        health: 'unrecoverable',
        reason: messageOf(failure),
        isWhole: false,
      };
    }

    const { key, content } = record;
    const shards = content?.set
      ? await examineShards(
          job,
          new OpenVersion(array, history, commit, key, content.set, content.digest),
        )
      : { ...NO_SHARDS, margin: content ? marginOfCopies(array, staleDisks.length) : null };
    // A new disk gets the record of a lost object too, or the key would in time pass for absent.
    const isDue = (disk: number): boolean =>
      history.heard.includes(disk) &&
      !(copies.errors.get(disk) instanceof Silence) &&
      (shards.health !== 'unrecoverable' || !history.roster.isSettled(disk));
    const reachable = mode === 'repair' ? staleDisks.filter(isDue) : [];
    const { answers } = await writeRecords(
      array,
      reachable,
      recordName(folder, commit),
      formatRecord(commit, record),
      rule,
    );
    return {
      ...identity,
      ...shards,
      health: shards.health === 'healthy' && staleDisks.length > 0 ? 'damaged' : shards.health,
      repairedDisks: array.all.filter(
        (disk) => answers.has(disk) || shards.repairedDisks.includes(disk),
      ),
      isWhole: shards.isWhole && answers.size === staleDisks.length,
    };
  } finally {
    endLease();
  }
}

/** Reads one sound copy of the record, and assumes the other listed ones match. Undefined if none is sound. */
async function oneCopyForAll({
  array,
  history,
  commit,
  signal,
}: Examination): Promise<
  { answers: Map<number, VersionRecord>; errors: Map<number, unknown> } | undefined
> {
  const record = await readRecord(array, history.folder, commit, signal).catch(() => undefined);
  return (
    record && {
      answers: new Map(commit.records.map(({ disk }) => [disk, record])),
      errors: new Map(),
    }
  );
}

/** Any copy gives the content, but a read needs as many disks to answer as for any other object. */
function marginOfCopies({ all, settings }: DiskArray, lacking: number): Margin {
  return { disks: Math.max(0, all.length - settings.leastWitnesses - lacking), blocks: 0 };
}

async function examineShards(job: Examination, version: OpenVersion): Promise<ShardFindings> {
  const { history, commit, mode, signal } = job;
  const { set } = version;
  const listed = new Set(
    history
      .shardsOf(commit.id)
      .map(({ shard }) => shard)
      .filter((shard) => shard < set.code.disks),
  );
  const reading = sharedController(signal);
  try {
    const diskOf = (shard: number): number => version.diskOf[shard] as number;
    const crowded = crowdedShards([...listed], diskOf);
    const scrubs = job.scrubs || crowded.length > 0;
    if (scrubs) await version.hold(signal);
    const open = version.open(listed);
    const watching = { signal: reading.signal };
    const [findings, repaired]: [Findings, Map<number, number>] =
      mode === 'repair'
        ? await withRepair(open, scrubs, watching, async (repair) => [
            repair.findings,
            await rewrite({ history, signal }, version, open, repair, crowded),
          ])
        : [await open.check(mode === 'deep', watching), new Map()];
    const { health, reason, margin, ...found } = reportOf(set, findings);
    const damage = [
      ...found.damage.map((entry) => ({
        ...entry,
        source: entry.source === null ? null : diskOf(entry.source as number),
      })),
      ...crowded.map((shard): Damage => ({ kind: 'crowded', disk: shard, source: diskOf(shard) })),
    ];
    const isWhole =
      health !== 'unrecoverable' && damage.every(({ disk }) => repaired.has(disk as number));
    return {
      health: health === 'healthy' && crowded.length > 0 ? 'damaged' : health,
      reason,
      margin: marginOverPlaces(margin, [...listed].map(diskOf)),
      damage,
      repairedDisks: [...repaired.values()],
      isWhole,
    };
  } finally {
    reading.unlink();
    version.close();
  }
}
