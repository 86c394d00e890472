import { range } from '../../algebra/integers';
import type { Damage } from '../damage';
import { reportOf, type SetReport } from '../report';
import { type OpenSet, Scan, type ScanOptions } from '../scan';
import { type SetSummary, summarise } from '../summary';
import {
  type Discovery,
  discover,
  disksOf,
  type FoundSet,
  ignoredAmong,
  isUnplaced,
  type Selection,
  withOpenSet,
} from './discover';
import type { JobOptions } from './job';
import type { Ignored } from './probe';

export interface ShardFile {
  readonly disk: number;
  readonly path: string;
}

export interface FileSetReport extends SetReport {
  readonly shards: ShardFile[];
}

export interface Survey<Entry> {
  readonly sets: Entry[];
  readonly ignored: Ignored[];
}

export interface Inspection extends SetSummary {
  readonly shards: (ShardFile & { readonly bytes: number })[];
  readonly missing: number[];
}

export function startScan(
  open: OpenSet,
  depth: ScanOptions['depth'],
  { signal, onProgress }: JobOptions,
): Scan {
  return new Scan(open, {
    depth,
    signal,
    onProgress: (bytes) => onProgress?.(bytes, open.ending?.length),
  });
}

/** The disks whose only shard an interrupted encode left under a temporary name. */
export function unplacedDisks({ files }: FoundSet): number[] {
  const placed = new Set(
    files.filter((file) => !isUnplaced(file)).map((file) => file.identity?.disk),
  );
  return [...new Set(files.map((file) => file.identity?.disk as number))].filter(
    (disk) => !placed.has(disk),
  );
}

export function fileReportOf(found: FoundSet, scan: Scan): FileSetReport {
  const unplaced = unplacedDisks(found).map(
    (disk): Damage => ({ kind: 'missing', disk, source: null }),
  );
  const shards = scan.members
    .flatMap(({ disk, input }) =>
      disk === undefined ? [] : [{ disk, path: input.source as string }],
    )
    .sort((a, b) => a.disk - b.disk);
  return { ...reportOf(found.set, scan, unplaced), name: found.name, shards };
}

/** Takes the sets one at a time. What none of them turned out to own is reported as ignored. */
export async function forEachSet<Entry extends FileSetReport>(
  discovery: Discovery,
  options: JobOptions,
  work: (found: FoundSet, open: OpenSet) => Promise<Entry>,
): Promise<Survey<Entry>> {
  const sets: Entry[] = [];
  for (const found of discovery.sets) {
    sets.push(
      await withOpenSet(found, discovery.others, options.codec, (open) => work(found, open)),
    );
  }
  const owned = new Set(sets.flatMap(({ shards }) => shards.map(({ path }) => path)));
  return { sets, ignored: ignoredAmong(discovery.others, owned) };
}

export async function verifyFiles(
  paths: readonly string[],
  options: JobOptions & Selection & { readonly deep?: boolean },
): Promise<Survey<FileSetReport>> {
  return forEachSet(await discover(paths, options), options, async (found, open) =>
    fileReportOf(
      found,
      await startScan(open, options.deep ? 'content' : 'checksums', options).finish(),
    ),
  );
}

/** From headers and trailers alone: no block is read. */
export async function inspectFiles(
  paths: readonly string[],
  selection: Selection,
): Promise<Survey<Inspection>> {
  const { sets, others } = await discover(paths, selection);
  const inspect = (found: FoundSet): Inspection => {
    const present = disksOf(found);
    return {
      ...summarise(found.set, found.ending),
      name: found.name,
      shards: found.files
        .map(({ identity, path, stats }) => ({
          disk: identity?.disk as number,
          path,
          bytes: stats?.size ?? 0,
        }))
        .sort((a, b) => a.disk - b.disk),
      missing: range(0, found.set.code.disks).filter((disk) => !present.has(disk)),
    };
  };
  return { sets: sets.map(inspect), ignored: ignoredAmong(others) };
}
