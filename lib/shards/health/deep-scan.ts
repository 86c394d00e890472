// The scan of a deep verify or a repair. Where the equations cannot tell which block is wrong, the
// content's checksum can: it matches once the right shards are left out. Those are one or two, as a
// shard that was refilled from a wrong block is wrong too, and agrees with it.
import { ascending, binomial, combinations } from '../../algebra/integers';
import type { ShardSet } from '../format/shard-set';
import type { Damage } from './damage';
import { lesserMargin, type Margin, marginWithout } from './margin';
import { type Findings, Scan, type ScanOptions, type SetInputs } from './scan';

/** Each trial reads the whole set again. */
const MOST_TRIALS = 256;

export interface DeepScan {
  readonly findings: Findings;
  /** The inputs that the content was read from, and the finished scan of them. */
  readonly used: SetInputs;
  readonly scan: Scan;
}

export async function scanDeeply(
  open: SetInputs,
  { signal, stallTimeout, onProgress }: Pick<ScanOptions, 'signal' | 'stallTimeout' | 'onProgress'>,
): Promise<DeepScan> {
  const first = await new Scan(open, {
    depth: 'content',
    signal,
    stallTimeout,
    onProgress,
  }).finish();
  for (const suspects of suspectsIn(open.set, first)) {
    const inputs = first.candidates
      .filter(({ disk }) => !suspects.includes(disk as number))
      .map(({ input }) => input);
    const used = { ...open, inputs };
    const scan = await new Scan(used, { depth: 'content', signal, stallTimeout }).finish();
    if (scan.contentMatches)
      return { findings: findingsOf(open.set, scan, first, suspects), used, scan };
  }
  return { findings: findingsOf(open.set, first, first, []), used: open, scan: first };
}

function mostSuspects(disks: number): number {
  return disks + binomial(disks, 2) <= MOST_TRIALS ? 2 : 1;
}

/** Where every equation holds, any enough of the shards give the same content, so none is tried. */
function* suspectsIn(set: ShardSet, scan: Scan): Generator<number[]> {
  const blamed = scan.damage.flatMap(({ kind, disk }) =>
    kind === 'inconsistent' ? (disk as number) : [],
  );
  if (scan.contentMatches !== false || scan.doubtfulStripes.length + blamed.length === 0) return;
  const present = ascending(new Set(scan.candidates.flatMap(({ disk }) => disk ?? [])));
  // The blamed come first, as a wide code has more pairs than can be tried.
  const likeliest = [...new Set([...blamed, ...present])];
  let trials = 0;
  for (const count of [1, 2]) {
    for (const suspects of combinations(likeliest, count)) {
      if (trials++ === MOST_TRIALS) return;
      if (set.decodesFrom(new Set(present.filter((disk) => !suspects.includes(disk)))))
        yield [...suspects];
    }
  }
}

/** A scan that left the suspects out took them for missing, but their copies are there to be replaced. */
function findingsOf(set: ShardSet, scan: Scan, first: Scan, suspects: readonly number[]): Findings {
  const { digest, mendable, lostStripes, failure, contentMatches } = scan;
  const isSuspect = (disk: number | null | undefined): boolean => suspects.includes(disk as number);
  const copies = first.candidates.filter(({ disk }) => isSuspect(disk));
  const damage = [
    ...scan.damage.filter(({ disk }) => !isSuspect(disk)),
    ...copies.map(
      ({ disk, input }): Damage => ({
        kind: 'inconsistent',
        disk: disk as number,
        source: input.source,
      }),
    ),
  ];
  const disksWith = (isMeant: (entry: Damage) => unknown): number[] =>
    ascending(new Set(damage.filter(isMeant).map(({ disk }) => disk as number)));
  // After more loss the equations may no longer find a wrong block. Whole shards must be left out then.
  const wrong = disksWith(({ kind }) => kind === 'inconsistent');
  const unusable = disksWith(
    ({ kind, blocks }) => blocks || kind === 'inconsistent' || kind === 'missing',
  );
  return {
    digest,
    mendable,
    lostStripes,
    failure,
    contentMatches,
    damage,
    candidates: [...scan.candidates, ...copies],
    missingDisks: scan.missingDisks.filter((disk) => !isSuspect(disk)),
    get margin(): Margin {
      if (wrong.length === 0) return scan.margin;
      if (wrong.length > mostSuspects(set.code.disks)) return { disks: 0, blocks: 0 };
      return lesserMargin(scan.margin, marginWithout(set.coder, unusable));
    },
  };
}
