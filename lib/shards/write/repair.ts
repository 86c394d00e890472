// What to rewrite, and its bytes. Where they go is up to the caller: files, or a store's disks.
import type { AbortOptions } from '../../codec/types';
import { ShardwrightError } from '../../errors';
import type { ContentDigest } from '../format/shard-set';
import { extend, type Interval } from '../health/damage';
import { scanDeeply } from '../health/deep-scan';
import { type Findings, Scan, type ScanOptions, type SetInputs } from '../health/scan';
import type { Gathered } from '../read/gather';
import type { Candidate } from '../read/input';
import { Runner } from '../work';
import { type Output, writeShards } from './write-shards';

export type Writing = AbortOptions & Pick<ScanOptions, 'onProgress'>;

/** What was found of a set, and a way to write any of the shards that `rewritesFor` names. */
export interface Repair {
  readonly findings: Findings;
  write(outputs: readonly Output[], options: Writing): Promise<void>;
}

/** A shard to write, and the damaged one that it replaces, if any. */
export interface Rewrite {
  readonly disk: number;
  readonly replaces: Candidate | undefined;
}

/** The shards that would gain by being written, after a finished scan of depth `content`, or a roll call. */
export function rewritesFor(survey: Findings): Rewrite[] {
  // Without the digest there is no trailer to write, and wrong content must not be spread.
  if (!survey.digest || survey.contentMatches === false) return [];
  const isProven = survey.contentMatches === true;
  const has = (candidate: Candidate, kind?: string): boolean =>
    survey.damage.some(
      (damage) => damage.source === candidate.input.source && (!kind || damage.kind === kind),
    );
  // Keep shards with unreadable blocks: those may later supply what a lost stripe lacks.
  const gains = (candidate: Candidate): boolean =>
    isProven ? has(candidate) : survey.mendable.has(candidate) && !has(candidate, 'unreadable');

  const damaged = survey.candidates.filter(
    (candidate) => candidate.disk !== undefined && gains(candidate),
  );
  const missing = survey.missingDisks.filter((disk) => isProven || survey.mendable.has(disk));
  return [
    ...damaged.map((candidate) => ({ disk: candidate.disk as number, replaces: candidate })),
    ...missing.map((disk) => ({ disk, replaces: undefined })),
  ].sort((a, b) => a.disk - b.disk);
}

/** Surveys a set in full. Its `write` reads the set a second time. */
export async function scrub(open: SetInputs, options: Writing): Promise<Repair> {
  const { findings, used, scan } = await scanDeeply(open, options);
  return { findings, write: (outputs, writing) => rescan(used, scan, outputs, writing) };
}

/**
 * Blocks that cannot be had keep failing their checksums. Throws, before the trailers, if the set
 * reads worse than it did in the survey.
 */
function rescan(
  open: SetInputs,
  survey: Scan,
  outputs: readonly Output[],
  options: Writing,
): Promise<void> {
  const digest = survey.digest as ContentDigest;
  const scan = new Scan(
    { ...open, digest },
    { ...options, depth: 'shards', neverCorrects: !survey.contentMatches },
  );
  const runner = new Runner(open.set.workspace.pace, options.signal);
  return writeShards(open.set, digest, outputs, options.signal, async (targetsFor) => {
    const gathered = await runner.run(scan.next(targetsFor));
    if (gathered) {
      keepFailingBlocks(gathered, scan.candidates);
      return gathered.batch;
    }
    const isWorse = survey.contentMatches
      ? !scan.contentMatches
      : lossesOf(scan) !== lossesOf(survey);
    if (!isWorse) return undefined;
    throw new ShardwrightError(
      'ERR_IO',
      'the shards read differently the second time, so none was replaced; try again',
    );
  });
}

/** A block that fails its checksum and cannot be rebuilt is copied as it is, as most may be right. */
function keepFailingBlocks(gathered: Gathered, candidates: readonly Candidate[]): void {
  const { batch, goal, runs, inconsistencies } = gathered;
  const { disks } = batch.set.code;
  for (const { from, to, lost, rebuilt } of runs) {
    for (let stripe = from; stripe < to; stripe++) {
      const isUncorrected = inconsistencies.some(
        (found) => found.stripe === stripe && found.blamed.length === 0,
      );
      for (const block of isUncorrected ? lost : lost.filter((other) => !rebuilt.includes(other))) {
        const slot = batch.slot(stripe, block);
        const holder = candidates.find(
          ({ disk, faults }) =>
            disk === slot % disks && faults[Math.floor(slot / disks)] === 'checksum',
        );
        const at = batch.distanceOf(slot);
        const bytes = holder?.window?.bytes.subarray(at, at + batch.shape.slotBytes);
        if (bytes) goal.targets?.shards?.[slot % disks]?.set(bytes, at);
      }
    }
  }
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
