// A scanned set's content into a sink, with an account of what could not be had.

import type { Targets } from '../../engine/batch';
import { SinkWriter } from '../../io/sink-writer';
import type { Sink } from '../../io/types';
import { FailureWatch } from '../../support/waiting';
import type { Batch } from '../format/batch';
import type { ShardSet } from '../format/shard-set';
import { extend, type Interval } from '../health/damage';
import type { Scan } from '../health/scan';
import type { Gathered } from '../read/gather';
import { Runner } from '../work';

/** Content bytes that are not to be trusted. `end` is null if the length itself is lost. */
export interface LostRange {
  readonly start: number;
  readonly end: number | null;
}

export async function writeContent(
  set: ShardSet,
  scan: Scan,
  sink: Sink,
  { salvage, signal }: { readonly salvage?: boolean; readonly signal?: AbortSignal },
): Promise<LostRange[]> {
  const holes: Interval[] = [];
  await FailureWatch.during(signal, async (watch) => {
    const runner = new Runner(set.workspace.pace, signal);
    const writer = new SinkWriter([sink], watch);
    const targetsFor = ({ contentBytes }: Batch): Targets => ({
      kind: 'new',
      offset: 0,
      content: writer.reserve(contentBytes)[0],
    });
    for (;;) {
      const gathered = await runner.run(scan.next(targetsFor));
      if (!gathered || (scan.failure && !salvage)) break;
      addHoles(gathered, holes);
      await writer.send();
    }
    await writer.finish();
  });
  if (!scan.failure) return [];
  if (!salvage) throw scan.failure;

  // Unproven by the content's checksum, a stripe that did not agree with itself is suspect too.
  const stripeBytes = set.full.contentBytes;
  const length = scan.digest?.length ?? scan.stripesSeen * stripeBytes;
  const doubts = scan.doubtfulStripes.map(({ start, end }) => ({
    start: start * stripeBytes,
    end: Math.min(length, end * stripeBytes),
  }));
  const lost: Interval[] = [];
  for (const { start, end } of [...holes, ...doubts].sort((a, b) => a.start - b.start))
    extend(lost, start, end);
  if (scan.contentMatches === false) return [{ start: 0, end: length }];
  if (scan.digest) return lost;
  const tail = lost.at(-1)?.end === length ? lost.pop() : undefined;
  return [...lost, { start: tail?.start ?? length, end: null }];
}

/** The content that could not be had, and was written as zeros. */
function addHoles({ batch, runs }: Gathered, holes: Interval[]): void {
  for (const { from, to, lost, rebuilt } of runs) {
    const blocks = lost.filter((block) => batch.contentIn(block) > 0 && !rebuilt.includes(block));
    for (let stripe = from; stripe < to; stripe++) {
      for (const block of blocks) {
        const start = batch.contentStart + batch.contentDistanceOf(stripe, block);
        extend(holes, start, start + batch.contentIn(block));
      }
    }
  }
}
