// Asynchronous work runs a slice at a time, so that it can be aborted, lets other work have a
// turn, and notices when its memory has been taken away.

import { roundDown, union } from '../algebra/integers';
import type { Program } from '../planner/program';
import { viewOf } from '../support/bytes';
import { nextTurn } from '../support/host';
import type { Addon } from './addon';
import type { Stripe } from './engine';
import { LINE_BYTES, refuseOverlap, refuseTakenAway } from './memory';

/** Handing over a slice of a block costs more than coding a shorter one would. */
const MIN_SLICE_BYTES = 1024;

/** Ascending. */
export function usedBlocks(program: Program): number[] {
  return union(program.reads, program.writes);
}

/** `budget` is the work of one slice, in bytes times the operands that they pass through. */
export async function runInSlices(
  program: Program,
  stripe: Stripe,
  budget: number,
  signal: AbortSignal | undefined,
  runSlice: (slice: Stripe) => Promise<boolean>,
): Promise<boolean> {
  const { blocks, length, packetSize } = stripe;
  const group = program.packets === 1 ? LINE_BYTES : program.packets * packetSize;
  const affordable = Math.floor((budget * program.packets) / Math.max(program.size, 1));
  const sliceLength = Math.max(group, roundDown(Math.max(affordable, MIN_SLICE_BYTES), group));
  if (!stripe.arena) refuseOverlap(blocks, program.writes);

  let equal = true;
  for (let start = 0; equal && start < length; start += sliceLength) {
    signal?.throwIfAborted();
    const end = Math.min(length, start + sliceLength);
    const slices = end - start === length ? blocks : blocks.map((b) => b && viewOf(b, start, end));
    try {
      equal = await runSlice({ blocks: slices, length: end - start, packetSize });
    } finally {
      refuseTakenAway(blocks, length);
    }
  }
  signal?.throwIfAborted();
  return equal;
}

/** The same on the calling thread, with a turn of the event loop before each slice. */
export function runBetweenTurns(
  program: Program,
  stripe: Stripe,
  budget: number,
  signal: AbortSignal | undefined,
  runSlice: (slice: Stripe) => boolean,
): Promise<boolean> {
  return runInSlices(program, stripe, budget, signal, async (slice) => {
    await nextTurn();
    signal?.throwIfAborted();
    refuseTakenAway(stripe.blocks, stripe.length);
    return runSlice(slice);
  });
}

let permits: number | undefined;
const waiting: (() => void)[] = [];

/** Hands the addon only as much as keeps its threads busy. What waits here holds no copies yet. */
export async function whenThreadIsFree<Result>(
  addon: Addon,
  work: () => Promise<Result>,
): Promise<Result> {
  permits ??= 2 * addon.backgroundThreads;
  if (permits > 0) permits--;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else permits++;
  }
}

const AWAKE_MILLISECONDS = 0.1;
const MOST_TURNS_AWAKE = 10_000;
let awakeUntil = 0;
let isAwake = false;

/**
 * Keeps the event loop turning for a moment rather than let it sleep, since waking it would take
 * longer than a small stripe does. Everything else in the loop goes on as usual.
 */
export async function stayAwake(): Promise<void> {
  awakeUntil = performance.now() + AWAKE_MILLISECONDS;
  if (isAwake) return;
  isAwake = true;
  // A faked clock stands still.
  for (let turns = 0; turns < MOST_TURNS_AWAKE && performance.now() < awakeUntil; turns++)
    await nextTurn();
  isAwake = false;
}
