// A context is w, k and m, and then a bit matrix of m * w rows and k * w columns, a byte an entry.
// It is a Cauchy matrix over GF(2^w) in which each element has become the w x w matrix that
// multiplies by it. Every 1 costs an XOR, so each row is scaled to have as few as it can.
import { range } from '../../algebra/integers';
import { timesX } from '../../algebra/word-ring';
import { type Parameters, parametersFor } from './parameters';

export const HEADER_BYTES = 3;

/** GF(2^w) modulo a primitive polynomial. Zero is never an operand here. */
class SmallField {
  readonly #powers: number[] = [];
  readonly #logarithms: number[] = [];
  readonly #weights: number[] = [];
  readonly #w: number;
  readonly order: number;

  constructor({ w, p }: Parameters) {
    this.#w = w;
    this.order = (1 << w) - 1;
    for (let exponent = 0, element = 1; exponent < this.order; exponent++) {
      this.#powers[exponent] = element;
      this.#logarithms[element] = exponent;
      element = timesX(element, (1 << w) | p);
    }
  }

  divide(a: number, b: number): number {
    return this.#powers[(this.#logarithms[a] + this.order - this.#logarithms[b]) % this.order];
  }

  /** The columns of an element's bit matrix: its products with 1, x, ..., x^(w-1). */
  columns(element: number): number[] {
    const exponent = this.#logarithms[element];
    return range(exponent, exponent + this.#w).map((power) => this.#powers[power % this.order]);
  }

  /** The number of ones in an element's bit matrix. */
  weight(element: number): number {
    this.#weights[element] ??= this.columns(element).reduce(
      (sum, bits) => sum + countBits(bits),
      0,
    );
    return this.#weights[element];
  }
}

export function countBits(mask: number): number {
  let count = 0;
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++;
  return count;
}

export function buildContext(k: number, m: number): Buffer {
  const parameters = parametersFor(k, m);
  const { w } = parameters;
  const field = new SmallField(parameters);
  const context = Buffer.alloc(HEADER_BYTES + k * m * w * w);
  context.set([w, k, m]);
  for (let row = 0; row < m; row++) {
    const columns = matrixRow(field, parameters, k, m, row).flatMap((entry) =>
      field.columns(entry),
    );
    for (let bit = 0; bit < w; bit++) {
      const entries = columns.map((column) => (column >> bit) & 1);
      context.set(entries, HEADER_BYTES + (row * w + bit) * k * w);
    }
  }
  return context;
}

function matrixRow(
  field: SmallField,
  { x, y }: Parameters,
  k: number,
  m: number,
  row: number,
): number[] {
  if (row === 0) return new Array<number>(k).fill(1);
  // Under a row of ones, any distinct elements make two parities MDS.
  if (m === 2) {
    const elements = range(1, field.order + 1);
    return elements.sort((a, b) => field.weight(a) - field.weight(b) || a - b).slice(0, k);
  }
  const cauchy = range(x, x + k).map((point) => field.divide(y ^ point, (y + row) ^ point));
  const weightOf = (entries: readonly number[]): number =>
    entries.reduce((sum, entry) => sum + field.weight(entry), 0);
  // A tie goes to the earlier candidate, and that is part of the format.
  return cauchy
    .map((divisor) => cauchy.map((entry) => field.divide(entry, divisor)))
    .reduce((best, scaled) => (weightOf(scaled) < weightOf(best) ? scaled : best), cauchy);
}
