// The scan of a deep verify or a repair. Where the equations cannot tell which block is wrong, the
// content's checksum can: it matches once the right shard is left out. That is the state of a shard
// that was refilled from a wrong block, since the two then agree with each other.
import { ascending } from '../../algebra/integers';
import type { Candidate } from '../read/input';
import type { Damage } from './damage';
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
  for (const suspect of suspectDisks(open, first)) {
    const inputs = first.candidates
      .filter(({ disk }) => disk !== suspect)
      .map(({ input }) => input);
    const used = { ...open, inputs };
    const scan = await new Scan(used, { depth: 'content', signal, stallTimeout }).finish();
    if (!scan.contentMatches) continue;
    const wrong = first.candidates.filter(({ disk }) => disk === suspect);
    return { findings: withWrongShard(scan, suspect, wrong), used, scan };
  }
  return { findings: first, used: open, scan: first };
}

/** Where every equation holds, any enough of the shards give the same content, so none is tried. */
function suspectDisks({ set }: SetInputs, scan: Scan): number[] {
  const disagrees =
    scan.doubtfulStripes.length > 0 || scan.damage.some(({ kind }) => kind === 'inconsistent');
  if (scan.contentMatches !== false || !disagrees) return [];
  const present = ascending(new Set(scan.candidates.flatMap(({ disk }) => disk ?? [])));
  return present
    .slice(0, MOST_TRIALS)
    .filter((suspect) => set.decodesFrom(new Set(present.filter((disk) => disk !== suspect))));
}

/** The scan took the shard for missing, but its copies are there to be replaced. */
function withWrongShard(scan: Scan, disk: number, copies: readonly Candidate[]): Findings {
  const { digest, mendable, lostStripes, margin, failure, contentMatches } = scan;
  return {
    digest,
    mendable,
    lostStripes,
    margin,
    failure,
    contentMatches,
    candidates: [...scan.candidates, ...copies],
    missingDisks: scan.missingDisks.filter((missing) => missing !== disk),
    damage: [
      ...scan.damage.filter((damage) => damage.disk !== disk),
      ...copies.map(({ input }): Damage => ({ kind: 'inconsistent', disk, source: input.source })),
    ],
  };
}
