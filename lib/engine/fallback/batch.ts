// A batch on the fallback: a piece of every block at a time, first the program and then the
// transfers. Its working memory does not grow with the blocks.
import { roundDown } from '../../algebra/integers';
import type { Program } from '../../planner/program';
import { NO_BYTES, viewOf } from '../../support/bytes';
import { type BatchFaults, type BatchJob, type BatchResult, extentOf, noFaults } from '../batch';
import { joinCrc64, wideOf } from '../checksums';
import type { Stripe } from '../engine';
import { LINE_BYTES } from '../memory';
import { giveBack, takeMemory } from '../pool';
import type { Region, Route } from '../routes';
import { usedBlocks } from '../slices';
import type { FallbackKernel } from './kernel';
import { settleDescriptors, settleSlots } from './seals';

const MAX_PIECE_BYTES = 2 ** 17;
const MAX_STAGING_BYTES = 2 ** 23;
const ZEROS = new Uint8Array(4096);

export interface ProgramRunner {
  readonly program: Program;
  readonly kernel: FallbackKernel;
  runProgram(piece: Stripe): boolean;
}

/** Yields the bytes that each piece of work went over, so that the caller can let others run. */
export function* runBatchInPieces(
  job: BatchJob,
  routes: readonly Route[],
  runner: ProgramRunner,
): Generator<number, BatchResult> {
  const faults = noFaults();
  const before = job.contentSum ?? 0n;
  const halves = Uint32Array.of(Number(before & 0xffffffffn), Number(before >> 32n));
  if (job.stripes > 0) yield* runStripes(job, routes, runner, halves, faults);
  const contentSum = wideOf(halves);
  if (job.closesAt !== undefined)
    faults.descriptorsDiffer = !settleDescriptors(job, job.closesAt, contentSum);
  const { syndromes, inconsistent, descriptorsDiffer } = faults;
  const isSound = syndromes.size === 0 && inconsistent.length === 0 && !descriptorsDiffer;
  return { contentSum, faults: isSound ? undefined : faults };
}

/** Advances `contentSum`, which is a low half and a high one. */
function* runStripes(
  job: BatchJob,
  routes: readonly Route[],
  { program, runProgram, kernel }: ProgramRunner,
  contentSum: Uint32Array,
  faults: BatchFaults,
): Generator<number> {
  const { blockSize: blockLength } = job.shape;
  const packetSize = job.framing.code.packetSize ?? 0;
  const used = usedBlocks(program);
  const written = new Set(program.writes);
  const group = program.packets === 1 ? LINE_BYTES : program.packets * packetSize;
  const affordable = Math.min(MAX_PIECE_BYTES, MAX_STAGING_BYTES / routes.length);
  const piece = Math.min(blockLength, Math.max(group, roundDown(affordable, group)));
  const staged = used.filter((block) => (routes[block].source?.length ?? 0) < blockLength);
  const staging = takeMemory(staged.length * piece);
  // Each block's CRC-32C, and then the CRC-64 of its content. Whole blocks come in the content's
  // order, so they continue the first of those; pieces do not, and are joined at the end.
  const isOnePiece = piece === blockLength;
  const running = new Uint32Array(3 * routes.length);
  const contentAt = (block: number): number => routes.length + (isOnePiece ? 0 : 2 * block);
  if (isOnePiece) running.set(contentSum, contentAt(0));
  let stripe = 0;

  const partOf = (region: Region | undefined, at: number, end: number): Uint8Array => {
    if (!region || region.length <= at) return NO_BYTES;
    const start = region.offset + stripe * region.stride;
    return viewOf(region.bytes, start + at, start + Math.min(end, region.length));
  };

  /** The block's bytes from `at` to `end` are those given, and then zeros. */
  const transfer = (block: number, given: Uint8Array, from: number, end: number): void => {
    const { target, contentLength, isSummed } = routes[block];
    const copy = partOf(target, from, end);
    if (copy.length > 0) copy.set(given.subarray(0, copy.length));
    if (copy.length > given.length) copy.fill(0, given.length);
    const narrow = isSummed ? block : undefined;
    for (let at = from; at < end && (isSummed || at < contentLength); ) {
      const stop = at < contentLength ? Math.min(end, contentLength) : end;
      const bytes =
        at - from < given.length
          ? given.subarray(at - from, stop - from)
          : ZEROS.subarray(0, stop - at);
      kernel.sum(bytes, running, narrow, at < contentLength ? contentAt(block) : undefined);
      at += bytes.length;
    }
  };

  for (; stripe < job.stripes; stripe++) {
    let isConsistent = true;
    for (let at = 0; at < blockLength; at += piece) {
      const end = Math.min(blockLength, at + piece);
      const contents = routes.map(({ source }) => partOf(source, at, end));
      const blocks = [...contents];
      staged.forEach((block, place) => {
        if (contents[block].length === end - at) return;
        blocks[block] = staging.subarray(place * piece, place * piece + end - at);
        if (written.has(block)) contents[block] = blocks[block];
        else blocks[block].fill(0, contents[block].length).set(contents[block]);
      });
      if (used.length > 0 && !runProgram({ blocks, length: end - at, packetSize }))
        isConsistent = false;
      for (let block = 0; block < routes.length; block++) transfer(block, contents[block], at, end);
      yield (end - at) * (used.length + routes.length);
    }

    const extent = extentOf(job.shape);
    routes.forEach(({ source, contentLength }, block) => {
      if (extent > blockLength)
        transfer(block, partOf(source, blockLength, extent), blockLength, extent);
      if (!isOnePiece) joinCrc64(contentSum, running.subarray(contentAt(block)), contentLength);
    });
    if (!isConsistent) faults.inconsistent.push(stripe);
    settleSlots(job, routes, written, stripe, running, faults);
    running.fill(0, 0, isOnePiece ? routes.length : running.length);
  }
  if (isOnePiece) contentSum.set(running.subarray(contentAt(0), contentAt(0) + 2));
  giveBack(staging);
}
