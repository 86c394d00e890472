// Circuits: straight-line programs of sums and products in GF(256). The build compiles each into a
// loop that keeps its values in registers. Nothing in this folder runs in a user's process.
import { range } from '../algebra/integers';
import { gf256 } from '../algebra/word-ring';

export type Gate =
  | { readonly kind: 'input'; readonly index: number; readonly operands: readonly [] }
  | { readonly kind: 'sum'; readonly operands: readonly [Gate, Gate] }
  | { readonly kind: 'product'; readonly factor: number; readonly operands: readonly [Gate] }
  /** The product with x, which is a shift and needs no table. */
  | { readonly kind: 'twice'; readonly operands: readonly [Gate] };

/** Null is zero. */
export type Signal = Gate | null;

/** A piece of a circuit, which can be wired to any signals. */
export type Wiring = (gates: Gates, inputs: readonly Signal[]) => Signal[];

export interface Circuit {
  readonly inputCount: number;
  readonly outputs: readonly Gate[];
}

/** In vector instructions. A product looks up two nibbles, and all products of a value share them. */
export const COST = { sum: 1, twice: 3, product: 3, split: 3 };

/** Makes gates, and each only once. */
export class Gates {
  readonly #sums = new Map<Gate, Map<Gate, Gate>>();
  readonly #products = new Map<Gate, Map<number, Gate>>();

  add(a: Signal, b: Signal): Signal {
    if (!a || !b) return a ?? b;
    if (a === b) return null;
    return this.#sums.get(b)?.get(a) ?? once(this.#sums, a, b, { kind: 'sum', operands: [a, b] });
  }

  times(factor: number, a: Signal): Signal {
    if (!a || factor <= 1) return factor === 0 ? null : a;
    const gate: Gate =
      factor === 2 ? { kind: 'twice', operands: [a] } : { kind: 'product', factor, operands: [a] };
    return once(this.#products, a, factor, gate);
  }

  /** Σ factors[i] * signals[i], added to `start` term by term. */
  combine(factors: readonly number[], signals: readonly Signal[], start: Signal = null): Signal {
    return factors.reduce(
      (sum: Signal, factor, at) => this.add(sum, this.times(factor, signals[at])),
      start,
    );
  }
}

function once<Key>(made: Map<Gate, Map<Key, Gate>>, operand: Gate, key: Key, gate: Gate): Gate {
  const ofOperand = made.get(operand) ?? new Map<Key, Gate>();
  made.set(operand, ofOperand);
  if (!ofOperand.has(key)) ofOperand.set(key, gate);
  return ofOperand.get(key) as Gate;
}

export function circuitOf(inputCount: number, wiring: Wiring): Circuit {
  const inputs = range(0, inputCount).map(
    (index): Gate => ({ kind: 'input', index, operands: [] }),
  );
  return { inputCount, outputs: wiring(new Gates(), inputs) as Gate[] };
}

/** Every gate that the outputs need, each after its operands. */
export function gatesOf(outputs: readonly Gate[]): Gate[] {
  const seen = new Set<Gate>();
  const visit = (gate: Gate): void => {
    if (seen.has(gate)) return;
    for (const operand of gate.operands) visit(operand);
    seen.add(gate);
  };
  for (const output of outputs) visit(output);
  return [...seen];
}

export function costOf({ outputs }: Circuit): number {
  const split = new Set<Gate>();
  let cost = 0;
  for (const gate of gatesOf(outputs)) {
    if (gate.kind !== 'input') cost += COST[gate.kind];
    if (gate.kind === 'product') split.add(gate.operands[0]);
  }
  return cost + COST.split * split.size;
}

export function cheapest(inputCount: number, ways: readonly Wiring[]): Wiring {
  const costs = ways.map((way) => costOf(circuitOf(inputCount, way)));
  return ways[costs.indexOf(Math.min(...costs))];
}

/** What the circuit computes: a row for each output, with an entry for each input. */
export function matrixOf({ inputCount, outputs }: Circuit): number[][] {
  const rows = new Map<Gate, number[]>();
  for (const gate of gatesOf(outputs)) {
    const [a, b] = gate.operands.map((operand) => rows.get(operand) as number[]);
    const entry = (column: number): number => {
      if (gate.kind === 'input') return Number(column === gate.index);
      if (gate.kind === 'sum') return a[column] ^ b[column];
      return gf256.multiply(gate.kind === 'twice' ? 2 : gate.factor, a[column]);
    };
    rows.set(gate, range(0, inputCount).map(entry));
  }
  return outputs.map((output) => rows.get(output) as number[]);
}
