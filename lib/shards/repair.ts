// What to rewrite, and its bytes. Where they go is up to the caller: files, or a store's disks.
import { ShardwrightError } from '../errors';
import { extend, type Interval } from './damage';
import { headerFor, trailersFor } from './descriptor';
import type { Member } from './gather';
import type { Sink } from './io';
import { type OpenSet, Scan, type ScanOptions } from './scan';
import type { Ending } from './shard-set';
import { allFinished, WriteBehind } from './waiting';

/** A shard to write, and the damaged one that it replaces, if any. */
export interface Rewrite {
  readonly disk: number;
  readonly replaces: Member | undefined;
}

/** The shards that would gain by being written, after a finished scan of depth `content`. */
export function rewritesFor(survey: Scan): Rewrite[] {
  // Without the ending there is no trailer to write, and wrong content must not be spread.
  if (!survey.ending || survey.contentMatches === false) return [];
  const isWhole = survey.contentMatches === true;
  const has = (member: Member, kind?: string): boolean =>
    survey.damage.some(
      (damage) => damage.source === member.input.source && (!kind || damage.kind === kind),
    );
  // In a lost stripe, a block that would not read today is the only hope, so its shard stays.
  const gains = (member: Member): boolean =>
    isWhole ? has(member) : survey.mendable.has(member) && !has(member, 'unreadable');

  const damaged = survey.members.filter((member) => member.disk !== undefined && gains(member));
  const missing = survey.missingDisks.filter((disk) => isWhole || survey.mendable.has(disk));
  return [
    ...damaged.map((member) => ({ disk: member.disk as number, replaces: member })),
    ...missing.map((disk) => ({ disk, replaces: undefined })),
  ].sort((a, b) => a.disk - b.disk);
}

/**
 * Reads the set a second time and writes whole shards. Blocks that cannot be had keep failing
 * their checksums. Throws, before the trailers, if the set reads worse than it did in the survey.
 */
export async function writeShards(
  open: OpenSet,
  survey: Scan,
  outputs: readonly { readonly disk: number; readonly sink: Sink }[],
  options: Pick<ScanOptions, 'signal' | 'onProgress'>,
): Promise<void> {
  const { set } = open;
  const ending = survey.ending as Ending;
  const writeAll = (chunksFor: (disk: number) => Uint8Array[]): Promise<unknown> =>
    allFinished(outputs.map(({ disk, sink }) => sink.write(chunksFor(disk))));
  const disks = [...new Set(outputs.map(({ disk }) => disk))];
  const scan = new Scan(
    { ...open, ending },
    { ...options, depth: 'shards', neverCorrects: !survey.contentMatches },
  );

  await writeAll((disk) => [headerFor(set, disk)]);
  await WriteBehind.during(async (writes) => {
    for await (const batch of scan.batches()) {
      const slots = disks.flatMap((disk) => batch.slotsOf(disk));
      await batch.seal(slots.filter((slot) => batch.good[slot]));
      // Memory that nothing was read into still holds an earlier batch.
      const wasRead = (slot: number): boolean =>
        scan.members.some(
          ({ disk, faults }) =>
            disk === slot % set.code.disks &&
            faults[Math.floor(slot / set.code.disks)] === 'checksum',
        );
      for (const view of batch.stored(slots.filter((slot) => !batch.good[slot] && !wasRead(slot))))
        view.fill(0);
      await writes.start(() => writeAll((disk) => batch.stored(batch.slotsOf(disk))));
    }
  });

  const isWorse = survey.contentMatches
    ? !scan.contentMatches
    : lossesOf(scan) !== lossesOf(survey);
  if (isWorse) {
    throw new ShardwrightError(
      'ERR_IO',
      'the shards read differently the second time, so none was replaced; try again',
    );
  }
  await writeAll((disk) => trailersFor(set, disk, ending));
}

/** The bytes of each input that were of no use, by cause, however they were split into runs. */
function lossesOf({ damage, lostStripes }: Scan): string {
  const losses = new Map<string, Interval[]>();
  for (const { kind, source, blocks } of damage) {
    // Only the survey corrects, so only it can blame a block for an inconsistency.
    if (!blocks || kind === 'inconsistent') continue;
    const key = `${kind} ${source}`;
    const intervals = losses.get(key) ?? [];
    extend(intervals, blocks.offset, blocks.offset + blocks.bytes);
    losses.set(key, intervals);
  }
  return JSON.stringify([lostStripes, [...losses].sort()]);
}
