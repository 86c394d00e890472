// The parity-check matrix of what is left of a code after a loss, one column for each cell.
import { errorPlaces, INFINITY } from '../algebra/berlekamp-massey';
import { among, ascending, powerOfTwoFrom, range } from '../algebra/integers';
import { Span } from '../algebra/span';
import { subspacesOf } from '../algebra/subspace';
import type { WordRing } from '../algebra/word-ring';
import type { CauchyForm, System } from '../codes/code';
import { cellsOf } from './equations';
import type { Planner } from './planner';

export interface CheckMatrix {
  readonly isSplit?: boolean;
  /** The sum of these cells' columns, each times its word. */
  syndromeOf(cells: readonly number[], wordOf: (cell: number) => number): Uint16Array;
  /** Of a Reed-Solomon code: the blocks in error, if they are at most half as many as the rows. */
  decode?(syndrome: Uint16Array): number[] | undefined;
}

export function checkMatrixOf(planner: Planner, lost: readonly number[]): CheckMatrix {
  const form = planner.code.buildCauchyForm?.();
  if (!form) return ofEquations(planner.system, lost);
  return ofPoints(planner.cells.ring, form, planner.code.parityBlocks, lost);
}

/** Lost and auxiliary cells may hold anything, so a syndrome is taken modulo their columns. */
function ofEquations(system: System, lost: readonly number[]): CheckMatrix {
  const { ring, blocks, packets, auxiliaryCells } = system;
  const equations = system.checks.flat();
  // For each cell: pairs of equation and coefficient.
  const columns = range(0, blocks * packets + auxiliaryCells).map((): number[] => []);
  equations.forEach(({ cells, coefficients }, equation) => {
    for (let term = 0; term < cells.length; term++)
      columns[cells[term]].push(equation, coefficients?.[term] ?? 1);
  });
  const unknown = new Span(ring);
  const syndromeOf: CheckMatrix['syndromeOf'] = (cells, wordOf) => {
    const syndrome = new Uint16Array(equations.length);
    for (const cell of cells) {
      const [column, word] = [columns[cell], wordOf(cell)];
      for (let at = 0; word !== 0 && at < column.length; at += 2)
        syndrome[column[at]] ^= ring.multiply(column[at + 1], word);
    }
    return unknown.reduce(syndrome);
  };
  for (const cell of [...cellsOf(system, lost), ...range(blocks * packets, columns.length)])
    unknown.add(syndromeOf([cell], () => 1));
  return { syndromeOf };
}

/**
 * A Cauchy matrix makes a Reed-Solomon code whose checks are Σ u_j * x_j^i * block_j = 0, for i below
 * m. With W(x) the product of x + y over the other parity points y, u is scale / W for data, and
 * 1 / (scale * W) for parity. Multiplying u by x + y for each lost point y leaves m − e checks that
 * do not involve the lost blocks.
 */
function ofPoints(
  field: WordRing,
  { points, scales, isSplit }: CauchyForm,
  parityBlocks: readonly number[],
  lost: readonly number[],
): CheckMatrix {
  const size = powerOfTwoFrom(points.reduce((most, point) => Math.max(most, point)) + 1);
  const [ofParity, ofLost] = [parityBlocks, lost].map((blocks) => {
    const finite = blocks.map((block) => points[block]).filter((point) => point !== INFINITY);
    return subspacesOf(field).logProductsOfGaps(size, finite);
  });
  const weights = points.map((point, block) => {
    const scale = block < parityBlocks[0] ? scales[block] : field.invert(scales[block]);
    const exponent = point === INFINITY ? 0 : field.order + ofLost[point] - ofParity[point];
    return field.multiply(scale, field.power(exponent));
  });
  for (const block of lost) weights[block] = 0;
  const rows = parityBlocks.length - lost.length;
  const present = among(range(0, points.length), lost, false);
  const presentPoints = present.map((block) => points[block]);

  return {
    isSplit,
    syndromeOf(cells, wordOf) {
      const syndrome = new Uint16Array(rows);
      for (const cell of cells) {
        const point = points[cell];
        const word = field.multiply(weights[cell], wordOf(cell));
        const [first, step] = [field.logarithm(word), field.logarithm(Math.max(0, point))];
        // Zero and infinity have no logarithm, and each has a term in one row only.
        if (step === undefined) syndrome[point === 0 ? 0 : rows - 1] ^= word;
        else if (first !== undefined)
          for (let row = 0, exponent = first; row < rows; row++) {
            syndrome[row] ^= field.power(exponent);
            exponent = (exponent + step) % field.order;
          }
      }
      return syndrome;
    },
    decode(syndrome) {
      const places = errorPlaces(field, syndrome, presentPoints);
      return places && ascending(places.map((place) => present[place]));
    },
  };
}
