// verify and repair for one key's latest version.
import { codeOf, messageOf } from '../../errors';
import { sharedController } from '../../io/signals';
import { crowdedShards, marginOverPlaces } from '../../shards/health/crowding';
import type { Damage } from '../../shards/health/damage';
import { reportOf } from '../../shards/health/report';
import type { Findings } from '../../shards/health/scan';
import { withRepair } from '../../shards/open/refill';
import { ignore } from '../../support/waiting';
import type { DiskArray } from '../array/disk-array';
import { Silence } from '../array/failures';
import { OpenVersion } from '../read/open-version';
import type { ObjectReport } from '../types';
import { type Commit, type History, isOn } from '../versions/history';
import { keyOfFolder, labelOf } from '../versions/names';
import { readRecord, readRecordFrom, whyNoRecord } from '../versions/read-record';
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

type OfRecord = 'key' | 'version' | 'isDeleted' | 'olderVersion' | 'staleDisks';
type ShardFindings = Omit<ObjectReport, OfRecord> & Pick<Examined, 'unmended'>;

export interface Examined {
  readonly report: ObjectReport;
  /** The disks that are still without something that they could have. */
  readonly unmended: readonly number[];
  /** It is lost, and nothing that failed or was away might yet give it. */
  readonly isLostForGood: boolean;
}

const NO_SHARDS: ShardFindings = {
  health: 'healthy',
  reason: null,
  damage: [],
  margin: null,
  repairedDisks: [],
  isWhole: true,
  unmended: [],
};

export async function examine(given: Examination): Promise<Examined> {
  // An earlier version is cleared only once this one has been read in full.
  const job = given.history.commits.length > 1 ? { ...given, scrubs: true } : given;
  const { array, history, commit, mode, signal } = job;
  const { folder, heard, membership } = history;
  const rule = { ...array.forUpkeep(signal), enough: 1 };
  // Without a scrub, one sound copy of the record stands for all that are listed.
  const one = job.scrubs
    ? undefined
    : await readRecord(array, folder, commit, signal).catch(ignore);
  const disks = commit.records.map(({ disk }) => disk);
  const copies = one
    ? { answers: new Map(disks.map((disk) => [disk, one])), errors: new Map<number, unknown>() }
    : await array.askAll({
        ...rule,
        operation: 'read',
        disks,
        ask: (_, disk, inner) => readRecordFrom(array, disk, folder, commit, inner),
      });
  const failure = whyNoRecord(copies.errors);
  const [record] = codeOf(failure) === 'ERR_NEWER_FORMAT' ? [] : copies.answers.values();
  const unindexed = commit.records.filter(({ isUnindexed }) => isUnindexed);
  const staleDisks = array.all.filter((disk) => !copies.answers.has(disk) || isOn(disk, unindexed));

  const { key = '', content } = record ?? {};
  const margin = { disks: array.quorums.marginOfCopies(copies.answers.size), blocks: 0 };
  const { unmended, ...shards }: ShardFindings = content?.set
    ? await examineShards(job, new OpenVersion(array, history, commit, key, content))
    : record
      ? { ...NO_SHARDS, margin: content ? margin : null }
      : { ...NO_SHARDS, health: 'unrecoverable', reason: messageOf(failure), isWhole: false };
  const isLost = shards.health === 'unrecoverable';

  // A new disk gets the record of a lost object too, or the key would in time pass for absent.
  const due = staleDisks.filter(
    (disk) =>
      record && mode === 'repair' && heard.includes(disk) && !(isLost && membership.isInSync(disk)),
  );
  const awake = due.filter((disk) => !(copies.errors.get(disk) instanceof Silence));
  const { answers } = await writeRecords(array, awake, { folder, version: commit, record }, rule);
  return {
    report: {
      key: key || (keyOfFolder(folder) ?? null),
      version: labelOf(commit),
      isDeleted: commit.size === undefined,
      olderVersion: null,
      staleDisks,
      ...shards,
      health: shards.health === 'healthy' && staleDisks.length > 0 ? 'damaged' : shards.health,
      repairedDisks: array.all.filter(
        (disk) => answers.has(disk) || shards.repairedDisks.includes(disk),
      ),
      isWhole: shards.isWhole && answers.size === staleDisks.length,
    },
    // What a disk lacks of a key that is lost it will never get, unless a disk that is away returns.
    unmended: [
      ...(isLost && history.errors.size > 0 ? heard : unmended),
      ...due.filter((disk) => !answers.has(disk)),
    ],
    isLostForGood:
      isLost &&
      history.errors.size === 0 &&
      [...copies.errors.values()].every((error) => codeOf(error) === 'ERR_CORRUPT') &&
      !shards.damage.some(({ kind }) => kind === 'unreadable' || kind === 'stalled'),
  };
}

async function examineShards(job: Examination, version: OpenVersion): Promise<ShardFindings> {
  const { history, mode, signal } = job;
  const { set, listed } = version;
  const reading = sharedController(signal);
  try {
    const diskOf = (shard: number): number => version.diskOf[shard] as number;
    const crowded = crowdedShards(listed, diskOf);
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
    const left = damage.filter(({ disk }) => !repaired.has(disk as number));
    const holders = [...listed.map(diskOf), ...repaired.values()];
    const isWanting = (disk: number): boolean =>
      left.some(({ source, blocks }) => source === disk || (!blocks && !holders.includes(disk)));
    return {
      health: health === 'healthy' && crowded.length > 0 ? 'damaged' : health,
      reason,
      margin: marginOverPlaces(margin, listed.map(diskOf)),
      damage,
      repairedDisks: [...repaired.values()],
      isWhole: health !== 'unrecoverable' && left.length === 0,
      unmended: health === 'unrecoverable' ? [] : history.heard.filter(isWanting),
    };
  } finally {
    reading.unlink();
    version.close();
  }
}
