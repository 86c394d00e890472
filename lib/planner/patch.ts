// Every program is linear, so its outputs are a sum of one share from each block that it reads: what
// it would write if all the others were zero.
import { cauchySteps } from '../algebra/cauchy';
import { range } from '../algebra/integers';
import {
  type DotStep,
  inputsOf,
  linearSteps,
  NONE,
  outputsOf,
  renameCells,
  type Step,
  type SyndromeStep,
  type Terms,
  xorStep,
} from '../algebra/steps';
import type { WordRing } from '../algebra/word-ring';
import { cellsOf } from './equations';
import { type Program, ProgramBuilder } from './program';

/**
 * `add` adds the share of the `given` blocks into the program's outputs. `replace` takes as many more
 * blocks, with new bytes for those: it adds the share of the difference, and then stores them.
 */
export function planPatch(
  program: Program,
  given: readonly number[],
  mode: 'add' | 'replace',
): Program {
  const { ring, blocks, packets } = program;
  const ownCells = cellsOf(program, given);
  const nonZero = new Set(ownCells);
  const share = program.steps.flatMap((step) => withoutZeros(ring, step, nonZero));
  const touched = new Set(cellsOf(program, program.writes).filter((cell) => nonZero.has(cell)));

  // An output that one step makes and none reads is added where it belongs by that step.
  const uses = new Map<number, number>();
  for (const cell of share.flatMap((step) => inputsOf(step).concat(outputsOf(step))))
    uses.set(cell, (uses.get(cell) ?? 0) + 1);
  const isFinal = (cell: number): boolean => touched.has(cell) && uses.get(cell) === 1;

  const replaced = mode === 'replace' ? ownCells : [];
  const builder = new ProgramBuilder(program, blocks + replaced.length / packets);
  const inPlace = new Set(mode === 'add' ? ownCells : []);
  const place = (cell: number): number => (inPlace.has(cell) ? cell : builder.temporaryFor(cell));

  const steps: Step[] = replaced.map((cell, at) =>
    xorStep(place(cell), [cell, blocks * packets + at]),
  );
  for (const step of share) {
    const outputs = outputsOf(step);
    const hasAddends = 'addends' in step && step.addends.some((cell) => cell !== NONE);
    if (hasAddends || !outputs.every(isFinal)) {
      steps.push(renameCells(step, place));
      continue;
    }
    const placed = renameCells(step, (cell) => (isFinal(cell) ? cell : place(cell)));
    steps.push(
      placed.kind === 'xor'
        ? xorStep(placed.target, [placed.target, ...placed.sources])
        : ({ ...placed, addends: outputs } as Step),
    );
    for (const cell of outputs) touched.delete(cell);
  }
  for (const cell of touched) steps.push(xorStep(cell, [cell, place(cell)]));
  for (const [at, cell] of replaced.entries()) steps.push(xorStep(cell, [blocks * packets + at]));
  return builder.build(steps);
}

/** The step with only its inputs that are `nonZero`, which it brings up to date. */
function withoutZeros(ring: WordRing, step: Step, nonZero: Set<number>): Step[] {
  const outputs = outputsOf(step);
  const steps = inputsOf(step).some((cell) => nonZero.has(cell))
    ? restricted(ring, step, (cell) => nonZero.has(cell))
    : [];
  for (const cell of outputs) nonZero.delete(cell);
  for (const kept of steps) for (const cell of outputsOf(kept)) nonZero.add(cell);
  return steps;
}

function restricted(ring: WordRing, step: Step, isLive: (cell: number) => boolean): Step[] {
  const placesOf = (cells: readonly number[]): number[] =>
    range(0, cells.length).filter((at) => isLive(cells[at]));
  const orNone = (cell: number): number => (isLive(cell) ? cell : NONE);
  switch (step.kind) {
    case 'xor':
      return [xorStep(step.target, step.sources.filter(isLive))];
    case 'syndrome':
      return restricted(ring, asDot(ring, step), isLive);
    case 'circuit':
      return restricted(ring, step.plain, isLive);
    case 'dot': {
      const columns = placesOf(step.inputs);
      const matrix = step.coefficients.map((row) => Uint16Array.from(columns, (at) => row[at]));
      const rows = range(0, matrix.length).filter(
        (at) => isLive(step.addends[at]) || matrix[at].some(Boolean),
      );
      const [outputs, addends] = [pick(step.outputs, rows), pick(step.addends, rows).map(orNone)];
      return rows.length === 0
        ? []
        : linearSteps(pick(step.inputs, columns), outputs, pick(matrix, rows), addends);
    }
    case 'cauchy':
    case 'transform': {
      const columns = placesOf(step.from.cells);
      if (columns.length === 0)
        return placesOf(step.addends).map((at) => xorStep(step.to.cells[at], [step.addends[at]]));
      const { cells, points, scales } = step.from;
      const from: Terms = {
        cells: pick(cells, columns),
        points: pick(points, columns),
        scales: pick(scales, columns),
      };
      return cauchySteps(ring, { ...step, from, addends: step.addends.map(orNone) });
    }
    case 'compare':
      return [];
  }
}

function pick<Item>(items: readonly Item[], places: readonly number[]): Item[] {
  return places.map((at) => items[at]);
}

function asDot(ring: WordRing, { terms, pOnly, qOnly, p, q, a, b, carry }: SyndromeStep): DotStep {
  const weights = [
    ...terms.map((_, at) => [1, ring.power(at)]),
    ...pOnly.map(() => [1, 0]),
    ...qOnly.map(() => [0, 1]),
  ];
  const ofQ = Uint16Array.from(weights, ([inP, inQ]) =>
    ring.multiply(b, inQ ^ ring.multiply(a, inP)),
  );
  const ofP = ofQ.map((solved, at) => weights[at][0] ^ (carry ? solved : 0));
  const rows = [0, 1].filter((row) => [p, q][row] !== NONE);
  return {
    kind: 'dot',
    inputs: terms.concat(pOnly, qOnly),
    outputs: pick([p, q], rows),
    addends: rows.map(() => NONE),
    coefficients: pick([ofP, ofQ], rows),
  };
}
