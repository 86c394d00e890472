import { basename, dirname } from 'node:path';
import type { Codec } from '../../codec/types';
import { codeOf, listOf, ShardwrightError } from '../../errors';
import { extend, type Interval } from '../damage';
import type { Sink } from '../io';
import type { OpenSet, Scan } from '../scan';
import { WriteBehind } from '../waiting';
import {
  type Discovery,
  discover,
  type FoundSet,
  ignoredAmong,
  labelOf,
  type Selection,
} from './discover';
import { alreadyExists, isOccupied, type Target, writeDurably } from './durable';
import { type FileSetReport, fileReportOf, forEachSet, startScan } from './each-set';
import { type JobOptions, modeFrom } from './job';
import type { Ignored } from './probe';
import { findLeftovers, removeQuietly } from './temporaries';

export interface DecodeFileOptions extends JobOptions, Selection {
  /** Writes what there is, with zeros for the rest, rather than nothing. */
  readonly salvage?: boolean;
  /** Hears of the inputs that will not be used, if the set cannot be decoded. */
  readonly onIgnored?: (ignored: readonly Ignored[]) => void;
}

/** Content bytes that are not to be trusted. `end` is null if the length itself is lost. */
export interface LostRange {
  readonly start: number;
  readonly end: number | null;
}

export interface DecodeResult extends FileSetReport {
  readonly engine: Codec['engine'];
  readonly lostRanges: LostRange[];
  readonly ignored: Ignored[];
}

/** `output` is a path, which appears only once the content is proven, or a sink. */
export async function decodeFile(
  paths: readonly string[],
  output: string | Sink,
  options: DecodeFileOptions,
): Promise<DecodeResult> {
  const discovery = await discover(paths, options);
  refuseSeveral(discovery.sets);
  const decode = async (found: FoundSet, open: OpenSet): Promise<Omit<DecodeResult, 'ignored'>> => {
    const scan = startScan(open, 'content', options);
    const fill = (sink: Sink): Promise<LostRange[]> =>
      writeContent(open, scan, sink, options.salvage === true);
    const lostRanges = await (typeof output === 'string'
      ? toFile(output, discovery, options, fill)
      : fill(output));
    return { ...fileReportOf(found, scan), engine: open.codec.engine, lostRanges };
  };
  try {
    const { sets, ignored } = await forEachSet(discovery, options, decode);
    return { ...sets[0], ignored };
  } catch (error) {
    if (codeOf(error) === 'ERR_UNRECOVERABLE') options.onIgnored?.(ignoredAmong(discovery.others));
    throw error;
  }
}

function refuseSeveral(sets: readonly FoundSet[]): void {
  if (sets.length === 1) return;
  const flag =
    new Set(sets.map(({ name }) => name)).size === sets.length ? '--name' : '--name or --id';
  throw new ShardwrightError(
    'ERR_AMBIGUOUS',
    `there are ${sets.length} sets here, ${listOf(sets.map(labelOf))}; choose one with ${flag}`,
  );
}

async function toFile<Result>(
  path: string,
  { sets: [found], inputs }: Discovery,
  { force, signal }: JobOptions,
  fill: (sink: Sink) => Promise<Result>,
): Promise<Result> {
  const replaces = await isOccupied(path, inputs);
  if (replaces && !force) throw alreadyExists(path);
  const target: Target = {
    path,
    replaces,
    mode: modeFrom(found.files[0].stats),
    modified: found.set.modified,
  };
  const name = basename(path);
  await removeQuietly(await findLeftovers([dirname(path)], name, ['decoding']));
  return writeDurably([target], { name, purpose: 'decoding', signal }, ([sink]) => fill(sink));
}

async function writeContent(
  { set }: OpenSet,
  scan: Scan,
  sink: Sink,
  salvage: boolean,
): Promise<LostRange[]> {
  const holes: Interval[] = [];
  await WriteBehind.during(async (writes) => {
    for await (const batch of scan.batches()) {
      if (scan.failure && !salvage) break;
      const pieces = batch.content();
      let position = batch.contentStart;
      for (const { slot, bytes } of pieces) {
        if (!batch.good[slot]) extend(holes, position, position + bytes.fill(0).length);
        position += bytes.length;
      }
      await writes.start(() => sink.write(pieces.map(({ bytes }) => bytes)));
    }
  });
  if (!scan.failure) return [];
  if (!salvage) throw scan.failure;

  // Unproven by the content's checksum, a stripe that did not agree with itself is suspect too.
  const stripeBytes = set.full.contentBytes;
  const length = scan.ending?.length ?? scan.stripesSeen * stripeBytes;
  const doubts = scan.doubtfulStripes.map(({ start, end }) => ({
    start: start * stripeBytes,
    end: Math.min(length, end * stripeBytes),
  }));
  const lost: Interval[] = [];
  for (const { start, end } of [...holes, ...doubts].sort((a, b) => a.start - b.start))
    extend(lost, start, end);
  if (scan.contentMatches === false) return [{ start: 0, end: length }];
  if (scan.ending) return lost;
  const tail = lost.at(-1)?.end === length ? lost.pop() : undefined;
  return [...lost, { start: tail?.start ?? length, end: null }];
}
