// A matrix over GF(256^d) times symbols of d cells, in fewer than d² products for each entry.
//
// Let λ take an element to its top coefficient. The values λ(y^i * z) determine z, and for z = e * x
// they are Σ λ(e * y^(i+j)) * x_j: a Hankel matrix times x. Such a matrix halves in three products,
//
//   | A B | | x0 |   | B * (x0 + x1) + (A + B) * x0 |
//   | B C | | x1 | = | B * (x0 + x1) + (B + C) * x1 |
//
// which is Karatsuba's method transposed. The sums are made once for each input and each output, and
// the products once for each entry.
import type { Element, ExtensionField } from './extension-field';
import { range } from './integers';
import { linearSteps, NONE, type Step, xorStep } from './steps';

/** For each symbol, its cells. */
type Symbols = readonly (readonly number[])[];

/** Entry [i][j] of the Hankel matrix between an output symbol and an input, at `diagonal` i + j. */
type Hankel = (output: number, input: number, diagonal: number) => number;

/** A sum goes through memory, so it takes as long as this many products, which stay in registers. */
const SUM_COST = 6;

/** Steps for outputs = matrix * inputs; undefined if the matrix is too small to gain. */
export function extensionProduct(
  field: ExtensionField,
  matrix: readonly (readonly Element[])[],
  inputs: Symbols,
  outputs: Symbols,
  newTemporary: () => number,
): Step[] | undefined {
  const { degree } = field;
  if (!gainsByHalving(degree, inputs.length, outputs.length)) return undefined;
  const diagonals = matrix.map((row) =>
    row.map((entry) => field.columnsOf(entry, 2 * degree).map((column) => column[degree - 1])),
  );
  const duals = outputs.map((cells) =>
    cells.map((cell, at) => (at ? newTemporary() : (cells.at(-1) ?? cell))),
  );
  const steps = hankelSteps(
    (o, i, at) => diagonals[o][i][at],
    inputs,
    duals,
    undefined,
    newTemporary,
  );

  // With the modulus y^d + Σ m_i * y^i, coefficient i of z is Σ m_(i+j+1) * λ(y^j * z), where m_d = 1.
  const modulus = field.columnsOf(field.basis(0), degree + 1)[degree];
  const lower = range(0, degree - 1);
  const back = lower.map((i) => Uint16Array.from(lower, (j) => modulus[i + j + 1] ?? 0));
  return steps.concat(
    duals.flatMap((cells, o) =>
      linearSteps(cells.slice(0, -1), outputs[o].slice(0, -1), back, cells.slice(1).reverse()),
    ),
  );
}

function gainsByHalving(size: number, inputs: number, outputs: number): boolean {
  return (size >> 1) * inputs * outputs >= SUM_COST * (inputs + 2 * outputs);
}

function hankelSteps(
  entry: Hankel,
  inputs: Symbols,
  outputs: Symbols,
  addends: Symbols | undefined,
  newTemporary: () => number,
): Step[] {
  const size = inputs[0].length;
  if (!gainsByHalving(size, inputs.length, outputs.length)) {
    const rows = outputs.flatMap((cells, o) =>
      cells.map((_, row) =>
        Uint16Array.from(inputs.flatMap((input, i) => input.map((_, at) => entry(o, i, row + at)))),
      ),
    );
    return linearSteps(inputs.flat(), outputs.flat(), rows, addends?.flat());
  }

  const steps: Step[] = [];
  const sum = (a: number, b = NONE): number => {
    if (b === NONE) return a;
    const target = newTemporary();
    steps.push(xorStep(target, [a, b]));
    return target;
  };
  // Of an odd size, the second half is the shorter.
  const half = Math.ceil(size / 2);
  const both = inputs.map((cells) => range(0, half).map((at) => sum(cells[at], cells[half + at])));
  const shared = outputs.map(() => range(0, half).map(() => newTemporary()));
  const b: Hankel = (o, i, at) => entry(o, i, half + at);
  const parts = [steps.splice(0), hankelSteps(b, both, shared, undefined, newTemporary)];
  for (const start of [0, half]) {
    const part = (symbols: Symbols): Symbols =>
      symbols.map((cells) => cells.slice(start, start + half));
    const soFar = part(outputs).map((cells, o) =>
      cells.map((_, at) => sum(shared[o][at], addends?.[o][start + at])),
    );
    const corner: Hankel = (o, i, at) => entry(o, i, 2 * start + at) ^ b(o, i, at);
    parts.push(
      steps.splice(0),
      hankelSteps(corner, part(inputs), part(outputs), soFar, newTemporary),
    );
  }
  return parts.flat();
}
