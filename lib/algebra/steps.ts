// The steps that programs are made of. Both engines run exactly these.

/** In place of a cell: no input, no addend, or an output that nobody wants. */
export const NONE = -1;

/** target = the sum of the sources; zero if there are none. The target may be among them. */
export interface XorStep {
  readonly kind: 'xor';
  readonly target: number;
  readonly sources: readonly number[];
}

/** outputs[o] = addends[o] + Σ coefficients[o][i] * inputs[i]. No output is also an input. */
export interface DotStep {
  readonly kind: 'dot';
  readonly inputs: readonly number[];
  readonly outputs: readonly number[];
  readonly addends: readonly number[];
  readonly coefficients: readonly Uint16Array[];
}

/**
 * The matrices that lib/circuits has shorter ways to: the parity of three Reed-Solomon codes, and a row
 * of a sector-disk code with one local parity or two.
 */
export const CIRCUIT_FAMILIES = ['backblaze', 'cauchy', 'jerasure', 'row1', 'row2'] as const;
export type CircuitFamily = (typeof CIRCUIT_FAMILIES)[number];
/** The most inputs of any circuit, and the most outputs. */
export const MAX_CIRCUIT_SIDE = 32;
/** The most data blocks in a row that has a circuit. */
export const MAX_ROW_DATA = 16;

/**
 * With P = Σ terms[i] + Σ pOnly, and Q = Σ x^i * terms[i] + Σ qOnly by Horner's rule:
 * q = b * (Q + a * P), and p = P, plus q if `carry`. That is plain P and Q when a = 0 and b = 1,
 * and otherwise the back-substitution that solves them for two unknowns.
 */
export interface SyndromeStep {
  readonly kind: 'syndrome';
  readonly terms: readonly number[];
  readonly pOnly: readonly number[];
  readonly qOnly: readonly number[];
  readonly p: number;
  readonly q: number;
  readonly a: number;
  readonly b: number;
  readonly carry: boolean;
}

/** Cells that stand for a field's elements, which ascend as words, each with a factor. */
export interface Terms {
  readonly cells: readonly number[];
  readonly points: readonly number[];
  readonly scales: readonly number[];
}

/**
 * A product with a Cauchy matrix. With cell i of `from` at point y_i, and cell o of `to` at x_o:
 * to[o] = addends[o] + to.scales[o] * Σ from.scales[i] * from[i] / (x_o + y_i). No point is in both.
 */
export interface CauchyProduct {
  readonly from: Terms;
  readonly to: Terms;
  readonly addends: readonly number[];
  /** Each 64 bytes hold the low bytes of 32 words, and then their high bytes. */
  readonly isSplit: boolean;
}

/** A Cauchy product over GF(256) as a dot step. The engine works out the entries, so it is quick to plan. */
export interface CauchyStep extends CauchyProduct {
  readonly kind: 'cauchy';
}

/** A Cauchy product by additive FFTs of 2^layers points each; see cauchy.ts. */
export interface TransformStep extends CauchyProduct {
  readonly kind: 'transform';
  readonly layers: number;
}

/** Means what its plain step does. A kernel that has a circuit for this family and shape runs that. */
export interface CircuitStep {
  readonly kind: 'circuit';
  readonly family: CircuitFamily;
  readonly plain: DotStep | CauchyStep | TransformStep;
}

/** Makes the program's result false unless the two cells are equal. */
export interface CompareStep {
  readonly kind: 'compare';
  readonly left: number;
  readonly right: number;
}

export type Step =
  XorStep | DotStep | CircuitStep | SyndromeStep | CauchyStep | TransformStep | CompareStep;

export function xorStep(target: number, sources: readonly number[]): XorStep {
  return { kind: 'xor', target, sources };
}

/** outputs = addends + matrix * inputs, without the inputs that no output uses. */
export function linearSteps(
  inputs: readonly number[],
  outputs: readonly number[],
  matrix: readonly Uint16Array[],
  addends: readonly number[] = outputs.map(() => NONE),
): Step[] {
  const isUsed = inputs.map((_, column) => matrix.some((row) => row[column] !== 0));
  const used = inputs.filter((_, column) => isUsed[column]);
  if (used.length === 0 || (outputs.length === 1 && matrix[0].every((entry) => entry <= 1))) {
    return outputs.map((output, at) =>
      xorStep(output, addends[at] === NONE ? used : [addends[at], ...used]),
    );
  }
  const coefficients =
    used.length === inputs.length
      ? matrix
      : matrix.map((row) => row.filter((_, column) => isUsed[column]));
  return [{ kind: 'dot', inputs: used, outputs, addends, coefficients }];
}

export function asCircuit(step: Step, family: CircuitFamily): Step {
  return step.kind === 'dot' || 'from' in step ? { kind: 'circuit', family, plain: step } : step;
}

/** May include NONE. */
export function inputsOf(step: Step): readonly number[] {
  switch (step.kind) {
    case 'xor':
      return step.sources;
    case 'dot':
      return step.inputs.concat(step.addends);
    case 'syndrome':
      return step.terms.concat(step.pOnly, step.qOnly);
    case 'cauchy':
    case 'transform':
      return step.from.cells.concat(step.addends);
    case 'circuit':
      return inputsOf(step.plain);
    case 'compare':
      return [step.left, step.right];
  }
}

/** May include NONE. */
export function outputsOf(step: Step): readonly number[] {
  switch (step.kind) {
    case 'xor':
      return [step.target];
    case 'dot':
      return step.outputs;
    case 'syndrome':
      return [step.p, step.q];
    case 'cauchy':
    case 'transform':
      return step.to.cells;
    case 'circuit':
      return outputsOf(step.plain);
    case 'compare':
      return [];
  }
}

export function renameCells(step: Step, renameCell: (cell: number) => number): Step {
  const rename = (cell: number): number => (cell === NONE ? NONE : renameCell(cell));
  switch (step.kind) {
    case 'xor':
      return xorStep(rename(step.target), step.sources.map(rename));
    case 'dot':
      return {
        ...step,
        inputs: step.inputs.map(rename),
        outputs: step.outputs.map(rename),
        addends: step.addends.map(rename),
      };
    case 'syndrome':
      return {
        ...step,
        terms: step.terms.map(rename),
        pOnly: step.pOnly.map(rename),
        qOnly: step.qOnly.map(rename),
        p: rename(step.p),
        q: rename(step.q),
      };
    case 'cauchy':
    case 'transform':
      return {
        ...step,
        from: { ...step.from, cells: step.from.cells.map(rename) },
        to: { ...step.to, cells: step.to.cells.map(rename) },
        addends: step.addends.map(rename),
      };
    case 'circuit':
      return asCircuit(renameCells(step.plain, renameCell), step.family);
    case 'compare':
      return { kind: 'compare', left: rename(step.left), right: rename(step.right) };
  }
}
