// Finds the blocks of a stripe that are silently corrupt. The engine checks the stripe without the
// blocks that are blamed so far, and only the few bytes where that fails go to the locator.
import { among, roundDown, roundUp, union } from '../algebra/integers';
import type { Stripe } from '../engine/engine';
import { allocateBlocks } from '../engine/memory';
import { cellsOf } from '../planner/equations';
import { type Diagnosis, Locator } from '../planner/locator';
import { viewOf } from '../support/bytes';
import type { Programs } from './programs';

/** Of each block: the most that is checked in one call, and the least. */
const SLICE_BYTES = 2 ** 16;
const WINDOW_BYTES = 64;

/**
 * Null if the stripe is consistent; otherwise no blocks means that it cannot tell. Any blocks that it
 * blames have been shown to be all: with them and the lost ones rebuilt, every equation holds in
 * every byte. It writes nothing.
 */
export function findCorrupt(
  programs: Programs,
  stripe: Stripe,
  lost: readonly number[],
  seeksOne = false,
): Diagnosis | null {
  const window = roundUp(WINDOW_BYTES, programs.planner.code.blockMultiple);
  const slice = Math.min(stripe.length, roundUp(SLICE_BYTES, window));
  let holds = checkerWithout(programs, stripe, lost, slice);
  let locator: Locator | undefined;
  let diagnosis: Diagnosis = { corrupt: [] };
  // Whether the blamed blocks account for all that has been passed.
  let isExplained = true;

  for (let start = 0, size = slice; start < stripe.length; ) {
    let end = Math.min(stripe.length, start + size);
    if (holds(start, end)) {
      [start, size] = [end, Math.min(slice, 8 * size)];
      continue;
    }
    while (end - start > window) {
      const middle = start + roundUp((end - start) / 2, window);
      if (holds(start, middle)) start = middle;
      else end = middle;
    }
    size = window;
    locator ??= new Locator(programs.planner, lost, seeksOne);
    if (!addSyndromes(locator, programs, partOf(stripe, start, end), lost)) {
      [start, isExplained] = [end, false];
      continue;
    }
    const blamed = diagnosis.corrupt;
    diagnosis = locator.diagnose();
    if (diagnosis.isHopeless) return diagnosis;
    // What was passed stands if it held without blocks that are all still blamed.
    const { corrupt } = diagnosis;
    if (among(blamed, corrupt, false).length > 0 || (corrupt.length > 0 && !isExplained))
      [start, isExplained] = [0, true];
    holds = checkerWithout(programs, stripe, union(lost, corrupt), slice);
  }
  if (!locator) return null;
  return isExplained ? diagnosis : { ...diagnosis, corrupt: [] };
}

/** Tells whether a range of the other blocks' bytes satisfies the equations. */
function checkerWithout(
  programs: Programs,
  stripe: Stripe,
  erased: readonly number[],
  mostBytes: number,
): (start: number, end: number) => boolean {
  const checker =
    erased.length === 0 ? programs.verifier() : programs.checkedRebuilder(erased, erased);
  const scratch = allocateBlocks(erased.length, mostBytes);
  return (start, end) => {
    const part = partOf(stripe, start, end);
    for (const [at, block] of erased.entries())
      part.blocks[block] = scratch[at].subarray(0, part.length);
    return checker.run(part);
  };
}

function partOf(
  { blocks, packetSize }: Stripe,
  start: number,
  end: number,
): Stripe & { blocks: Stripe['blocks'][number][] } {
  const parts = blocks.map((block) => block && viewOf(block, start, end));
  return { blocks: parts, length: end - start, packetSize, arena: undefined };
}

/**
 * Adds those of a part's columns of words until their span has doubled, as a diagnosis costs more
 * than a column. Returns whether it grew. Adding a codeword changes no syndrome, so each is worked
 * out from the difference between the stored parity and the data's.
 */
function addSyndromes(
  { matrix, syndromes }: Locator,
  programs: Programs,
  part: Stripe,
  lost: readonly number[],
): boolean {
  const { cells, code } = programs.planner;
  const { packets, ring } = cells;
  const stored = withNewBlocks(part, lost);
  programs.rebuilder(lost, lost).run(stored);
  const encoded = withNewBlocks(stored, code.parityBlocks);
  programs.encoder().run(encoded);

  const [ofStored, ofData] = [stored.blocks, encoded.blocks] as Uint8Array[][];
  const parityCells = cellsOf(cells, code.parityBlocks);
  const packetSize = packets === 1 ? part.length : part.packetSize;
  // The bytes of a split word lie 32 apart, in a line of 64.
  const gap = matrix.isSplit ? 32 : 1;
  const before = syndromes.dimension;
  for (let byte = 0; byte < part.length / packets && syndromes.dimension <= 2 * before; byte++) {
    const within = byte % packetSize;
    if (within % (gap * ring.wordBytes) >= gap) continue;
    const start = roundDown(byte, packetSize) * packets + within;
    const wordOf = (cell: number): number => {
      const [block, at] = [Math.floor(cell / packets), start + (cell % packets) * packetSize];
      const low = ofStored[block][at] ^ ofData[block][at];
      if (ring.wordBytes === 1) return low;
      return low | ((ofStored[block][at + gap] ^ ofData[block][at + gap]) << 8);
    };
    syndromes.add(matrix.syndromeOf(parityCells, wordOf));
  }
  return syndromes.dimension > before;
}

/** Why a diagnosis blames no blocks, or not just one. */
export function doubtOf({ rivals = [] }: Diagnosis, otherwise: string): string {
  const [first, second] = rivals;
  return rivals.length > 1
    ? `the stripe is inconsistent, and this code cannot tell block ${first} from block ${second} as the cause`
    : `the stripe is inconsistent, and ${otherwise}`;
}

/** The same stripe, with fresh memory in place of some blocks. */
export function withNewBlocks(stripe: Stripe, indices: readonly number[]): Stripe {
  const blocks = [...stripe.blocks];
  allocateBlocks(indices.length, stripe.length).forEach((block, at) => {
    blocks[indices[at]] = block;
  });
  return { ...stripe, blocks, arena: undefined };
}
